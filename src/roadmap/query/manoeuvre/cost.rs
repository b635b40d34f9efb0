//! What a piece of a manoeuvre costs, in metres of easy driving.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::belief::{Pose, wrap};
use crate::roadmap::edges::Trajectory;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::lattice::Lattice;
use crate::roadmap::tuning::manoeuvres::*;

pub(super) struct Costs<'a> {
    pub(super) roadmap: &'a Roadmap,
    /// It gives the cost of being near obstacles.
    pub(super) lattice: Lattice<'a>,
    /// The turning radius, m.
    pub(super) radius: f64,
}

impl<'a> Costs<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, lattice: Lattice<'a>) -> Self {
        Self { roadmap, lattice, radius: roadmap.profile().turning_radius }
    }

    /// What a motion costs anywhere: its time at the cruising speed, more in reverse, and its turning and steering.
    pub(super) fn of_motion(&self, poses: &[Pose], [from, to]: [&Place; 2]) -> f64 {
        let profile = self.roadmap.profile();
        let length = (poses.len() - 1) as f64 * profile.settings.robot.step * profile.cruise;
        let turn: f64 = poses.windows(2).map(|pair| (pair[1].yaw - pair[0].yaw).abs()).sum();
        let stop = if to.speed() == 0.0 { STOP_COST } else { 0.0 };
        length * if profile.backs_up(from, to) { REVERSE_COST } else { 1.0 } + (TURN_COST * turn + stop) * self.radius
    }

    /// What obstacles add to that, unless the robot touches one.
    pub(super) fn of_obstacles(&self, poses: impl IntoIterator<Item = Pose>) -> Option<f64> {
        let (scene, mut poses) = (self.lattice.scene, poses.into_iter());
        let mut last = poses.next()?;
        poses.try_fold(0.0, |sum, pose| {
            let (before, gap) = (std::mem::replace(&mut last, pose), scene.gap_at(&pose));
            let length = (pose.position() - before.position()).norm();
            let is_clear =
                gap > 2.0 * length || scene.is_sweep_clear(&scene.configuration(&before), &scene.configuration(&pose));
            is_clear.then(|| sum + length * (self.lattice.cost_per_metre(&pose.position(), gap) - 1.0))
        })
    }

    pub(super) fn of_trajectory(&self, from: &Place, to: &Place, trajectory: &Trajectory) -> Option<f64> {
        let poses = self.roadmap.connector.poses_along(from, trajectory);
        Some(self.of_motion(&poses, [from, to]) + self.of_obstacles(poses)?)
    }

    /// The mean trajectory between two places, and its cost.
    pub(super) fn solved(&self, from: &Place, to: &Place) -> Option<(Trajectory, f64)> {
        let trajectory = self.roadmap.connector.trajectory(self.lattice.scene, from, to, None)?;
        let cost = self.of_trajectory(from, to, &trajectory)?;
        Some((trajectory, cost))
    }

    /// About what that costs in the open, unless its cubic curve turns too tightly or needs a change of gear.
    ///
    /// A cubic that leaves its chord d at the angle a, and meets it at b, has its largest curvature at one end: about
    /// (4 a + 2 b) / d at the first, and (2 a + 4 b) / d at the second.
    pub(super) fn estimated(&self, (from, leaving): (&Pose, f64), (to, arriving): (&Pose, f64)) -> Option<f64> {
        let (x, y) = (to.x - from.x, to.y - from.y);
        let (chord, turn) = ((x * x + y * y).sqrt(), wrap(to.yaw - from.yaw));
        if leaving * arriving < 0.0 || chord > self.longest_bridge() || turn.abs() * self.radius > chord {
            return None;
        }
        let ahead = wrap(from.yaw - y.atan2(x));
        let backs_up = ahead.abs() > FRAC_PI_2;
        let gear = if backs_up { -1.0 } else { 1.0 };
        let a = if backs_up { ahead - PI.copysign(ahead) } else { ahead };
        let b = a + turn;
        let curvature = (4.0 * a + 2.0 * b).abs().max((2.0 * a + 4.0 * b).abs()) / chord;
        let fits = gear * (leaving + arriving) >= 0.0 && curvature * self.radius <= BRIDGE_CURVATURE;
        let length = chord * (1.0 + (2.0 * (a * a + b * b) - a * b) / 30.0);
        fits.then(|| length * if backs_up { REVERSE_COST } else { 1.0 } + TURN_COST * (a.abs() + b.abs()) * self.radius)
    }

    /// Metres.
    pub(super) fn longest_bridge(&self) -> f64 {
        (BRIDGE_RADII * self.radius).max(self.roadmap.profile().spacing())
    }
}
