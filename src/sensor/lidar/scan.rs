//! From a driver's scan to beams in the robot's frame.

use std::f64::consts::TAU;

use nalgebra::UnitComplex;

use super::settings::LidarSettings;
use crate::Error;
use crate::belief::Vector;
use crate::sensor::{Beam, RangeNoise, Scan, SourceName, Sweep};

/// The most beams in a scan.
const MAX_BEAMS: usize = 20_000;
/// The longest that a sweep may last, s.
const MAX_DURATION: f64 = 2.0;
/// A longer range counts as no return, m.
const MAX_RANGE: f64 = 1000.0;
/// The standard deviation of a range grows by this share of it, as a hobby scanner's does.
const NOISE_PER_METRE: f64 = 0.005;

impl Scan {
    /// Refuses a scan that is malformed.
    pub(in crate::sensor) fn check(&self) -> Result<(), Error> {
        let (count, increment) = (self.ranges.len(), self.angle_increment);
        let problem = if count == 0 || count > MAX_BEAMS {
            format!("it has {count} ranges, but must have 1 to {MAX_BEAMS}")
        } else if !self.mount.vector().iter().all(|value| value.abs() <= 1e3) {
            "the scanner's pose on the robot must be finite and within 1000 m".into()
        } else if !(self.angle_min.abs() <= 2.0 * TAU && increment.abs() * (count - 1) as f64 <= 1.1 * TAU) {
            format!(
                "its {count} beams from {} in steps of {increment} do not fit in one turn: angles are in radians",
                self.angle_min
            )
        } else if increment == 0.0 && count > 1 {
            "its `angle_increment` is zero".into()
        } else if !(self.range_min >= 0.0 && self.range_min < self.range_max) {
            format!("its `range_min` of {} must be from 0 up to its `range_max` of {}", self.range_min, self.range_max)
        } else if !(0.0..=MAX_DURATION).contains(&self.duration().abs()) {
            format!("its `time_increment` of {} s makes a sweep last over {MAX_DURATION} s", self.time_increment)
        } else {
            return Ok(());
        };
        Err(Error::invalid(problem))
    }

    /// Seconds from the first beam to the last.
    pub(crate) fn duration(&self) -> f64 {
        self.time_increment * self.ranges.len().saturating_sub(1) as f64
    }

    /// The beams as a standing robot would have them.
    pub(super) fn sweep(&self, settings: &LidarSettings) -> Sweep {
        let longest = self.range_max.min(MAX_RANGE);
        let mut sweep = Sweep {
            source: SourceName::new(&self.topic, &self.frame, &settings.topics),
            returns: Vec::with_capacity(self.ranges.len()),
            mount: self.mount,
            increment: self.angle_increment.abs(),
            min_range: self.range_min,
            max_range: longest,
            noise: RangeNoise { constant: settings.range_sigma, per_metre: NOISE_PER_METRE, ..RangeNoise::default() },
            duration: self.duration(),
            is_scan: true,
            ..Sweep::default()
        };
        let (first, last) = (self.mount.yaw + self.angle_min, self.ranges.len().saturating_sub(1).max(1));
        let (turn, mut direction) =
            (UnitComplex::new(self.angle_increment), UnitComplex::new(first) * Vector::<2>::x());
        let eye = sweep.eye();
        for (index, &range) in self.ranges.iter().enumerate() {
            let (list, range) = match f64::from(range) {
                f64::NEG_INFINITY => (&mut sweep.returns, self.range_min.min(longest)),
                // The limit has passed through single precision.
                range if range >= longest * (1.0 - 1e-6) => (&mut sweep.misses, longest),
                range if range > 0.0 && range >= self.range_min => (&mut sweep.returns, range),
                _ => (&mut sweep.blanks, longest),
            };
            let bearing = (first + index as f64 * self.angle_increment) as f32;
            let phase = index as f32 / last as f32 - 0.5;
            list.push(Beam { end: eye + direction * range, direction, range, bearing, phase, rise: 0.0 });
            direction = turn * direction;
        }
        sweep
    }
}
