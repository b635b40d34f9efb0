//! Chooses a path of the roadmap that meets the chance constraint, by searching under a rising weight on risk.

use super::constraint::{Attempt, ChanceConstraint};
use super::joins::Joins;
use super::label;
use super::refine::Refinement;
use super::route::Route;
use super::search::{Joining, Search};
use super::wording::Remark;
use crate::belief::Vector;
use crate::roadmap::edges::EvaluatedPlan;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::tuning::search::{AT_REST, MAX_COST_OVERRUN, MAX_SEARCHES, MIN_DETOUR, NEAR_MISS, WEIGHT_GROWTH};
use crate::roadmap::{Goal, Plan};

/// A path that the search has found, and the plan along it.
type Candidate = (EvaluatedPlan, Route);

impl Roadmap {
    /// The plan that meets the bound, or else the safest that is found.
    pub(super) fn select_path(&self, joins: &Joins, goal: Goal, constraint: ChanceConstraint) -> Attempt {
        let mut search = Search::new(self, joins, constraint.departure > 0.0);
        let mut candidates = self.candidates(&mut search, goal, constraint);
        candidates.sort_by(|a, b| b.0.plan.collision_probability.total_cmp(&a.0.plan.collision_probability));
        let admitted = candidates.iter().position(|(evaluated, _)| constraint.admits(evaluated));
        let Some(best) = admitted.or(candidates.len().checked_sub(1)) else { return Err(search.refusal()) };
        let mut best = self.adjusted(candidates.remove(best), constraint);

        // The search meets a bound by any detour or loop. A direct path that misses it may only need adjusting.
        let is_looped = !candidates.is_empty() && self.loops(&best.plan);
        if is_looped {
            Remark::Loops.add_to(&mut best.plan);
        }
        let is_worth_mending = |(EvaluatedPlan { plan, .. }, _): &Candidate| match is_looped {
            true => !self.loops(plan),
            false => {
                plan.collision_probability < NEAR_MISS * constraint.bound
                    && MIN_DETOUR * cost_but_for_risk(plan) < cost_but_for_risk(&best.plan)
            }
        };
        let mended = candidates.into_iter().rfind(is_worth_mending).map(|direct| self.adjusted(direct, constraint));
        let is_better =
            |it: &EvaluatedPlan| is_looped || !constraint.admits(&best) || it.plan.cost.total < best.plan.cost.total;
        let chosen = mended.filter(|it| constraint.admits(it) && is_better(it)).unwrap_or(best);
        constraint.judge(chosen)
    }

    /// The cheapest paths under a rising weight on risk, up to the first that meets the bound.
    fn candidates(&self, search: &mut Search, goal: Goal, constraint: ChanceConstraint) -> Vec<Candidate> {
        let (mut weight, mut found) = (self.profile().settings.cost.collision, Vec::new());
        if let Some(first) = self.first_candidate(search, goal).filter(|first| constraint.admits(&first.0)) {
            return vec![first];
        }
        for _ in 0..MAX_SEARCHES {
            let Some(path) = search.cheapest(weight, Joining::Solved) else { break };
            let Some(route) = search.route(&path, weight) else { break };
            let Some(evaluated) = route.evaluate(self, goal) else {
                search.learn(&path, &route, &vec![1.0; route.trajectories.len()]);
                continue;
            };
            if constraint.admits(&evaluated) {
                found.push((evaluated, route));
                break;
            }
            search.learn(&path, &route, &evaluated.risks);
            // From here on, the risk of this path costs at least a tenth of all the rest of it.
            let EvaluatedPlan { plan, .. } = &evaluated;
            weight = (weight * WEIGHT_GROWTH).max(0.1 * cost_but_for_risk(plan) / plan.collision_probability);
            found.push((evaluated, route));
        }
        found
    }

    /// The plan of a search that only estimates the ways from the start and to the goal, if it costs what was
    /// estimated. Most queries end here, and solve no motion that their plan does not take.
    fn first_candidate(&self, search: &mut Search, goal: Goal) -> Option<Candidate> {
        let (profile, scene) = (self.profile(), &self.scene);
        let is_plain = scene.overlay().is_none() && !scene.footprint().is_polygon() && !self.has_own_nodes();
        if !is_plain
            || self.manoeuvres()
            || !profile.layout.capabilities.stops
            || profile.settings.roadmap.risk_runs > 0
        {
            return None;
        }
        let path = search.cheapest(profile.settings.cost.collision, Joining::Estimated)?;
        let (route, estimate) = (search.route(&path, profile.settings.cost.collision)?, path.last()?.cost);
        let evaluated = route.evaluate(self, goal)?;
        if evaluated.slowest.iter().any(|slowest| f64::from(*slowest) < AT_REST) {
            return None;
        }
        let miss = label::miss_probability(profile, &evaluated.plan.waypoints.last()?.covariance);
        let cost = evaluated.plan.cost.total + profile.settings.cost.miss * miss;
        (cost <= MAX_COST_OVERRUN * estimate + profile.spacing() * profile.cost_per_metre() / 3.0)
            .then_some((evaluated, route))
    }

    /// Whether a plan comes back to a place that it has left more than a spacing behind.
    fn loops(&self, plan: &Plan) -> bool {
        let (stride, mut beads) = (self.profile().spacing() / 10.0, Vec::<Vector<3>>::new());
        plan.waypoints.iter().map(|waypoint| waypoint.pose.position()).any(|position| {
            if beads.last().is_some_and(|last| (position - last).norm() < stride) {
                return false;
            }
            beads.push(position);
            beads.iter().rev().skip(10).any(|bead| (position - bead).norm() < 1.5 * stride)
        })
    }

    /// A user's own nodes stay where they are, and a sampled risk is too slow and too noisy to descend on.
    pub(super) fn adjusted(&self, (evaluated, route): Candidate, constraint: ChanceConstraint) -> EvaluatedPlan {
        let (mut refinement, admits) =
            (Refinement::new(self, route, evaluated), |found: &EvaluatedPlan| constraint.admits(found));
        if !self.has_own_nodes() && self.profile().settings.roadmap.risk_runs == 0 {
            // Among sensed obstacles a plan is needed at once, and a chain of new nodes is the quicker remedy.
            if !admits(&refinement.evaluated) && self.scene.overlay().is_none() {
                refinement.lower_risk(constraint.bound, &admits);
            }
            refinement.ease(&admits);
        }
        refinement.evaluated
    }
}

fn cost_but_for_risk(plan: &Plan) -> f64 {
    plan.cost.total - plan.cost.collision
}
