//! The order in which a query tries the roadmap, a denser roadmap and a chain of new nodes.

use super::checks::CheckedQuery;
use super::constraint::{Attempt, better};
use super::joins::Joins;
use super::manoeuvre::Target;
use super::refusal::Refusal;
use crate::roadmap::Plan;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;

const MAX_ROUTES: usize = 3;
/// Within this of its goal, a robot slows down anyway, m.
const NEAR_GOAL: f64 = 0.3;
/// A robot that slows to under this share of its speed has as good as stopped.
const AT_REST: f64 = 0.25;

impl Roadmap {
    /// A plan through all of a query's waypoints without a stop, if it has any.
    pub(super) fn pass_waypoints(&self, query: &CheckedQuery) -> Attempt {
        let layout = self.profile().layout;
        if query.vias.is_empty() || self.has_own_nodes() || !layout.is_ground_robot() || self.manoeuvres() {
            return Err(Refusal::NoPath);
        }
        self.along_a_chain(query)
    }

    pub(super) fn search_roadmap(&self, query: &CheckedQuery) -> Attempt {
        if self.profile().settings.mapless {
            return Err(Refusal::NoPath);
        }
        self.select_path(&Joins::new(self, &query.start, &query.goal), query.goal, query.constraint)
    }

    /// Improves on what the roadmap gave, with nodes that last for this query.
    pub(super) fn add_nodes_if_needed(&self, mut best: Attempt, query: &CheckedQuery) -> Attempt {
        let is_sensed = self.profile().settings.mapless || self.scene.overlay().is_some();
        let is_good = best.as_ref().is_ok_and(|plan| !(is_sensed && stops_on_the_way(plan, &query.start)));
        if is_good || self.has_own_nodes() {
            return best;
        }
        if self.manoeuvres() {
            return better(best, self.as_one_manoeuvre(query));
        }
        // More sites help neither with obstacles that their edges do not know, nor with a polygon's heading.
        let chains_first = is_sensed || self.scene.footprint().is_polygon();
        if chains_first {
            best = match self.along_a_chain(query) {
                Err(Refusal::NoPassage) => return best.or(Err(Refusal::NoPassage)),
                chained => better(best, chained),
            };
        }
        if !is_sensed && best.is_err() {
            best = better(best, self.grown(&query.start.position(), &query.goal.position)?.search_roadmap(query));
        }
        if !chains_first && matches!(best, Err(Refusal::TooRisky { .. })) && self.profile().layout.is_ground_robot() {
            best = better(best, self.along_a_chain(query));
        }
        best
    }

    /// A car-like robot's whole way, off the roadmap. Each try shuns the riskiest place of those before it.
    fn as_one_manoeuvre(&self, CheckedQuery { start, goal, constraint, .. }: &CheckedQuery) -> Attempt {
        let (mut best, mut shunned) = (Err(Refusal::NoPath), Vec::new());
        while best.is_err() && shunned.len() < MAX_ROUTES {
            let route = match self.manoeuvre(start, Target::Goal(*goal), &shunned) {
                Ok(route) => route,
                Err(refusal) => return better(best, Err(refusal)),
            };
            let Some(evaluated) = route.evaluate(self, *goal) else { break };
            let riskiest = evaluated.risks.iter().zip(&route.places[1..]).max_by(|a, b| a.0.total_cmp(b.0));
            shunned.push(riskiest.map_or(goal.position, |(_, place)| place.position()));
            best = better(best, constraint.judge(self.adjusted((evaluated, route), *constraint)));
        }
        best
    }

    fn along_a_chain(&self, CheckedQuery { start, vias, goal, constraint }: &CheckedQuery) -> Attempt {
        let vias = Vec::from_iter(vias.iter().map(|via| via.position));
        let safest = self.chained(start, &vias, *goal, &|evaluated| constraint.admits(evaluated))?;
        constraint.judge(safest.ok_or(Refusal::NoPath)?)
    }
}

/// Whether a plan brings a moving robot to rest before the goal.
fn stops_on_the_way(plan: &Plan, start: &Place) -> bool {
    let before_goal =
        plan.waypoints.windows(2).filter(|pair| (pair[0].pose.position() - plan.goal.position).norm() > NEAR_GOAL);
    let mut speeds = before_goal
        .map(|pair| (pair[1].pose.position() - pair[0].pose.position()).norm() / (pair[1].time - pair[0].time));
    start.speed() > 0.0 && speeds.any(|speed| speed < AT_REST * start.speed())
}
