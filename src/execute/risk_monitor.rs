//! Keeps the risk of the rest of a plan up to date, and says when the robot must not drive on.

use super::Pilot;
use super::reasons::{Dropout, ReplanReason, StopReason};
use crate::belief::Matrix;
use crate::roadmap::{Connect, Plan, Remainder, probability};
use crate::world::Scene;

/// The rest of a plan is judged again where the position's standard deviation is this many times the planned one.
const DOUBT: f64 = 1.3;
/// The seconds between two such judgements.
const PERIOD: f64 = 0.3;
/// The rest of a plan may risk this multiple of what was planned for it, or its bound.
const HYSTERESIS: f64 = 1.5;
/// Fixes count as silent once the plan has counted on them in vain for this many seconds, and this many metres.
const SILENCE: [f64; 2] = [1.5, 0.6];
/// A slow sensor gets this many of its periods.
const MISSED_REPORTS: f64 = 2.5;
/// Without fixes the robot drives on while this many seconds ahead, beyond those it needs to stop, risk less than
/// this share of the bound.
const BLIND_AHEAD: (f64, f64) = (2.0, 0.3);

/// Why the robot must not drive on.
pub(super) enum Alarm {
    /// A new plan may do.
    Risk(ReplanReason),
    /// A new plan would count on the same fixes.
    Silence(StopReason),
}

#[derive(Debug, Default)]
pub(super) struct RiskMonitor {
    /// The filter's count of corrections, and the seconds and metres since then in which the plan counted on more.
    corrections: u64,
    missed: [f64; 2],
    /// The seconds until the next judgement.
    due_in: f64,
    /// What the last one found, unless the belief is as planned.
    risk: Option<f64>,
}

/// The most that the rest of a plan may risk from a waypoint on. Only the remaining path's planned risk counts.
pub(crate) fn tolerable_risk(plan: &Plan, passed: usize) -> f64 {
    plan.max_collision_probability.max(HYSTERESIS * plan.risk_from(passed))
}

/// The standard deviation of the position, over all its axes together.
pub(super) fn position_sigma(covariance: &Matrix<4>) -> f64 {
    covariance.diagonal().xyz().sum().sqrt()
}

impl RiskMonitor {
    /// The collision probability from a waypoint on, by what is known now.
    pub(super) fn remaining_risk(&self, plan: &Plan, passed: usize) -> f64 {
        self.risk.unwrap_or_else(|| plan.risk_from(passed))
    }

    /// Forgets what was found of the last plan. Fixes that were silent still are.
    pub(super) fn begin_plan(&mut self) {
        (self.risk, self.due_in) = (None, 0.0);
    }

    /// What has not come, if the fixes are silent.
    pub(super) fn silence(&self, pilot: &dyn Pilot, connector: &dyn Connect) -> Option<Dropout> {
        let sensors = &connector.profile().settings.sensors;
        let slowest = sensors.enabled().map(|sensor| sensor.rate()).fold(f64::INFINITY, f64::min);
        let is_silent = pilot.record().corrections == self.corrections
            && self.missed[0] > SILENCE[0].max(MISSED_REPORTS / slowest)
            && self.missed[1] > SILENCE[1];
        is_silent.then(|| {
            let missing = sensors.enabled().filter_map(|sensor| sensor.fix_name()).collect();
            Dropout { missing, seconds: self.missed[0], sigma: position_sigma(&pilot.belief().covariance) }
        })
    }

    /// Counts `dt` seconds of driving, with this the last waypoint passed.
    pub(super) fn watch(
        &mut self,
        pilot: &dyn Pilot,
        connector: &dyn Connect,
        scene: &Scene,
        (plan, passed): (&Plan, usize),
        dt: f64,
    ) -> Option<Alarm> {
        let (corrections, speed) = (pilot.record().corrections, pilot.velocity().linear().norm());
        if std::mem::replace(&mut self.corrections, corrections) != corrections {
            self.missed = [0.0; 2];
        } else if plan.is_observed.get(passed) == Some(&true) {
            self.missed = [self.missed[0] + dt, self.missed[1] + speed * dt];
        }
        self.due_in -= dt;
        if self.due_in > 0.0 {
            return None;
        }
        let (error, silence) = (pilot.belief().covariance, self.silence(pilot, connector));
        let (actual, planned) = (position_sigma(&error), position_sigma(&pilot.forecast(0.0)?.error));
        self.risk = None;
        if actual <= DOUBT * planned && silence.is_none() {
            return None;
        }
        self.due_in = PERIOD;
        let remainder = Remainder { steps: passed..usize::MAX, error: Some(error), is_blind: silence.is_some() };
        let hazards = connector.hazards(scene, plan, &remainder)?;
        let risk = *self.risk.insert(probability(*hazards.last()?));
        let Some(silence) = silence else {
            return (risk > tolerable_risk(plan, passed)).then_some(Alarm::Risk(ReplanReason::LessCertain {
                actual,
                planned,
                risk,
            }));
        };
        let robot = &connector.profile().settings.robot;
        let ahead = (((BLIND_AHEAD.0 + speed / robot.max_acceleration) / robot.step) as usize).min(hazards.len() - 1);
        (probability(hazards[ahead]) > BLIND_AHEAD.1 * plan.max_collision_probability)
            .then_some(Alarm::Silence(StopReason::BlindOnTheWay(silence, risk)))
    }
}
