//! What a piece of a manoeuvre costs, in metres of easy driving.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::belief::{Pose, Twist, Vector, tail, wrap};
use crate::roadmap::edges::Trajectory;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::guide::Lattice;
use crate::roadmap::tuning::manoeuvres::*;
use crate::roadmap::tuning::risk::HORIZON_SIGMAS;

/// How a manoeuvre weighs its risk. It knows no belief, so it takes one standard deviation for the whole way.
#[derive(Clone, Copy)]
pub(crate) struct Caution<'a> {
    /// Of the position, m.
    pub(crate) sigma: f64,
    /// What that is multiplied by.
    pub(crate) growth: f64,
    /// On the probability of a collision, as `cost.collision` is.
    pub(crate) weight: f64,
    /// Where earlier plans risked the most.
    pub(crate) shunned: &'a [Vector<3>],
}

pub(super) struct Costs<'a> {
    pub(super) roadmap: &'a Roadmap,
    pub(super) lattice: Lattice<'a>,
    /// The tightest radius that plans may use, m: the robot's own, widened by the feedback's margin.
    pub(super) radius: f64,
    sigma: f64,
    /// What a metre costs that is sure to collide.
    risk_weight: f64,
}

impl<'a> Costs<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, Caution { sigma, growth, weight, shunned }: Caution<'a>) -> Self {
        let profile = roadmap.profile();
        let sigma = sigma.max(CAUTION_SIGMAS * profile.settled.sqrt()) * growth;
        let risk_weight = weight * profile.cruise / (CORRELATION_LENGTH * profile.settings.cost.time.max(1e-3));
        Self { roadmap, lattice: Lattice::new(roadmap, shunned), radius: profile.turning_radius, sigma, risk_weight }
    }

    /// What a metre costs at a position with this gap.
    pub(super) fn per_metre(&self, at: &Vector<3>, gap: f64) -> f64 {
        let risk = if gap < HORIZON_SIGMAS * self.sigma { tail(gap / self.sigma) } else { 0.0 };
        self.lattice.cost_per_metre(at, gap) + self.risk_weight * risk
    }

    /// What a motion costs anywhere: its time at the cruising speed, more in reverse, plus its turning and any stop.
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
            is_clear.then(|| sum + length * (self.per_metre(&pose.position(), gap) - 1.0))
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

    /// About what that costs in the open, unless it would turn too tightly or need a change of gear.
    pub(super) fn estimated(&self, (from, leaving): (&Pose, &Twist), (to, arriving): (&Pose, &Twist)) -> Option<f64> {
        let (x, y) = (to.x - from.x, to.y - from.y);
        let (chord, turn) = ((x * x + y * y).sqrt(), wrap(to.yaw - from.yaw));
        if leaving.x * arriving.x < 0.0 || chord > self.longest_bridge() || turn.abs() * self.radius > chord {
            return None;
        }
        let ahead = wrap(from.yaw - y.atan2(x));
        let backs_up = ahead.abs() > FRAC_PI_2;
        let (gear, a) = if backs_up { (-1.0, ahead - PI.copysign(ahead)) } else { (1.0, ahead) };
        let b = a + turn;
        let length = chord * (1.0 + (2.0 * (a * a + b * b) - a * b) / 30.0);
        let ends = [leaving, arriving].map(|twist| (twist.x != 0.0).then(|| gear * twist.curvature() * length));
        let fits = (!backs_up || self.roadmap.profile().may_reverse())
            && gear * (leaving.x + arriving.x) >= 0.0
            && peak_curvature([a, b], ends) * self.radius <= BRIDGE_CURVATURE * length;
        fits.then(|| length * if backs_up { REVERSE_COST } else { 1.0 } + TURN_COST * (a.abs() + b.abs()) * self.radius)
    }

    /// Metres.
    pub(super) fn longest_bridge(&self) -> f64 {
        (BRIDGE_RADII * self.radius).max(self.roadmap.profile().spacing())
    }
}

/// About the largest curvature of a curve of length 1 that leaves its chord at the angle a and meets it at b, with
/// these curvatures at its ends.
///
/// The curvature is taken as k₀ (1 − u) + k₁ u + u (1 − u) (p + q (2u − 1)). For small angles, the turn b − a gives p,
/// and ending on the chord gives q. At an end with `None` the robot stands, and steers as it sets off. There the
/// curvature is half of what a cubic curve would have.
fn peak_curvature([a, b]: [f64; 2], [first, last]: [Option<f64>; 2]) -> f64 {
    let (first, last) = (first.unwrap_or(-2.0 * a - b), last.unwrap_or(a + 2.0 * b));
    let p = 6.0 * (b - a) - 3.0 * (first + last);
    let q = 60.0 * a + 20.0 * first + 10.0 * last + 5.0 * p;
    let at = |u: f64| (first * (1.0 - u) + last * u + u * (1.0 - u) * (p + q * (2.0 * u - 1.0))).abs();
    at(0.2).max(at(0.5)).max(at(0.8))
}
