//! Answers a query in rounds of four steps: guide, shape, steer and evaluate.
//!
//! Most queries need one round. Where a plan breaks the bound on risk, the places at fault become [`troubles`]: the
//! next round drives more slowly there, keeps more room, or goes another way.

mod baseline;
mod checked;
mod checks;
mod constraint;
mod diagnosis;
mod guide;
mod mean;
mod refusal;
mod rounds;
mod route;
mod search;
mod shape;
#[cfg(test)]
mod tests;
mod timeout;
mod troubles;
mod wording;

pub(crate) use baseline::FirmBaseline;
use checks::Checks;
use constraint::Attempt;
use rounds::in_rounds;

use super::graph::Roadmap;
use super::{Failure, FailureKind, Plan, Query};
use crate::belief::Vector;

/// A plan that passes the `vias` in order. Where there is none, it is a plan to the first of them.
pub(crate) fn find_plan(roadmap: &Roadmap, query: &Query, vias: &[Vector<3>]) -> Result<Plan, Failure> {
    Ok(timeout::in_time(roadmap, |roadmap| match answer(roadmap, query, vias) {
        Err(refusal) if refusal.kind() == FailureKind::NoValidPath && vias.is_empty() => {
            let goal = Checks::new(roadmap).reachable_goal(&query.start.pose.position(), &query.goal).ok_or(refusal)?;
            answer(roadmap, &Query { goal, ..*query }, &[])
        }
        attempt => attempt,
    })?)
}

/// The plan from one of the user's own nodes to another.
pub(crate) fn find_plan_between(roadmap: &Roadmap, from: &str, to: &str, bound: Option<f64>) -> Result<Plan, Failure> {
    let query = Checks::new(roadmap).check_between(from, to, bound)?;
    Ok(timeout::in_time(roadmap, |roadmap| in_rounds(roadmap, &query))?)
}

fn answer(roadmap: &Roadmap, query: &Query, vias: &[Vector<3>]) -> Attempt {
    let query = Checks::new(roadmap).check(query, vias)?;
    // A car's heading at a waypoint, and a motion of the roadmap, cannot be bent to pass it.
    let passes_vias = !query.vias.is_empty() && !roadmap.keeps_motions() && !roadmap.manoeuvres();
    let whole = passes_vias.then(|| in_rounds(roadmap, &query)).filter(Result::is_ok);
    let attempt = whole.unwrap_or_else(|| in_rounds(roadmap, &query.to_first_waypoint()));
    diagnosis::diagnose(roadmap, attempt, &query)
}
