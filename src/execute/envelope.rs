//! The speed envelope: the highest speed from which the robot can still keep every limit that lies ahead on its plan.

use super::reasons::Hindrance;
use crate::belief::Vector;
use crate::settings::Settings;
use crate::world::Grid;

/// The share of the limit on acceleration with which the robot slows down for a limit.
const BRAKING_SHARE: f64 = 0.6;

/// A speed that must not be exceeded, m/s, and why.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct SpeedBound {
    pub(super) speed: f64,
    pub(super) cause: Hindrance,
}

pub(super) struct Envelope {
    /// m/s², and the seconds before braking begins.
    braking: f64,
    latency: f64,
    lowest: Option<SpeedBound>,
}

impl Envelope {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            braking: BRAKING_SHARE * settings.robot.max_acceleration,
            latency: settings.execution.latency,
            lowest: None,
        }
    }

    /// The metres that the robot needs to stop from this speed.
    pub(super) fn stopping_distance(&self, speed: f64) -> f64 {
        speed * (self.latency + 0.5 * speed / self.braking)
    }

    /// The robot must be down to this speed after so many metres.
    pub(super) fn require(&mut self, speed: f64, after: f64, cause: Hindrance) {
        let lag = self.braking * self.latency;
        let speed = speed.max((speed * speed + 2.0 * self.braking * after.max(0.0) + lag * lag).sqrt() - lag);
        if self.lowest.is_none_or(|lowest| speed < lowest.speed) {
            self.lowest = Some(SpeedBound { speed, cause });
        }
    }

    /// What holds now.
    pub(super) fn bound(&self) -> Option<SpeedBound> {
        self.lowest
    }
}

/// What an operator allows, in m/s.
#[derive(Debug, Clone, Default)]
pub(super) struct SpeedLimits {
    pub(super) everywhere: Option<f64>,
    /// Each cell of 1 to 100 holds a percentage of the top speed.
    pub(super) zones: Option<Grid>,
}

impl SpeedLimits {
    pub(super) fn is_empty(&self) -> bool {
        self.everywhere.is_none() && self.zones.is_none()
    }

    /// The lowest limit within `margin` of a position along the map's axes, if there is one.
    pub(super) fn near(&self, position: &Vector<2>, margin: f64, settings: &Settings) -> Option<f64> {
        let offsets = [[0.0, 0.0], [margin, 0.0], [-margin, 0.0], [0.0, margin], [0.0, -margin]];
        let percentages = self
            .zones
            .iter()
            .flat_map(|zones| offsets.map(|[x, y]| zones.value_at(position.x + x, position.y + y)))
            .flatten();
        let in_zones = percentages.filter(|percent| (1..=100).contains(percent));
        in_zones
            .map(|percent| 0.01 * f64::from(percent) * settings.robot.max_speed)
            .chain(self.everywhere)
            .reduce(f64::min)
    }
}
