//! The edge solver as the rest of the planner sees it, without the robot's dimensions.

use std::sync::Arc;

use super::{Connector, Covariances, EvaluatedPlan, Leg, Motion, Remainder, Trajectory, unpacked_inputs};
use crate::belief::{Pose, Twist};
use crate::roadmap::nodes::{Bounds, Own, Place};
use crate::roadmap::profile::Profile;
use crate::roadmap::{Goal, Plan};
use crate::steering::SolverFailure;
use crate::world::Scene;

/// A [`Connector`] of any dimensions.
pub(crate) trait Connect: Send + Sync {
    fn profile(&self) -> &Profile;

    /// The numbers of states and of inputs.
    fn dimensions(&self) -> (usize, usize);

    fn place_of(&self, own: Own) -> Place;

    /// Where the robot comes to rest if it brakes at once, and in how many steps.
    fn stop_from(&self, place: &Place) -> (Place, usize);

    /// The share of a place's velocity that the mean may have.
    fn allowed_share(&self, place: &Place) -> f64;

    /// The mean trajectory between two places, if there is one that is clear and within the limits.
    fn trajectory(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Trajectory>;

    /// The trajectory of one constant input that reaches this velocity within the limits, in at least so many steps.
    fn ramp(&self, from: &Place, to: &Twist, steps: usize) -> Option<Trajectory>;

    /// A [`trajectory`](Self::trajectory), with its edge and what the search needs to know of it.
    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Result<Motion, SolverFailure>;

    /// The poses at a trajectory's steps.
    fn poses_along(&self, from: &Place, trajectory: &Trajectory) -> Vec<Pose>;

    /// The sum of the hazards on these legs, for the belief that a plan has at its node of this index.
    fn hazard_from(&self, scene: &Scene, plan: &Plan, node: usize, legs: &[Leg]) -> Option<f64>;

    /// The plan along these legs, with the covariances that the robot will really have. `None` if those
    /// outgrow the nodes on the way.
    fn assemble(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<EvaluatedPlan>;

    /// The plan that SLQG-FIRM makes of legs between nodes at rest, and the seconds for which it waits.
    fn with_waits(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<(Plan, f64)>;

    /// The same mean under one LQG tracker, and the feedback's effort before and after.
    fn tracked(&self, scene: &Scene, plan: &Plan) -> Option<(Plan, [f64; 2])>;

    /// The sum of the hazards up to each state of a part of a plan, in a world that may have changed. `None` if that
    /// blocks it.
    fn hazards(&self, scene: &Scene, plan: &Plan, remainder: &Remainder) -> Option<Vec<f64>>;
}

impl<const N: usize, const U: usize> Connect for Connector<N, U> {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    fn dimensions(&self) -> (usize, usize) {
        (N, U)
    }

    fn place_of(&self, own: Own) -> Place {
        let (layout, mean) = (&self.robot.layout, own.mean::<N>());
        let mut twist = layout.twist(&mean);
        if !layout.capabilities.stops {
            twist.x = self.profile.cruise;
        }
        Place { pose: layout.pose(&mean), twist, bounds: Bounds::Own(Arc::new(own)) }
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
        self.mean_between(scene, from, to, steps).ok()
    }

    fn ramp(&self, from: &Place, to: &Twist, steps: usize) -> Option<Trajectory> {
        self.constant_input(from, to, steps)
    }

    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Result<Motion, SolverFailure> {
        let trajectory = self.mean_between(scene, from, to, steps)?;
        let nominal = self.nominal(scene, from, to, &trajectory.inputs);
        let summary = self.summary(scene, &nominal, [from, to]).ok_or(SolverFailure::Malformed)?;
        // SLQG-FIRM can use the mean of a motion whose covariance cannot be steered.
        let edges = match self.connect(scene, &nominal, from, to) {
            Err(SolverFailure::NotConverged) => return Err(SolverFailure::NotConverged),
            edge => edge.into_iter().collect(),
        };
        Ok(Motion { trajectory, summary, edges })
    }

    fn poses_along(&self, from: &Place, trajectory: &Trajectory) -> Vec<Pose> {
        let states = self.roll_out(self.state_at(from), &unpacked_inputs(&trajectory.inputs));
        states.iter().map(|state| self.robot.layout.pose(state)).collect()
    }

    fn hazard_from(&self, scene: &Scene, plan: &Plan, node: usize, legs: &[Leg]) -> Option<f64> {
        let policy = plan.policy::<N, U>()?;
        let at = *policy.nodes.get(node)?;
        let belief = Covariances { error: policy.errors[at], spread: policy.spreads[at] };
        self.steer_along(&scene.with_overlay(None), legs, Some(belief))?.hazard()
    }

    fn assemble(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<EvaluatedPlan> {
        let (scene, sensed) = (&scene.with_overlay(None), scene.overlay_only());
        self.steer_along(scene, legs, None)?.finish(legs, goal, sensed.as_ref())
    }

    fn with_waits(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<(Plan, f64)> {
        self.track_and_wait(scene, legs, goal)
    }

    fn tracked(&self, scene: &Scene, plan: &Plan) -> Option<(Plan, [f64; 2])> {
        self.under_lqg(scene, plan)
    }

    fn hazards(&self, scene: &Scene, plan: &Plan, remainder: &Remainder) -> Option<Vec<f64>> {
        self.hazards_along(scene, &*plan.policy()?, remainder)
    }
}
