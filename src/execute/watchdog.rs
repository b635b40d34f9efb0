//! Whether the odometry and each source of obstacles still come, and whether their stamps make sense.

use std::collections::BTreeMap;

use super::INSTANT;
use super::reasons::{Outage, Silence, StopReason};
use crate::Error;
use crate::belief::Twist;
use crate::sensor::SourceName;
use crate::settings::Settings;

/// Odometry past this many times the robot's limits is a glitch.
const MAX_OVERSPEED: f64 = 10.0;
/// The robot stops when a source has been silent for this many seconds, and for this many of its periods.
const SOURCE_TIMEOUT: f64 = 0.5;
const MISSED_PERIODS: f64 = 3.5;
/// A stream that times out is put down to its stamps if they are off by more than this, s.
const SUSPECT_AGE: f64 = 0.3;
/// The most sources. Frames that keep changing must not fill the memory.
const MAX_OBSTACLE_SOURCES: usize = 32;
/// The weight of each reading in a source's usual age.
const SMOOTHING: f64 = 0.1;

/// One stream that the robot cannot drive without.
#[derive(Debug, Clone)]
pub(super) struct Stream {
    /// When the newest reading that was taken came. For the odometry, when it was captured.
    pub(super) heard_at: f64,
    /// The age at which the last one came, taken or not, s.
    age: f64,
    /// The same for those that were taken, smoothed.
    usual_age: Option<f64>,
    is_blind: bool,
}

impl Default for Stream {
    fn default() -> Self {
        Self { heard_at: f64::NEG_INFINITY, age: 0.0, usual_age: None, is_blind: false }
    }
}

impl Stream {
    pub(super) fn take(&mut self, time: f64) {
        (self.heard_at, self.is_blind) = (self.heard_at.max(time), false);
    }

    pub(super) fn note_blind(&mut self) {
        self.is_blind = true;
    }

    /// Notes the age at which a reading came, and refuses one that cannot be fused at that age.
    pub(super) fn admit(&mut self, age: f64, settings: &Settings) -> Result<(), Error> {
        self.age = age;
        check_age(age, settings)
    }

    /// The age that the reading which was just admitted is taken to have. One that is stamped later than it came has
    /// the age of the others.
    pub(super) fn believed_age(&mut self, settings: &Settings) -> f64 {
        let least = -settings.execution.period() - INSTANT;
        if self.age < least {
            return self.usual_age.unwrap_or(0.0);
        }
        self.usual_age = Some(self.usual_age.map_or(self.age, |usual| usual + SMOOTHING * (self.age - usual)));
        self.age
    }

    fn silence(&self, now: f64, timeout: f64) -> Option<Silence> {
        let seconds = now - self.heard_at;
        (seconds > timeout).then_some(match self.age {
            _ if self.is_blind => Silence::Blind,
            age if age.abs() > SUSPECT_AGE => Silence::WrongStamps(age),
            _ => Silence::Seconds(seconds),
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Watchdog {
    pub(super) odometry: Stream,
    sources: BTreeMap<SourceName, Stream>,
}

impl Watchdog {
    pub(super) fn source(&mut self, name: &SourceName) -> Result<&mut Stream, Error> {
        if self.sources.len() >= MAX_OBSTACLE_SOURCES && !self.sources.contains_key(name) {
            return Err(Error::invalid(format!("{name} is one more than the limit of {MAX_OBSTACLE_SOURCES} sources")));
        }
        Ok(self.sources.entry(name.clone()).or_default())
    }

    /// For each topic of obstacles, why the robot cannot drive on it now. Every source that has once been heard counts.
    pub(super) fn outages(&self, now: f64, settings: &Settings) -> Vec<Outage> {
        let mut outages = Vec::new();
        for (sensor, streams) in settings.sensors.enabled().filter_map(|sensor| Some((sensor, sensor.streams()?))) {
            let timeout = SOURCE_TIMEOUT.max(MISSED_PERIODS / sensor.rate());
            for topic in streams.topics {
                let mut sources = self.sources.iter().filter(|(name, _)| name.topic == *topic).peekable();
                let outage =
                    |name: &SourceName, silence| Outage { noun: streams.noun, source: Some(name.clone()), silence };
                if sources.peek().is_none() {
                    outages.push(outage(&SourceName::new(topic, "", &[]), Silence::Seconds(f64::INFINITY)));
                }
                outages.extend(sources.find_map(|(name, stream)| Some(outage(name, stream.silence(now, timeout)?))));
            }
        }
        outages
    }

    pub(super) fn require_sources(&self, now: f64, settings: &Settings) -> Result<(), StopReason> {
        self.outages(now, settings).into_iter().next().map_or(Ok(()), |outage| Err(StopReason::Stale(outage)))
    }

    pub(super) fn require_odometry(&self, now: f64, settings: &Settings) -> Result<(), StopReason> {
        let odometry = &settings.sensors.odometry;
        let timeout = settings.execution.odometry_timeout.max(2.0 / odometry.rate);
        let silence = self.odometry.silence(now, timeout).filter(|_| odometry.enabled);
        silence.map_or(Ok(()), |silence| Err(StopReason::Stale(Outage { noun: "odometry", source: None, silence })))
    }

    /// Keeps how long each stream has been silent, across a clock that has changed by so many seconds.
    pub(super) fn shift(&mut self, seconds: f64) {
        self.sources.values_mut().chain([&mut self.odometry]).for_each(|stream| stream.heard_at += seconds);
    }
}

/// Refuses a measurement that comes at an age, in seconds, at which it cannot be fused.
pub(super) fn check_age(age: f64, settings: &Settings) -> Result<(), Error> {
    let execution = &settings.execution;
    if age > execution.max_delay + INSTANT {
        return Err(Error::invalid(format!("it is {age:.2} s old, past `execution.max_delay`")));
    }
    if -age > execution.max_delay + execution.period() {
        return Err(Error::invalid(format!("it is stamped {:.2} s in the future: do the clocks agree?", -age)));
    }
    Ok(())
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
