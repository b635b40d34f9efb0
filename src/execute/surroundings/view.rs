//! The free space that one scan shows.

use std::f64::consts::TAU;

use crate::belief::{Pose, Vector};
use crate::sensor::lidar::Sweep;

/// The fewest and the most directions in a view.
const DIRECTIONS: [f64; 2] = [16.0, 1440.0];

/// For each direction from the scanner, in the map frame, the shortest range of the beams next to it.
pub(super) struct ScanView {
    pub(super) time: f64,
    pub(super) eye: Vector<2>,
    /// NaN where no beam went.
    ranges: Vec<f32>,
}

impl ScanView {
    /// For a robot at `pose`.
    pub(super) fn new(time: f64, pose: &Pose, sweep: &Sweep) -> Self {
        let (frame, count) = (pose.isometry(), (TAU / sweep.increment).clamp(DIRECTIONS[0], DIRECTIONS[1]) as usize);
        let mut view =
            Self { time, eye: frame.translation.vector + frame.rotation * sweep.eye, ranges: vec![f32::NAN; count] };
        for beam in sweep.returns.iter().chain(&sweep.misses) {
            let offset = frame.rotation * (beam.end - sweep.eye);
            let before = view.bearing(&offset) as usize;
            for index in [before % count, (before + 1) % count] {
                view.ranges[index] = view.ranges[index].min(offset.norm() as f32);
            }
        }
        view
    }

    /// An offset's direction as an index, plus one whole turn.
    fn bearing(&self, offset: &Vector<2>) -> f64 {
        (offset.y.atan2(offset.x) / TAU + 1.0) * self.ranges.len() as f64
    }

    /// How far the beams within `width` metres of a point all went past it. Negative where an obstacle hides the
    /// point, and NaN where no beam went that way.
    pub(super) fn depth(&self, point: &Vector<2>, width: f64) -> f64 {
        let (offset, count) = (point - self.eye, self.ranges.len());
        let (middle, distance) = (self.bearing(&offset).round() as usize + count, offset.norm());
        let spread = ((width / distance / TAU * count as f64) as usize).min(count / 8);
        f64::from((middle - spread..=middle + spread).map(|index| self.ranges[index % count]).fold(f32::NAN, f32::min))
            - distance
    }
}
