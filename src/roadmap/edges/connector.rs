//! What all the edges of one robot share. The files beside this one add its methods.

use super::settled::Settled;
use crate::belief::Matrix;
use crate::model::Robot;
use crate::roadmap::profile::Profile;
use crate::steering::Weights;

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
        Self { robot: robot.clone(), profile, dt, effort: per_share * cost.effort, weights, settled }
    }
}
