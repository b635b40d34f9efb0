//! Solves the edges between nodes: the inner step of Algorithm 2.
//!
//! The levels of two poses share one mean trajectory, a [`Motion`]. This folder alone knows the robot's sizes.

mod assemble;
mod departure;
mod evaluator;
mod filter;
mod mean;
mod motion;
mod outline;
mod replay;
mod risk;
mod sampling;
mod settled;
mod steer;
mod tracker;
mod wait;

use std::ops::Range;
use std::sync::Arc;

pub(super) use assemble::{Assembly, Leg};
use motion::unpacked_inputs;
pub(super) use motion::{Edge, MAX_SIDES, Motion, Pinch};
pub(crate) use replay::Remainder;
pub(crate) use risk::probability;
use settled::Settled;

use super::nodes::{Own, Place};
use super::profile::Profile;
use super::{Failure, Goal, Plan};
use crate::belief::{Matrix, Pose};
use crate::model::Robot;
use crate::steering::Weights;
use crate::world::Scene;

/// A [`Connector`] of any sizes.
pub(crate) trait Connect: Send + Sync {
    fn profile(&self) -> &Profile;

    /// The numbers of states and of inputs.
    fn sizes(&self) -> (usize, usize);

    fn place_of(&self, own: Own) -> Place;

    /// Where the robot comes to rest if it brakes at once, and in how many steps.
    fn stop_from(&self, place: &Place) -> (Place, usize);

    /// The share of a place's velocity that the mean may have.
    fn allowed_share(&self, place: &Place) -> f64;

    /// The mean trajectory between two places, if there is one that is clear and within the limits.
    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Motion>;

    /// The poses at a motion's steps.
    fn poses_along(&self, from: &Place, motion: &Motion) -> Vec<Pose>;

    /// Solves those of a motion's edges from these levels that are not solved yet.
    fn solve(&self, scene: &Scene, from: &Place, to: &Place, motion: &Motion, levels: Range<usize>);

    /// The plan along these legs, with the covariances that the robot will really have.
    fn assemble(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Result<Assembly, Failure>;

    /// The plan that SLQG-FIRM makes of legs between nodes at rest, and the seconds for which it waits.
    fn with_waits(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<(Plan, f64)>;

    /// The same mean under one LQG tracker, and the feedback's effort before and after.
    fn tracked(&self, scene: &Scene, plan: &Plan) -> Option<(Plan, [f64; 2])>;

    /// The sum of the hazards up to each state of a part of a plan, in a world that may have changed. `None` if that
    /// blocks it.
    fn hazards(&self, scene: &Scene, plan: &Plan, remainder: &Remainder) -> Option<Vec<f64>>;
}

/// Solves edges for one robot, in any world.
pub(crate) struct Connector<const N: usize, const U: usize> {
    robot: Robot<N, U>,
    profile: Profile,
    /// Seconds per step.
    dt: f64,
    /// The weight on the mean input, per step.
    effort: Matrix<U>,
    /// The weights on the spread and the feedback, per step.
    weights: Weights<N, U>,
    settled: Settled<N>,
}

/// The two covariances of a belief, after the measurement at its time.
#[derive(Debug, Clone, Copy)]
struct Covariances<const N: usize> {
    /// Of the truth about the estimate.
    error: Matrix<N>,
    /// Of the estimate about the mean.
    spread: Matrix<N>,
}

impl<const N: usize, const U: usize> Connector<N, U> {
    pub(crate) fn new(robot: &Robot<N, U>) -> Self {
        let (dt, cost) = (robot.settings.robot.step, &robot.settings.cost);
        let per_share = Matrix::from_diagonal(&robot.model.input_range().map(|range| dt / (range * range)));
        let on_states = robot.layout.spread::<N>(
            &[cost.position, cost.position, cost.position, cost.yaw].into(),
            &[cost.velocity, cost.velocity, cost.velocity, cost.turn_rate].into(),
        );
        let weights = Weights { state: Matrix::from_diagonal(&(on_states * dt)), input: per_share * cost.feedback };
        let (settled, profile) = Settled::of(robot, &weights);
        Self { robot: robot.clone(), profile, dt, effort: per_share * cost.effort, weights, settled }
    }
}

impl<const N: usize, const U: usize> Connect for Connector<N, U> {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    fn sizes(&self) -> (usize, usize) {
        (N, U)
    }

    fn place_of(&self, own: Own) -> Place {
        let (layout, mean) = (&self.robot.layout, own.mean::<N>());
        let mut twist = layout.twist(&mean);
        if layout.gait == crate::Gait::Winged {
            twist.x = self.profile.cruise;
        }
        Place { pose: layout.pose(&mean), twist, bounds: super::nodes::Bounds::Own(Arc::new(own)) }
    }

    fn stop_from(&self, place: &Place) -> (Place, usize) {
        self.brake(place)
    }

    fn allowed_share(&self, place: &Place) -> f64 {
        let (model, layout) = (&self.robot.model, &self.robot.layout);
        let cruising = model.load(&layout.state(&place.pose, &place.twist), &model.trim());
        (0.97 * self.profile.allowed / cruising).min(1.0)
    }

    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Motion> {
        let (inputs, mean_cost) = self.mean_between(scene, from, to, steps)?;
        let outline = self.outline(scene, &self.track(scene, from, to, &inputs), [from, to])?;
        Some(Motion::new(inputs, mean_cost, outline))
    }

    fn poses_along(&self, from: &Place, motion: &Motion) -> Vec<Pose> {
        let states = self.roll_out(self.state_at(from), &unpacked_inputs(&motion.inputs));
        states.iter().map(|state| self.robot.layout.pose(state)).collect()
    }

    fn solve(&self, scene: &Scene, from: &Place, to: &Place, motion: &Motion, levels: Range<usize>) {
        let mut track = None;
        for level in levels.filter(|&level| motion.edges[level].get().is_none()) {
            let track = track.get_or_insert_with(|| self.track(scene, from, to, &motion.inputs));
            // Another thread may have been quicker, with the same result.
            let _ = motion.edges[level].set(self.connect(scene, track, from, level, to));
        }
    }

    fn assemble(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Result<Assembly, Failure> {
        self.chain(scene, legs, goal)
    }

    fn with_waits(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<(Plan, f64)> {
        self.track_and_wait(scene, legs, goal)
    }

    fn tracked(&self, scene: &Scene, plan: &Plan) -> Option<(Plan, [f64; 2])> {
        self.under_lqg(scene, plan)
    }

    fn hazards(&self, scene: &Scene, plan: &Plan, remainder: &Remainder) -> Option<Vec<f64>> {
        self.hazards_along(scene, &*plan.course()?, remainder)
    }
}
