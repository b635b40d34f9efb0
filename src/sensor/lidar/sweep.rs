//! From a driver's scan to beams in the robot's frame.

use std::f64::consts::TAU;

use crate::Error;
use crate::belief::{Pose, Twist, Vector};
use crate::sensor::Scan;

/// The most beams in a scan.
const MAX_BEAMS: usize = 20_000;
/// The longest that a sweep may last, s.
const MAX_DURATION: f64 = 2.0;
/// A longer range counts as no return, m.
const MAX_RANGE: f64 = 1000.0;

/// One beam, in the robot's frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Beam {
    /// Where it ends, m.
    pub(crate) end: Vector<2>,
    /// Of unit length.
    pub(crate) direction: Vector<2>,
    /// Metres.
    pub(crate) range: f64,
}

/// A scan as if all its beams had been taken at one instant.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sweep {
    /// The beams that met an obstacle, in the order of the scan.
    pub(crate) returns: Vec<Beam>,
    /// The beams that met nothing. Each ends at the longest range.
    pub(crate) misses: Vec<Beam>,
    /// Where the scanner is.
    pub(crate) eye: Vector<2>,
    /// Between two beams, rad.
    pub(crate) increment: f64,
    /// The longest range that the scanner reports, m.
    pub(crate) max_range: f64,
}

impl Scan {
    /// Refuses a scan that is malformed.
    pub(super) fn check(&self) -> Result<(), Error> {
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
        } else if self.ranges.iter().all(|&range| self.meaning(range).is_none()) {
            "none of its ranges is a measurement: all are NaN, zero or under `range_min`".into()
        } else {
            return Ok(());
        };
        Err(Error::invalid(problem))
    }

    /// Seconds from the first beam to the last.
    pub(crate) fn duration(&self) -> f64 {
        self.time_increment * self.ranges.len().saturating_sub(1) as f64
    }

    /// How far a beam went, and whether it met an obstacle there. `None` if it is no measurement.
    fn meaning(&self, range: f32) -> Option<(f64, bool)> {
        let (range, longest) = (f64::from(range), self.range_max.min(MAX_RANGE));
        match range {
            f64::NEG_INFINITY => Some((self.range_min.min(longest), true)),
            // The limit has passed through single precision.
            _ if range >= longest * (1.0 - 1e-6) => Some((longest, false)),
            _ => (range > 0.0 && range >= self.range_min).then_some((range, true)),
        }
    }
}

impl Sweep {
    /// The scan as seen `reference` seconds after its first beam, by a robot that moved at `twist` meanwhile.
    ///
    /// Returns for which `is_body` holds are the robot's own, and are left out.
    pub(crate) fn new(scan: &Scan, twist: &Twist, reference: f64, is_body: &dyn Fn(&Vector<2>) -> bool) -> Self {
        let mut sweep = Self {
            eye: scan.mount.position().xy(),
            increment: scan.angle_increment.abs(),
            max_range: scan.range_max.min(MAX_RANGE),
            ..Self::default()
        };
        sweep.returns.reserve(scan.ranges.len());
        let ray = Pose { yaw: scan.mount.yaw + scan.angle_min, ..scan.mount }.isometry();
        let (eye, mut facing) = (ray.translation.vector, ray.rotation * Vector::<2>::x());
        let (turn, step) =
            (nalgebra::UnitComplex::new(scan.angle_increment), twist.held_for(scan.time_increment).isometry());
        let mut base = twist.held_for(-reference).isometry();
        for &range in &scan.ranges {
            if let Some((range, is_return)) = scan.meaning(range) {
                let end = eye + facing * range;
                let beam = Beam {
                    end: base.rotation * end + base.translation.vector,
                    direction: base.rotation * facing,
                    range,
                };
                match is_return {
                    true if is_body(&end) => {}
                    true => sweep.returns.push(beam),
                    false => sweep.misses.push(beam),
                }
            }
            (facing, base) = (turn * facing, base * step);
        }
        sweep
    }
}

/// At most `most` of the beams, whose ends follow each other at `spacing` metres or more. Near obstacles catch many
/// beams, and would otherwise outweigh the rest.
pub(super) fn thinned(beams: &[Beam], spacing: f64, most: usize) -> Vec<Beam> {
    let mut kept = beams.to_vec();
    kept.dedup_by(|beam, last| (beam.end - last.end).norm_squared() < spacing * spacing);
    if kept.len() <= most { kept } else { (0..most).map(|index| kept[index * kept.len() / most]).collect() }
}
