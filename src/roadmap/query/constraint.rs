//! The chance constraint: what a plan may risk, and which of two attempts to meet it is the better.

use super::refusal::Refusal;
use super::wording::Remark;
use crate::roadmap::Plan;
use crate::roadmap::edges::EvaluatedPlan;

/// A plan that meets the constraint, or why one way of planning gave none.
pub(super) type Attempt = Result<Plan, Refusal>;

#[derive(Clone, Copy)]
pub(super) struct ChanceConstraint {
    /// On the probability of a collision anywhere on the plan.
    pub(super) bound: f64,
    /// What the departure may add to that, for a robot that starts next to an obstacle.
    pub(super) departure: f64,
}

impl ChanceConstraint {
    pub(super) fn admits(&self, EvaluatedPlan { plan, departure, .. }: &EvaluatedPlan) -> bool {
        plan.collision_probability - if *departure <= self.departure { *departure } else { 0.0 } <= self.bound
    }

    pub(super) fn judge(&self, evaluated: EvaluatedPlan) -> Attempt {
        if !self.admits(&evaluated) {
            return Err(Refusal::TooRisky { lowest: evaluated.plan.collision_probability, bound: self.bound });
        }
        let EvaluatedPlan { mut plan, departure, .. } = evaluated;
        if plan.collision_probability > self.bound {
            Remark::RiskyDeparture(departure).add_to(&mut plan);
        }
        Ok(Plan { max_collision_probability: self.bound, ..plan })
    }
}

/// The cheaper plan, or else the refusal that says more.
pub(super) fn better(first: Attempt, second: Attempt) -> Attempt {
    let rank = |attempt: &Attempt| match attempt {
        Ok(plan) => (0, plan.cost.total),
        Err(Refusal::TooRisky { lowest, .. }) => (1, *lowest),
        Err(Refusal::NoPath) => (4, 0.0),
        Err(Refusal::NotConverged(_)) => (3, 0.0),
        Err(_) => (2, 0.0),
    };
    if rank(&second) < rank(&first) { second } else { first }
}
