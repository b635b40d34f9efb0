//! Answers a query: checks it, searches the roadmap, adds nodes where that fails, and explains the result.

mod baseline;
mod chain;
mod checks;
mod constraint;
mod diagnosis;
mod fallback;
mod growth;
mod heuristic;
mod joins;
mod label;
mod lattice;
mod manoeuvre;
mod priority;
mod refine;
mod refusal;
mod route;
mod search;
mod selection;
mod timeout;
mod wording;

use constraint::{Attempt, ChanceConstraint};
use joins::Joins;

use super::graph::Roadmap;
use super::{Failure, FailureKind, Goal, Plan, Query};
use crate::belief::Vector;

impl Roadmap {
    /// A plan that passes the `vias` in order without a stop. Where there is none, it is a plan to the first of them.
    pub(crate) fn plan(&self, query: &Query, vias: &[Vector<3>]) -> Result<Plan, Failure> {
        Ok(self.in_time(|roadmap| match roadmap.answer(query, vias) {
            Err(refusal) if refusal.kind() == FailureKind::NoValidPath && vias.is_empty() => {
                let goal = roadmap.reachable_goal(&query.start.pose.position(), &query.goal).ok_or(refusal)?;
                roadmap.answer(&Query { goal, ..*query }, &[])
            }
            attempt => attempt,
        })?)
    }

    fn answer(&self, query: &Query, vias: &[Vector<3>]) -> Attempt {
        let query = self.check(query, vias)?;
        let attempt = self.pass_waypoints(&query).or_else(|_| {
            let leg = query.to_first_waypoint();
            let on_roadmap = self.search_roadmap(&leg);
            self.add_nodes_if_needed(on_roadmap, &leg)
        });
        self.diagnose(attempt, &query)
    }

    /// The plan from one of the user's own nodes to another.
    pub(crate) fn plan_between(&self, from: &str, to: &str, bound: Option<f64>) -> Result<Plan, Failure> {
        let (bound, (from, to)) = (self.checked_bound(bound)?, self.own_pair(from, to)?);
        let goal = Goal { yaw: None, ..self.graph[to].pose.into() };
        let constraint = ChanceConstraint { bound, departure: 0.0 };
        Ok(self.in_time(|roadmap| roadmap.select_path(&Joins::between(roadmap, from, to), goal, constraint))?)
    }
}
