//! The free space that one sweep shows, in the odometry frame.

use std::f64::consts::TAU;

use crate::belief::{Pose, Vector};
use crate::sensor::Sweep;

/// The fewest and the most directions in a view.
const MIN_DIRECTIONS: f64 = 16.0;
const MAX_DIRECTIONS: f64 = 1440.0;

/// The beams on both sides of one direction.
#[derive(Clone, Copy)]
struct Ray {
    /// The shorter of their ranges, or NaN where no beam went.
    range: f32,
    /// Whether one of them met nothing, or has a return that is in doubt. That proves less than a sure return does.
    is_unsure: bool,
}

/// For each direction from the sensor, how far it saw.
pub(super) struct SweepView {
    pub(super) time: f64,
    /// The robot's pose.
    pub(super) pose: Pose,
    pub(super) eye: Vector<2>,
    rays: Vec<Ray>,
}

impl SweepView {
    pub(super) fn new(time: f64, pose: &Pose, sweep: &Sweep) -> Self {
        let (frame, eye) = (pose.isometry(), sweep.eye());
        let count = (TAU / sweep.increment).clamp(MIN_DIRECTIONS, MAX_DIRECTIONS) as usize;
        let rays = vec![Ray { range: f32::NAN, is_unsure: false }; count];
        let mut view = Self { time, pose: *pose, eye: frame.transform_point(&eye.into()).coords, rays };
        for (beams, is_miss) in [(&sweep.returns, false), (&sweep.misses, true)] {
            for beam in beams {
                let offset = frame.rotation * (beam.end - eye);
                let before = view.place_of(&offset) as usize;
                for index in [before % count, (before + 1) % count] {
                    let ray = &mut view.rays[index];
                    *ray = Ray { range: ray.range.min(offset.norm() as f32), is_unsure: ray.is_unsure || is_miss };
                }
            }
        }
        view
    }

    /// Notes that the return at this point is in doubt.
    pub(super) fn doubt(&mut self, point: &Vector<2>) {
        let (before, count) = (self.place_of(&(point - self.eye)) as usize, self.rays.len());
        [before, before + 1].into_iter().for_each(|index| self.rays[index % count].is_unsure = true);
    }

    /// An offset's direction as an index, plus one whole turn.
    fn place_of(&self, offset: &Vector<2>) -> f64 {
        (offset.y.atan2(offset.x) / TAU + 1.0) * self.rays.len() as f64
    }

    /// The rays that pass within `width` metres of a point.
    fn rays_past(&self, point: &Vector<2>, width: f64) -> impl Iterator<Item = Ray> {
        let (offset, count) = (point - self.eye, self.rays.len());
        let middle = self.place_of(&offset).round() as usize + count;
        let spread = ((width / offset.norm() / TAU * count as f64) as usize).min(count / 8);
        (middle - spread..=middle + spread).map(move |index| self.rays[index % count])
    }

    /// How far the beams within `width` metres of a point all went past it. Negative where an obstacle hides the
    /// point, and NaN where no beam went that way.
    pub(super) fn depth(&self, point: &Vector<2>, width: f64) -> f64 {
        let shortest = self.rays_past(point, width).map(|ray| ray.range).fold(f32::NAN, f32::min);
        f64::from(shortest) - (point - self.eye).norm()
    }

    /// Whether the beams next to a point went past it.
    pub(super) fn shows_free(&self, point: &Vector<2>) -> bool {
        self.depth(point, 0.0) > 0.0
    }

    /// Whether the beams next to a point all had sure returns.
    pub(super) fn has_returns_towards(&self, point: &Vector<2>) -> bool {
        self.rays_past(point, 0.0).all(|ray| !ray.is_unsure)
    }

    /// Whether a beam that passed within `width` of a point ended within `tolerance` of its range.
    pub(super) fn ends_near(&self, point: &Vector<2>, width: f64, tolerance: f64) -> bool {
        let distance = (point - self.eye).norm();
        self.rays_past(point, width).any(|ray| (f64::from(ray.range) - distance).abs() < tolerance)
    }
}
