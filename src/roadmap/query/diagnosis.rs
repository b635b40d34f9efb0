//! Finds what a caller should know beside the result: a plan's weak points, or the likely cause of a refusal.

use super::checks::CheckedQuery;
use super::constraint::Attempt;
use super::label;
use super::refusal::Refusal;
use super::wording::Remark;
use crate::roadmap::Plan;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::tuning::risk::NOTABLE_MISS;

impl Roadmap {
    pub(super) fn diagnose(&self, attempt: Attempt, query: &CheckedQuery) -> Attempt {
        match attempt {
            Ok(plan) => Ok(self.with_remarks(plan)),
            Err(Refusal::NoPassage) => Err(Refusal::NoPassage),
            Err(refusal) => Err(self.blame_fixes(self.blame_start(refusal, &query.start))),
        }
    }

    /// Says so where the pose fixes are much rougher than the settings have them.
    fn blame_fixes(&self, cause: Refusal) -> Refusal {
        let stated = self.scene.fix_variances().xy().max().sqrt();
        let set = self.profile().settings.sensors.pose_fix.position_sigma;
        if stated > 2.0 * set { Refusal::RoughFixes { stated, set, cause: cause.into() } } else { cause }
    }

    /// Says so where it is the start's uncertainty that leaves no safe plan.
    fn blame_start(&self, cause: Refusal, start: &Place) -> Refusal {
        let Bounds::Start(covariance) = &start.bounds else { return cause };
        let (sigma, gap) = (self.sigma_of(covariance), self.scene.gap(&start.position()));
        let is_uncertain = sigma > 3.0 * self.profile().settings.start.position_sigma && 4.0 * sigma >= gap;
        if is_uncertain { Refusal::UncertainStart { sigma, gap, cause: cause.into() } } else { cause }
    }

    fn with_remarks(&self, mut plan: Plan) -> Plan {
        if self.profile().saturates {
            Remark::Saturates.add_to(&mut plan);
        }
        let miss = plan.waypoints.last().map_or(0.0, |last| label::miss_probability(self.profile(), &last.covariance));
        if miss > NOTABLE_MISS {
            Remark::MayMiss(miss).add_to(&mut plan);
        }
        plan
    }
}
