//! The chance constraint: what a plan may risk, and which of two attempts to meet it is the better.

use super::refusal::Refusal;
use super::wording::Remark;
use crate::belief::tail_sigmas;
use crate::roadmap::Plan;
use crate::roadmap::edges::EvaluatedPlan;
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::shaping::{BERTH_SIGMAS, LEAST_BERTH};
use crate::roadmap::tuning::steering::{AIMED_RISK_COST, AIMED_RISK_SHARE};

/// A plan that meets the constraint, or why a round gave none.
pub(super) type Attempt = Result<Plan, Refusal>;

#[derive(Clone, Copy)]
pub(super) struct ChanceConstraint {
    /// On the probability of a collision anywhere on the plan.
    pub(super) bound: f64,
    /// What the departure may add to that, for a robot that starts next to an obstacle.
    pub(super) departure: f64,
    /// The risk that shaping and steering aim for.
    pub(super) aim: f64,
    /// The standard deviations that a gap needs for that.
    sigmas: f64,
    /// The berth of a robot that is sure where it is, m.
    least_berth: f64,
}

impl ChanceConstraint {
    pub(super) fn new(profile: &Profile, bound: f64, departure: f64) -> Self {
        let aim = (AIMED_RISK_SHARE * bound).min(AIMED_RISK_COST / profile.settings.cost.collision);
        let least_berth = LEAST_BERTH.max(profile.top_speed() * profile.settings.execution.latency);
        Self { bound, departure, aim, sigmas: tail_sigmas(aim), least_berth }
    }

    /// The gap from which an obstacle no longer bends the mean of a robot with this standard deviation, m.
    pub(super) fn berth(&self, sigma: f64) -> f64 {
        self.least_berth + BERTH_SIGMAS * self.sigmas * sigma
    }

    pub(super) fn admits(&self, EvaluatedPlan { plan, departure }: &EvaluatedPlan) -> bool {
        plan.collision_probability - if *departure <= self.departure { *departure } else { 0.0 } <= self.bound
    }

    /// The plan of an admitted evaluation.
    pub(super) fn accept(&self, EvaluatedPlan { mut plan, departure }: EvaluatedPlan) -> Plan {
        if plan.collision_probability > self.bound {
            Remark::RiskyDeparture(departure).add_to(&mut plan);
        }
        Plan { max_collision_probability: self.bound, ..plan }
    }
}

/// A plan, or else the refusal that says more.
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
