//! Holds a query to `plan.timeout`.

use std::time::{Duration, Instant};

use super::constraint::Attempt;
use super::refusal::Refusal;
use crate::roadmap::FailureKind;
use crate::roadmap::graph::Roadmap;
use crate::settings::{PlanSettings, Settings, Solver};
use crate::world::Deadline;

/// The seconds that a query may take. The default does not limit the set-ups whose queries need longer.
fn timeout(roadmap: &Roadmap) -> Option<f64> {
    let (Settings { roadmap: build, plan, .. }, flies) =
        (&*roadmap.profile().settings, roadmap.profile().layout.flies());
    let is_slow = flies || roadmap.has_own_nodes() || build.risk_runs > 0 || build.solver == Solver::Sdp;
    Some(plan.timeout).filter(|timeout| !is_slow || *timeout != PlanSettings::default().timeout)
}

/// Runs a query on a roadmap with a deadline. A plan that it has found by then stands.
pub(super) fn in_time(roadmap: &Roadmap, query: impl FnOnce(&Roadmap) -> Attempt) -> Attempt {
    let timeout = timeout(roadmap);
    let at = timeout.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
    let deadline = Deadline { at, ..roadmap.scene.deadline().clone() };
    query(&roadmap.until(deadline.clone())).map_err(|refusal| match refusal.kind() {
        // A search that was cut short proves nothing about the paths that it did not try.
        FailureKind::NoValidPath | FailureKind::RiskTooHigh | FailureKind::NotLocalised if deadline.has_passed() => {
            if deadline.is_cancelled() {
                Refusal::Cancelled
            } else {
                Refusal::TimedOut(timeout.unwrap_or_default())
            }
        }
        _ => refusal,
    })
}
