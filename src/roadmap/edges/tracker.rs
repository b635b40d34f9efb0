//! The usual alternative to covariance steering, for comparison: one LQG tracker along the whole of a plan.

use std::sync::Arc;

use super::filter::Counting;
use super::risk::probability;
use super::{Connector, Covariances, Remainder};
use crate::belief::Matrix;
use crate::belief::small::congruent;
use crate::roadmap::{Course, Plan};
use crate::world::Scene;

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The same mean under LQG with this connector's weights, and the feedback's effort before and after.
    pub(super) fn under_lqg(&self, scene: &Scene, plan: &Plan) -> Option<(Plan, [f64; 2])> {
        let steered = plan.course::<N, U>()?;
        let terminal = self.weights.state * (self.robot.settings.cost.lookahead / self.dt);
        let track = self.track_of(scene, steered.states.clone(), steered.inputs.clone(), &terminal);
        let start = Covariances { error: steered.errors[0], spread: steered.spreads[0] };
        let filtered = self.filter_along(scene, &track, &start, Counting::Likely, &mut |_| ())?;
        let feedback = track.regulator.with_multiplier(&filtered.additions, &Matrix::zeros());
        let tracked = Course {
            gains: feedback.gains,
            spreads: feedback.spreads,
            errors: filtered.errors,
            ..Course::clone(&steered)
        };
        let whole = Remainder { steps: 0..usize::MAX, error: None, is_blind: false };
        let hazards = self.hazards_along(scene, &tracked, &whole)?;
        let efforts = [&*steered, &tracked].map(|course| self.feedback_effort(course));
        let collision_probability = probability(*hazards.last()?);
        Some((Plan { collision_probability, hazards, course: Arc::new(tracked), ..plan.clone() }, efforts))
    }

    /// The mean square of the feedback, as a share of the inputs' ranges.
    fn feedback_effort(&self, course: &Course<N, U>) -> f64 {
        let ranges = self.robot.model.input_range().map(|range| range * range);
        let variances =
            course.gains.iter().zip(&course.spreads).map(|(gain, spread)| congruent(gain, spread).diagonal());
        variances.map(|variances| variances.component_div(&ranges).sum()).sum::<f64>() / course.gains.len() as f64
    }
}
