//! Whether the odometry and the scans still come, and whether their stamps make sense.

use super::INSTANT;
use super::reasons::StopReason;
use crate::Error;
use crate::belief::Twist;
use crate::sensor::Measurement;
use crate::settings::Settings;

/// Odometry past this many times the robot's limits is a glitch.
const MAX_OVERSPEED: f64 = 10.0;
/// The robot stops when the lidar has been silent for this many seconds, and for this many of its periods.
const SCAN_TIMEOUT: [f64; 2] = [0.5, 3.5];
/// A stream that times out is put down to its stamps if they are off by more than this, s.
const SUSPECT_AGE: f64 = 0.3;

/// One kind of measurement that the robot cannot drive without.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stream {
    /// The time of the newest that was taken.
    pub(super) captured_at: f64,
    /// The age at which the last one came, taken or not, s.
    age: f64,
}

impl Default for Stream {
    fn default() -> Self {
        Self { captured_at: f64::NEG_INFINITY, age: 0.0 }
    }
}

impl Stream {
    pub(super) fn take(&mut self, captured_at: f64) {
        self.captured_at = self.captured_at.max(captured_at);
    }

    fn require(&self, stream: &'static str, now: f64, timeout: f64) -> Result<(), StopReason> {
        let silence = now - self.captured_at;
        if silence <= timeout {
            Ok(())
        } else if self.age.abs() > SUSPECT_AGE {
            Err(StopReason::WrongStamps { stream, age: self.age })
        } else {
            Err(StopReason::Stale { stream, silence })
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Watchdog {
    pub(super) odometry: Stream,
    pub(super) scans: Stream,
}

impl Watchdog {
    /// Refuses a measurement that comes at an age, in seconds, at which it cannot be fused.
    pub(super) fn admit(&mut self, measurement: &Measurement, age: f64, settings: &Settings) -> Result<(), Error> {
        match measurement {
            Measurement::Odometry { .. } => self.odometry.age = age,
            Measurement::Scan(_) => self.scans.age = age,
            _ => {}
        }
        let execution = &settings.execution;
        if age > execution.max_delay + INSTANT {
            return Err(Error::invalid(format!("it is {age:.2} s old, past `execution.max_delay`")));
        }
        if -age > execution.max_delay + execution.period() {
            return Err(Error::invalid(format!("it is stamped {:.2} s in the future: do the clocks agree?", -age)));
        }
        Ok(())
    }

    pub(super) fn require_scans(&self, now: f64, settings: &Settings) -> Result<(), StopReason> {
        let lidar = &settings.sensors.lidar;
        let timeout = SCAN_TIMEOUT[0].max(SCAN_TIMEOUT[1] / lidar.rate);
        if lidar.enabled { self.scans.require("scan", now, timeout) } else { Ok(()) }
    }

    pub(super) fn require_odometry(&self, now: f64, settings: &Settings) -> Result<(), StopReason> {
        let odometry = &settings.sensors.odometry;
        let timeout = settings.execution.odometry_timeout.max(2.0 / odometry.rate);
        if odometry.enabled { self.odometry.require("odometry", now, timeout) } else { Ok(()) }
    }

    /// Keeps how long each stream has been silent, across a clock that has changed by so many seconds.
    pub(super) fn shift(&mut self, seconds: f64) {
        self.odometry.captured_at += seconds;
        self.scans.captured_at += seconds;
    }
}

pub(super) fn check_speed(twist: &Twist, settings: &Settings) -> Result<(), Error> {
    let (robot, sensor) = (&settings.robot, &settings.sensors.odometry);
    let (speed, turn_rate) = (twist.linear().norm(), twist.yaw.abs());
    if speed > MAX_OVERSPEED * (robot.max_speed + sensor.velocity_sigma)
        || turn_rate > MAX_OVERSPEED * (robot.max_turn_rate + sensor.turn_rate_sigma)
    {
        return Err(Error::invalid(format!(
            "the odometry's twist reads {speed:.3e} m/s and {turn_rate:.3e} rad/s, over {MAX_OVERSPEED} times the robot's limits"
        )));
    }
    Ok(())
}
