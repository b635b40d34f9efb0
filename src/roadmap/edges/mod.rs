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

use std::sync::Arc;

pub(super) use assemble::{Assembly, Leg};
pub(super) use mean::hermite;
use motion::unpacked_inputs;
pub(super) use motion::{Edge, MAX_SIDES, Motion, Outline, Pinch, Trajectory, Transfer};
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
    fn trajectory(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Trajectory>;

    /// The same, with its edge and what the search needs to know of it.
    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Motion>;

    /// The poses at a trajectory's steps.
    fn poses_along(&self, from: &Place, trajectory: &Trajectory) -> Vec<Pose>;

    /// The sum of the hazards on these legs, for the belief that a plan has at its node of this index.
    fn hazard_from(&self, scene: &Scene, plan: &Plan, node: usize, legs: &[Leg]) -> Option<f64>;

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

    fn trajectory(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Trajectory> {
        self.mean_between(scene, from, to, steps)
    }

    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Motion> {
        let trajectory = self.mean_between(scene, from, to, steps)?;
        let track = self.track(scene, from, to, &trajectory.inputs);
        let outline = self.outline(scene, &track, [from, to])?;
        Some(Motion { trajectory, outline, edges: self.connect(scene, &track, from, to).into_iter().collect() })
    }

    fn poses_along(&self, from: &Place, trajectory: &Trajectory) -> Vec<Pose> {
        let states = self.roll_out(self.state_at(from), &unpacked_inputs(&trajectory.inputs));
        states.iter().map(|state| self.robot.layout.pose(state)).collect()
    }

    fn hazard_from(&self, scene: &Scene, plan: &Plan, node: usize, legs: &[Leg]) -> Option<f64> {
        let course = plan.course::<N, U>()?;
        let at = *course.nodes.get(node)?;
        let belief = Covariances { error: course.errors[at], spread: course.spreads[at] };
        self.draft(&scene.with_overlay(None), legs, Some(belief))?.hazard()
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
