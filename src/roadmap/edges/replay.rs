//! The risk of a part of a finished plan, under the controllers that it has.

use std::ops::Range;

use super::evaluator::Evaluator;
use super::filter::Nominal;
use super::{Connector, Covariances};
use crate::belief::{Matrix, corrected};
use crate::roadmap::Policy;
use crate::world::Scene;

/// A part of a plan to judge again, and what has changed since it was planned.
pub(crate) struct Remainder {
    /// It may run past the plan's end.
    pub(crate) steps: Range<usize>,
    /// The covariance of the pose's error at its first step, if that is not the planned one.
    pub(crate) error: Option<Matrix<4>>,
    /// Whether only the odometry is left.
    pub(crate) is_blind: bool,
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The sums of the hazards along a remainder, with what this world lets the robot see. `None` if it is blocked.
    pub(super) fn hazards_along(&self, scene: &Scene, policy: &Policy<N, U>, rest: &Remainder) -> Option<Vec<f64>> {
        let from = rest.steps.start;
        let planned = *policy.errors.get(from)?;
        let error = rest.error.map_or(planned, |pose| self.robot.start_covariance(&pose, &policy.states[from]));
        let start = Covariances { error, spread: policy.spreads[from] };
        self.replay(scene, policy, rest.steps.clone(), Evaluator::new(self, scene, start, true, rest.is_blind))
    }

    /// The sums of the hazards of the sensed obstacles, up to each state. `None` if they block the policy.
    ///
    /// The scans show those relative to the robot, so the error of its pose in the map plays no part.
    pub(super) fn sensed_hazards(&self, sensed: &Scene, policy: &Policy<N, U>) -> Option<Vec<f64>> {
        let one_scan = self.robot.settings.sensors.lidar.relative_information() * self.dt;
        let error = corrected(&policy.errors[0], &self.robot.layout.embed_pose(&one_scan))?.error;
        let evaluator = Evaluator::new(self, sensed, Covariances { error, spread: policy.spreads[0] }, true, false);
        self.replay(sensed, policy, 0..policy.inputs.len(), evaluator)
    }

    fn replay(
        &self,
        scene: &Scene,
        policy: &Policy<N, U>,
        span: Range<usize>,
        mut evaluator: Evaluator<N, U>,
    ) -> Option<Vec<f64>> {
        let steps = span.start..span.end.min(policy.inputs.len());
        if !steps.is_empty() {
            let states = Some(&policy.states[steps.start..=steps.end]).filter(|states| self.is_clear(scene, states))?;
            let (inputs, gains) = (policy.inputs[steps.clone()].to_vec(), &policy.gains[steps.clone()]);
            let mut nominal = self.nominal_of(scene, states.to_vec(), inputs, &Matrix::zeros());
            nominal.closed_loops = Nominal::close_loops(&nominal.steps, gains.iter());
            evaluator.along(&nominal, gains, None, steps.end == policy.inputs.len())?;
        }
        Some(evaluator.hazards())
    }
}
