//! The usual alternative to covariance steering, for comparison: one LQG tracker along the whole of a plan.

use std::sync::Arc;

use super::filter::Availability;
use super::{Connector, Covariances, Remainder};
use crate::belief::Matrix;
use crate::belief::small::congruent;
use crate::roadmap::{Plan, Policy, probability};
use crate::world::Scene;

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The same mean under LQG with this connector's weights, and the feedback's effort before and after.
    pub(super) fn under_lqg(&self, scene: &Scene, plan: &Plan) -> Option<(Plan, [f64; 2])> {
        let steered = plan.policy::<N, U>()?;
        let terminal = self.weights.state * (self.robot.settings.cost.lookahead / self.dt);
        let nominal = self.nominal_of(scene, steered.states.clone(), steered.inputs.clone(), &terminal);
        let start = Covariances { error: steered.errors[0], spread: steered.spreads[0] };
        let filtered = self.filter_along(scene, &nominal, &start, Availability::Likely, &mut |_| ())?;
        let feedback = nominal.regulator.with_multiplier(&filtered.additions, &Matrix::zeros());
        let tracked = Policy {
            gains: feedback.gains,
            spreads: feedback.spreads,
            errors: filtered.errors,
            ..Policy::clone(&steered)
        };
        let whole = Remainder { steps: 0..usize::MAX, error: None, is_blind: false };
        let hazards = self.hazards_along(scene, &tracked, &whole)?;
        let efforts = [&*steered, &tracked].map(|policy| self.feedback_effort(policy));
        let collision_probability = probability(*hazards.last()?);
        Some((Plan { collision_probability, hazards, policy: Arc::new(tracked), ..plan.clone() }, efforts))
    }

    /// The mean square of the feedback, as a share of the inputs' ranges.
    fn feedback_effort(&self, policy: &Policy<N, U>) -> f64 {
        let ranges = self.robot.model.input_range().map(|range| range * range);
        let variances =
            policy.gains.iter().zip(&policy.spreads).map(|(gain, spread)| congruent(gain, spread).diagonal());
        variances.map(|variances| variances.component_div(&ranges).sum()).sum::<f64>() / policy.gains.len() as f64
    }
}
