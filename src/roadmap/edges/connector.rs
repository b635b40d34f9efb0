//! What all the edges of one robot share. The files beside this one add its methods.

use super::settled::{Covariances, Settled, settle};
use crate::belief::{Matrix, Vector};
use crate::model::Robot;
use crate::roadmap::nodes::Place;
use crate::roadmap::profile::Profile;
use crate::steering::Weights;

/// The most times that the weight on the feedback is doubled.
const MAX_SOFTENINGS: usize = 24;

/// Solves edges for one robot, in any world.
pub(crate) struct Connector<const N: usize, const U: usize> {
    pub(super) robot: Robot<N, U>,
    pub(super) profile: Profile,
    /// Seconds per step.
    pub(super) dt: f64,
    /// The weight on the mean input, per step.
    pub(super) effort: Matrix<U>,
    /// The weights on the spread and the feedback, per step.
    pub(super) weights: Weights<N, U>,
    /// The same along a plan, softened where the limits or the base's delay do not bear those.
    pub(super) plan_weights: Weights<N, U>,
    pub(super) settled: Settled<N>,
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
        let effort = per_share * cost.effort;
        let mut connector = Self { robot: robot.clone(), profile, dt, effort, weights, plan_weights: weights, settled };
        connector.plan_weights = connector.bearable_weights();
        connector
    }

    /// The weights, with that on the feedback raised until settled LQG at the cruising speed keeps within its limits.
    fn bearable_weights(&self) -> Weights<N, U> {
        let (model, mut weights) = (&self.robot.model, self.weights);
        let cruising = self.state_at(&Place::moving(&Vector::zeros(), &Vector::<3>::x(), self.profile.cruise));
        let (_, effect) = model.jacobians(&cruising, &model.trim(), self.dt);
        for _ in 0..MAX_SOFTENINGS {
            let (Covariances { spread, .. }, gain) = settle(&self.robot, &weights, &cruising);
            // The mean may be taking all that it can.
            if self.feedback_load(&(model.trim() + model.input_range()), &effect, &gain, &spread) <= 1.0 {
                break;
            }
            weights.input *= 2.0;
        }
        weights
    }
}
