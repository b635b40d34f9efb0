//! The order in which a query tries the roadmap, a denser roadmap and a chain of new nodes.

use super::checks::CheckedQuery;
use super::constraint::{Attempt, better};
use super::joins::Joins;
use super::label::Label;
use super::manoeuvre::{Caution, Target};
use super::refusal::Refusal;
use crate::belief::Vector;
use crate::roadmap::Plan;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::manoeuvres::{CAUTION_GROWTH, MANOEUVRE_TRIES, RISK_PRICE};
use crate::roadmap::tuning::search::AT_REST;
use crate::settings::Settings;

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
        let is_good = best.as_ref().is_ok_and(|plan| !(is_sensed && self.stops_on_the_way(plan, &query.start)));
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

    /// A car-like robot's whole way, off the roadmap. Each try keeps further from obstacles than the last, and shuns
    /// the place where that one risked the most.
    fn as_one_manoeuvre(&self, CheckedQuery { start, goal, constraint, .. }: &CheckedQuery) -> Attempt {
        let (mut best, mut shunned) = (Err(Refusal::NoPath), Vec::new());
        let (mut sigma, weight) = (self.sigma_of(&Label::at(start).total()), RISK_PRICE / constraint.bound);
        for _ in 0..MANOEUVRE_TRIES {
            let route = match self.manoeuvre(start, Target::Goal(*goal), Caution { sigma, weight, shunned: &shunned }) {
                Ok(route) => route,
                Err(refusal) => return better(best, Err(refusal)),
            };
            let Some(evaluated) = route.evaluate(self, *goal) else { break };
            let riskiest = evaluated.risks.iter().zip(&route.places[1..]).max_by(|a, b| a.0.total_cmp(b.0));
            let is_avoidable = |at: &Vector<3>| {
                (at - start.position()).norm().min((at - goal.position).norm()) > self.profile().turning_radius
            };
            shunned.extend(riskiest.map(|(_, place)| place.position()).filter(is_avoidable));
            sigma *= CAUTION_GROWTH;
            best = better(best, constraint.judge(self.adjusted((evaluated, route), *constraint)));
            if best.is_ok() {
                break;
            }
        }
        best
    }

    fn along_a_chain(&self, CheckedQuery { start, vias, goal, constraint }: &CheckedQuery) -> Attempt {
        let vias = Vec::from_iter(vias.iter().map(|via| via.position));
        let safest = self.chained(start, &vias, *goal, &|evaluated| constraint.admits(evaluated))?;
        constraint.judge(safest.ok_or(Refusal::NoPath)?)
    }

    /// Whether a plan brings a moving robot to rest before it must brake for the goal.
    fn stops_on_the_way(&self, plan: &Plan, start: &Place) -> bool {
        let Settings { robot, plan: tolerances, .. } = &*self.profile().settings;
        let braking = tolerances.goal_tolerance + 0.5 * self.profile().cruise.powi(2) / robot.max_acceleration;
        let steps = plan.waypoints.windows(2).map(|pair| [pair[0].pose.position(), pair[1].pose.position()]);
        let mut before_goal = steps.filter(|[from, _]| (from - plan.goal.position).norm() > braking);
        start.speed() > 0.0 && before_goal.any(|[from, to]| (to - from).norm() / robot.step < AT_REST * start.speed())
    }
}
