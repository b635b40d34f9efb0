//! Holds a query to `plan.timeout`.

use std::time::{Duration, Instant};

use super::constraint::Attempt;
use super::refusal::Refusal;
use crate::roadmap::FailureKind;
use crate::roadmap::graph::Roadmap;
use crate::settings::{PlanSettings, Settings, Solver};
use crate::world::Deadline;

impl Roadmap {
    /// The seconds that a query may take. The default does not limit the set-ups whose queries need longer.
    fn timeout(&self) -> Option<f64> {
        let (Settings { roadmap, plan, .. }, flies) = (&*self.profile().settings, self.profile().layout.flies());
        let is_slow = flies || self.has_own_nodes() || roadmap.risk_runs > 0 || roadmap.solver == Solver::Sdp;
        Some(plan.timeout).filter(|timeout| !is_slow || *timeout != PlanSettings::default().timeout)
    }

    /// Runs a query on this roadmap with a deadline. A plan that it has found by then stands.
    pub(super) fn in_time(&self, query: impl FnOnce(&Self) -> Attempt) -> Attempt {
        let timeout = self.timeout();
        let at = timeout.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
        let deadline = Deadline { at, ..self.scene.deadline().clone() };
        query(&self.until(deadline.clone())).map_err(|refusal| match refusal.kind() {
            // A search that was cut short proves nothing about the paths that it did not try.
            FailureKind::NoValidPath | FailureKind::RiskTooHigh | FailureKind::NotLocalised
                if deadline.has_passed() =>
            {
                if deadline.is_cancelled() {
                    Refusal::Cancelled
                } else {
                    Refusal::TimedOut(timeout.unwrap_or_default())
                }
            }
            _ => refusal,
        })
    }
}
