//! How far each return of a sweep is believed.
//!
//! Dust, sunlight and a beam that straddles an edge each give one return with no neighbour. So does a thin leg, but
//! that gives it again at the same place.

use std::collections::VecDeque;

use super::view::SweepView;
use crate::belief::{Pose, Vector, wrap};
use crate::sensor::{Beam, Sweep};

/// The thinnest thing that the robot must never touch, m.
const THINNEST: f64 = 0.02;
/// Returns of one surface lie within this many standard deviations of each other, beside the beams' own spacing.
const NOISE_SIGMAS: f64 = 3.0;
/// A neighbour is at most this many beams away, as one may be lost between them.
const NEIGHBOURS: usize = 2;
/// A lone return is looked for in this many earlier sweeps.
const REMEMBERED: usize = 3;
/// Two sweeps place the same thing within this of each other, across the beams: m, and the share of the robot's turn
/// between them by which its bearing may be off.
const SAME_PLACE: f64 = 0.03;
const TURN_ERROR: f64 = 0.15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Credence {
    /// It has a neighbour.
    Surface,
    /// It is alone, and was there before.
    Thin,
    /// It is alone, and may be a thin leg that earlier beams passed by. The guard heeds it, and nothing else does.
    Possible,
    /// It is alone, where the last sweep would have met even the thinnest leg. Unless the next sweep has it too,
    /// nothing heeds it.
    Stray,
}

impl Credence {
    pub(super) fn is_obstacle(self) -> bool {
        matches!(self, Self::Surface | Self::Thin)
    }
}

/// The credence of each return, for a robot at `pose` in the odometry frame. The newest of the `earlier` views is last.
pub(super) fn weigh(sweep: &Sweep, pose: &Pose, earlier: &VecDeque<SweepView>) -> Vec<Credence> {
    let frame = pose.isometry();
    let credence = |(index, beam): (usize, &Beam)| {
        let tolerance = NOISE_SIGMAS * sweep.noise.at(beam.range);
        if has_neighbour(sweep, index, tolerance) {
            return Credence::Surface;
        }
        let point: Vector<2> = frame.transform_point(&beam.end.into()).coords;
        let was_there = earlier.iter().rev().take(REMEMBERED).any(|view| {
            let turn = wrap(pose.yaw - view.pose.yaw).abs();
            view.ends_near(&point, SAME_PLACE + beam.range * (sweep.increment + TURN_ERROR * turn), tolerance)
        });
        if was_there {
            return if is_mixed_pixel(sweep, index) { Credence::Possible } else { Credence::Thin };
        }
        let was_free = earlier.back().is_some_and(|view| {
            let distance = (point - view.eye).norm();
            let is_resolved = distance > sweep.min_range && distance * sweep.increment < THINNEST;
            is_resolved && view.depth(&point, 0.0) > tolerance
        });
        if was_free { Credence::Stray } else { Credence::Possible }
    };
    sweep.returns.iter().enumerate().map(credence).collect()
}

/// The return so many places on in the list, if no more than that many beams lie between the two.
fn beside(sweep: &Sweep, index: usize, places: isize, beams: usize) -> Option<&Beam> {
    let other = (index as isize + places).rem_euclid(sweep.returns.len() as isize) as usize;
    let apart = wrap(f64::from(sweep.returns[other].bearing - sweep.returns[index].bearing)).abs();
    (other != index && apart < (beams as f64 + 0.5) * sweep.increment).then(|| &sweep.returns[other])
}

fn has_neighbour(sweep: &Sweep, index: usize, tolerance: f64) -> bool {
    let beam = &sweep.returns[index];
    let reach = tolerance + NEIGHBOURS as f64 * beam.range * sweep.increment;
    let mut neighbours = [1, -1, 2, -2].into_iter().filter_map(|places| beside(sweep, index, places, NEIGHBOURS));
    neighbours.any(|other| (other.range - beam.range).abs() < reach)
}

/// Whether it lies between a near surface on one side and a far one on the other.
fn is_mixed_pixel(sweep: &Sweep, index: usize) -> bool {
    let range = sweep.returns[index].range;
    let sides = beside(sweep, index, -1, 1).zip(beside(sweep, index, 1, 1));
    sides.is_some_and(|(before, after)| (before.range - range) * (after.range - range) < 0.0)
}
