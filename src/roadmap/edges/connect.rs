//! The edge solver as the rest of the planner sees it, without the robot's dimensions.

use std::sync::Arc;

use super::{Connector, EvaluatedPlan, Leg, Motion, Rejoining, Remainder, Setback, Trajectory, unpacked_inputs};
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

    /// The trajectory of a robot that brakes at once, and where it comes to rest.
    fn brake(&self, place: &Place) -> (Trajectory, Place);

    /// The largest share of any limit that a place's velocity takes.
    fn load_at(&self, place: &Place) -> f64;

    /// The mean trajectory along poses that lie one step apart, and the place that it reaches: `end`, if that is given.
    fn follow(
        &self,
        scene: &Scene,
        from: &Place,
        poses: &[Pose],
        end: Option<&Place>,
    ) -> Result<(Trajectory, Place), Setback>;

    /// The mean trajectory between two places, if there is one that is clear and within the limits.
    fn trajectory(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Option<Trajectory>;

    /// The trajectory of one constant input that reaches this velocity within the limits, in at least so many steps.
    fn ramp(&self, from: &Place, to: &Twist, steps: usize) -> Option<Trajectory>;

    /// A [`trajectory`](Self::trajectory), with its edge and what the search needs to know of it.
    fn motion(&self, scene: &Scene, from: &Place, to: &Place, steps: Option<usize>) -> Result<Motion, SolverFailure>;

    /// The poses at a trajectory's steps.
    fn poses_along(&self, from: &Place, trajectory: &Trajectory) -> Vec<Pose>;

    /// Steers the start's belief along these legs, and evaluates the result. The tight places may take this `risk`.
    /// `None` if the belief outgrows a user's node on the way.
    fn steer(&self, scene: &Scene, legs: &[Leg], goal: Goal, risk: f64) -> Option<EvaluatedPlan>;

    /// The plan that steers the belief along a way to one of this plan's waypoints, and goes on as this one does.
    fn rejoined(&self, scene: &Scene, plan: &Plan, way: &Rejoining) -> Option<Plan>;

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

    fn brake(&self, place: &Place) -> (Trajectory, Place) {
        self.slow_to_rest(place)
    }

    fn load_at(&self, place: &Place) -> f64 {
        self.robot.model.load(&self.state_at(place), &self.robot.model.trim())
    }

    fn follow(
        &self,
        scene: &Scene,
        from: &Place,
        poses: &[Pose],
        end: Option<&Place>,
    ) -> Result<(Trajectory, Place), Setback> {
        self.along_poses(scene, from, poses, end)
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

    fn steer(&self, scene: &Scene, legs: &[Leg], goal: Goal, risk: f64) -> Option<EvaluatedPlan> {
        self.steered(scene, legs, goal, risk)
    }

    fn rejoined(&self, scene: &Scene, plan: &Plan, way: &Rejoining) -> Option<Plan> {
        self.rejoin(scene, plan, way)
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
