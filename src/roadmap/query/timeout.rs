//! Holds a query to `plan.timeout`.

use std::time::{Duration, Instant};

use crate::roadmap::graph::Roadmap;
use crate::roadmap::{Failure, FailureKind};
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
    pub(super) fn in_time<T>(&self, query: impl FnOnce(&Self) -> Result<T, Failure>) -> Result<T, Failure> {
        let timeout = self.timeout();
        let at = timeout.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
        let deadline = Deadline { at, ..self.scene.deadline().clone() };
        query(&self.until(deadline.clone())).map_err(|failure| match failure.kind {
            // A search that was cut short proves nothing about the paths that it did not try.
            FailureKind::NoValidPath | FailureKind::RiskTooHigh | FailureKind::NotLocalised
                if deadline.has_passed() =>
            {
                let seconds = timeout.unwrap_or_default();
                match deadline.is_cancelled() {
                    true => Failure::new(FailureKind::Preempted, "the query was cancelled"),
                    false => Failure::new(
                        FailureKind::Timeout,
                        format!("no plan within the bound on risk was found in the {seconds} s of `plan.timeout`"),
                    ),
                }
            }
            _ => failure,
        })
    }
}
