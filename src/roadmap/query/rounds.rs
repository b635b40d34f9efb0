//! The rounds of one query.

use super::checked::CheckedQuery;
use super::constraint::{Attempt, better};
use super::guide::Guide;
use super::mean::Mean;
use super::refusal::Refusal;
use super::route::Route;
use super::shape::shape;
use super::troubles::Troubles;
use crate::roadmap::Plan;
use crate::roadmap::edges::{EvaluatedPlan, Setback};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::tuning::guiding::MAX_ROUNDS;

/// The first plan that meets the constraint, or else the refusal that says most.
pub(super) fn in_rounds(roadmap: &Roadmap, query: &CheckedQuery) -> Attempt {
    let (guide, troubles) = (Guide::new(roadmap, query), Troubles::new(roadmap, query.constraint.bound));
    Rounds { roadmap, query, guide, troubles, best: Err(Refusal::NoPath) }.run()
}

/// A query, and what its rounds have learnt. A step that fails notes where, and returns `None`.
struct Rounds<'a> {
    roadmap: &'a Roadmap,
    query: &'a CheckedQuery,
    guide: Guide<'a>,
    troubles: Troubles<'a>,
    best: Attempt,
}

impl Rounds<'_> {
    fn run(mut self) -> Attempt {
        let scene = &self.roadmap.scene;
        for _ in (0..MAX_ROUNDS).take_while(|_| !scene.is_overdue()) {
            let route = match self.guide.next_route(&self.troubles) {
                Ok(route) => route,
                Err(refusal) => return better(self.best, Err(refusal)),
            };
            let Some(mean) = self.shape(&route) else { continue };
            let Some(evaluated) = self.steer(&mean) else { continue };
            let Some(plan) = self.accept(evaluated, &route) else { continue };
            return Ok(plan);
        }
        self.best
    }

    fn shape(&mut self, route: &Route) -> Option<Mean> {
        let (at, refusal) = match shape(self.roadmap, self.query, route, &self.troubles) {
            Ok(mean) => return Some(mean),
            Err(Setback::Blocked(at)) => (at, Refusal::Blocked(at)),
            Err(Setback::NotConverged) => (self.query.goal.position, Refusal::NotConverged(1)),
        };
        self.troubles.note_blocked(at);
        self.note_refusal(refusal);
        None
    }

    /// Steers the belief along the mean, and evaluates the result.
    fn steer(&mut self, mean: &Mean) -> Option<EvaluatedPlan> {
        let (roadmap, query) = (self.roadmap, self.query);
        let evaluated = roadmap.connector.steer(&roadmap.scene, &mean.legs(), query.goal, query.constraint.aim);
        if evaluated.is_none() {
            mean.middles(roadmap).for_each(|middle| self.troubles.note_blocked(middle));
        }
        evaluated
    }

    fn accept(&mut self, evaluated: EvaluatedPlan, route: &Route) -> Option<Plan> {
        let constraint = self.query.constraint;
        if constraint.admits(&evaluated) {
            let mut plan = constraint.accept(evaluated);
            plan.vias.extend(self.query.vias.iter().map(|via| via.position));
            return Some(plan);
        }
        let riskiest = self.troubles.note_risks(&evaluated.plan, route);
        let lowest = evaluated.plan.collision_probability;
        self.note_refusal(Refusal::TooRisky { lowest, bound: constraint.bound, riskiest });
        None
    }

    fn note_refusal(&mut self, refusal: Refusal) {
        let so_far = std::mem::replace(&mut self.best, Err(Refusal::NoPath));
        self.best = better(so_far, Err(refusal));
    }
}
