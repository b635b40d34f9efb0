//! Answers a query in rounds of four steps: guide, shape, steer and evaluate.
//!
//! Most queries need one round. Where a plan breaks the bound on risk, the places at fault become [`Troubles`]: the
//! next round drives more slowly there, keeps more room, or goes another way.

mod baseline;
mod checked;
mod checks;
mod constraint;
mod diagnosis;
mod guide;
mod mean;
mod refusal;
mod route;
mod search;
mod shape;
#[cfg(test)]
mod tests;
mod timeout;
mod troubles;
mod wording;

use checked::CheckedQuery;
use constraint::{Attempt, better};
use guide::Guide;
use refusal::Refusal;
use troubles::Troubles;

use super::edges::Setback;
use super::graph::Roadmap;
use super::tuning::guiding::MAX_ROUNDS;
use super::{Failure, FailureKind, Plan, Query};
use crate::belief::Vector;

impl Roadmap {
    /// A plan that passes the `vias` in order. Where there is none, it is a plan to the first of them.
    pub(crate) fn plan(&self, query: &Query, vias: &[Vector<3>]) -> Result<Plan, Failure> {
        Ok(timeout::in_time(self, |roadmap| match answer(roadmap, query, vias) {
            Err(refusal) if refusal.kind() == FailureKind::NoValidPath && vias.is_empty() => {
                let goal = roadmap.reachable_goal(&query.start.pose.position(), &query.goal).ok_or(refusal)?;
                answer(roadmap, &Query { goal, ..*query }, &[])
            }
            attempt => attempt,
        })?)
    }

    /// The plan from one of the user's own nodes to another.
    pub(crate) fn plan_between(&self, from: &str, to: &str, bound: Option<f64>) -> Result<Plan, Failure> {
        let query = self.check_between(from, to, bound)?;
        Ok(timeout::in_time(self, |roadmap| in_rounds(roadmap, &query))?)
    }
}

fn answer(roadmap: &Roadmap, query: &Query, vias: &[Vector<3>]) -> Attempt {
    let query = roadmap.check(query, vias)?;
    // A car's heading at a waypoint, and a motion of the roadmap, cannot be bent to pass it.
    let passes_vias = !query.vias.is_empty() && !roadmap.keeps_motions() && !roadmap.manoeuvres();
    let whole = passes_vias.then(|| in_rounds(roadmap, &query)).filter(Result::is_ok);
    let attempt = whole.unwrap_or_else(|| in_rounds(roadmap, &query.to_first_waypoint()));
    diagnosis::diagnose(roadmap, attempt, &query)
}

fn in_rounds(roadmap: &Roadmap, query: &CheckedQuery) -> Attempt {
    let (mut guide, mut troubles) = (Guide::new(roadmap, query), Troubles::new(roadmap, query.constraint.bound));
    let mut best = Err(Refusal::NoPath);
    for _ in (0..MAX_ROUNDS).take_while(|_| !roadmap.scene.is_overdue()) {
        let route = match guide.next_route(&troubles) {
            Ok(route) => route,
            Err(refusal) => return better(best, Err(refusal)),
        };
        let mean = match shape::shape(roadmap, query, &route, &troubles) {
            Ok(mean) => mean,
            Err(setback) => {
                let (at, refusal) = match setback {
                    Setback::Blocked(at) => (at, Refusal::Blocked(at)),
                    Setback::NotConverged => (query.goal.position, Refusal::NotConverged(1)),
                };
                troubles.note_blocked(at);
                best = better(best, Err(refusal));
                continue;
            }
        };
        let Some(evaluated) = roadmap.connector.steer(&roadmap.scene, &mean.legs(), query.goal, query.constraint.aim)
        else {
            mean.middles(roadmap).for_each(|middle| troubles.note_blocked(middle));
            continue;
        };
        if query.constraint.admits(&evaluated) {
            return Ok(query.constraint.accept(evaluated));
        }
        let riskiest = troubles.note_risks(&evaluated.plan, &route);
        let (lowest, bound) = (evaluated.plan.collision_probability, query.constraint.bound);
        best = better(best, Err(Refusal::TooRisky { lowest, bound, riskiest }));
    }
    best
}
