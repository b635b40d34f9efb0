//! Notices that the robot has bumped into something: by its bumper, or by a base that backs off by itself.

use crate::belief::{Pose, Twist, Vector};
use crate::settings::Settings;

/// A slower command has no direction to speak of, m/s.
const LEAST_SPEED: f64 = 0.02;
/// Beside the latency, the seconds for which the commands must have kept their direction.
const STEADY_TIME: f64 = 0.2;
/// Odometry runs against the commands from this many standard deviations, in this many readings in a row.
const SIGMAS: f64 = 3.0;
const READINGS: u32 = 2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Bump {
    /// The robot's pose in the odometry frame, and the unit direction in which it moved, in its own.
    pub(crate) pose: Pose,
    pub(crate) direction: Vector<2>,
}

#[derive(Debug)]
pub(crate) struct Bumps {
    /// That of the last command that had one, and since when every command has had it.
    direction: Vector<2>,
    steady_since: Option<f64>,
    is_pressed: bool,
    /// Readings in a row that ran against the commands, and the pose before the first.
    contrary: u32,
    furthest: Pose,
}

impl Default for Bumps {
    fn default() -> Self {
        Self {
            direction: Vector::<2>::x(),
            steady_since: None,
            is_pressed: false,
            contrary: 0,
            furthest: Pose::default(),
        }
    }
}

impl Bumps {
    /// Notes a command as sent.
    pub(crate) fn record(&mut self, now: f64, command: &Twist) {
        let direction = command.linear().xy().try_normalize(LEAST_SPEED);
        let is_steady = direction.is_some_and(|direction| direction.dot(&self.direction) > 0.9);
        self.steady_since = is_steady.then(|| self.steady_since.unwrap_or(now));
        self.direction = direction.unwrap_or(self.direction);
    }

    /// A bump, if the bumper has just been pressed.
    pub(crate) fn read_bumper(&mut self, is_pressed: bool, pose: Pose) -> Option<Bump> {
        let was_pressed = std::mem::replace(&mut self.is_pressed, is_pressed);
        (is_pressed && !was_pressed).then_some(Bump { pose, direction: self.direction })
    }

    /// A bump, if the robot has just begun to move against its commands. It had this pose before the reading.
    pub(crate) fn read_odometry(
        &mut self,
        time: f64,
        twist: &Twist,
        pose: Pose,
        latency: f64,
        settings: &Settings,
    ) -> Option<Bump> {
        let is_commanded = self.steady_since.is_some_and(|since| time - since > latency + STEADY_TIME);
        let is_contrary = twist.linear().xy().dot(&self.direction) < -SIGMAS * settings.sensors.odometry.velocity_sigma;
        self.contrary = if is_commanded && is_contrary { self.contrary + 1 } else { 0 };
        if self.contrary == 1 {
            self.furthest = pose;
        }
        (self.contrary == READINGS).then_some(Bump { pose: self.furthest, direction: self.direction })
    }
}
