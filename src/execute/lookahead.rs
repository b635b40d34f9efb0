//! Holds the rest of a plan against the surroundings: how fast the robot may go, and whether it needs another way.

use super::envelope::{Envelope, SpeedLimits};
use super::reasons::Hindrance;
use super::surroundings::Surroundings;
use crate::belief::Vector;
use crate::roadmap::{Plan, Waypoint};
use crate::settings::Settings;
use crate::world::Scene;

/// A waypoint needs another way where a sensed obstacle is within this many of its standard deviations.
const CROWDED_SIGMAS: f64 = 4.5;
/// It is not driven to where one is within this many.
const BLOCKED_SIGMAS: f64 = 2.5;
/// Neither holds for a gap over this, m.
const AMPLE: f64 = 0.4;
/// Nor where the gap is within this of the one that was planned with, m. Scans are noisy.
const HYSTERESIS: f64 = 0.03;
/// A new plan is worth having where the gap has grown by this much, m, on a stretch on which the plan spends so many
/// seconds at under this share of the top speed.
const OPENED: f64 = 0.15;
const SLOW_SECONDS: f64 = 2.0;
const SLOW_SHARE: f64 = 0.6;
/// The robot waits this far before a blocked waypoint, m.
const STAND_OFF: f64 = 0.3;
/// A speed zone counts from this many of a waypoint's standard deviations away.
const ZONE_SIGMAS: f64 = 3.0;

/// What lies ahead.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lookahead {
    /// The share of the plan's pace that the robot may go at. It is infinite where nothing is in the way.
    pub(super) pace: f64,
    /// Why, where that is under 1.
    pub(super) hindrance: Option<Hindrance>,
    /// Where a sensed obstacle has come too near the plan.
    pub(super) crowded_at: Option<Vector<3>>,
    /// Whether one that the plan slows down for has gone.
    pub(super) has_opened: bool,
}

/// A robot on its plan.
pub(super) struct Situation<'a> {
    pub(super) plan: &'a Plan,
    /// The index of the last waypoint passed.
    pub(super) passed: usize,
    pub(super) scene: &'a Scene,
    pub(super) settings: &'a Settings,
}

/// Indices into the waypoints ahead.
#[derive(Default)]
struct Obstructions {
    /// The first that needs another way.
    crowded: Option<usize>,
    /// The first that the robot must not drive to.
    blocked: Option<usize>,
}

fn sigma_of(waypoint: &Waypoint) -> f64 {
    (0.5 * waypoint.covariance.diagonal().xy().sum()).sqrt()
}

impl Situation<'_> {
    fn ahead(&self) -> &[Waypoint] {
        &self.plan.waypoints[self.passed..]
    }

    /// The planned speed after so many waypoints, m/s.
    fn speed(&self, index: usize) -> f64 {
        let pair = self.ahead().get(index..index + 2);
        pair.map_or(0.0, |pair| (pair[1].pose.position() - pair[0].pose.position()).norm() / self.settings.robot.step)
    }

    /// Metres along the plan to a waypoint ahead.
    fn way_to(&self, index: usize) -> f64 {
        (0..index).map(|index| self.speed(index)).sum::<f64>() * self.settings.robot.step
    }

    /// Adds the limits ahead to the envelope, and gives the pace that keeps all of it.
    pub(super) fn lookahead(
        &self,
        surroundings: &Surroundings,
        limits: &SpeedLimits,
        envelope: &mut Envelope,
    ) -> Lookahead {
        let sensed = self.scene.with_overlay(surroundings.overlay().cloned()).overlay_only();
        let Obstructions { crowded, blocked } =
            sensed.as_ref().map(|sensed| self.obstructions(sensed)).unwrap_or_default();
        let reach = envelope.stopping_distance(self.settings.robot.max_speed) + self.scene.footprint().outer();
        if let Some(index) = blocked {
            envelope.require(0.0, self.way_to(index) - STAND_OFF, Hindrance::Obstacle);
        }
        if let Some(index) = self.first_unseen(surroundings, reach) {
            envelope.require(0.0, self.way_to(index) - self.scene.footprint().outer(), Hindrance::Unseen);
        }
        self.require_zones(limits, reach, envelope);

        let planned_speed = self.speed(0).max(self.speed(1));
        // A turn on the spot gets no nearer to anything.
        let by_envelope = envelope.bound().filter(|_| planned_speed >= 0.01 * self.settings.robot.max_speed);
        let lowest = by_envelope.map(|bound| (bound.speed / planned_speed, bound.cause));
        let most = if crowded.is_some() { 1.0 } else { f64::INFINITY };
        Lookahead {
            pace: lowest.map_or(most, |(pace, _)| pace.min(most)),
            hindrance: lowest.filter(|(pace, _)| *pace < 1.0).map(|(_, cause)| cause),
            crowded_at: crowded.map(|index| self.ahead()[index].pose.position()),
            has_opened: self.has_opened(sensed.as_ref()),
        }
    }

    /// `sensed` has the sensed obstacles alone, if there are any.
    fn has_opened(&self, sensed: Option<&Scene>) -> bool {
        let planned_gaps = self.plan.sensed_gaps.iter().skip(self.passed);
        let has_opened = |(index, (waypoint, planned)): &(usize, (&Waypoint, &f64))| {
            **planned < AMPLE - OPENED
                && self.speed(*index) < SLOW_SHARE * self.settings.robot.max_speed
                && sensed.is_none_or(|sensed| sensed.gap_at(&waypoint.pose) > *planned + OPENED)
        };
        let steps = self.ahead().iter().zip(planned_gaps).enumerate().filter(has_opened).count();
        steps as f64 * self.settings.robot.step > SLOW_SECONDS
    }

    fn obstructions(&self, sensed: &Scene) -> Obstructions {
        let mut found = Obstructions::default();
        for (index, waypoint) in self.ahead().iter().enumerate().skip(1) {
            let planned =
                self.plan.sensed_gaps.get(self.passed + index).map_or(AMPLE, |gap| (gap - HYSTERESIS).min(AMPLE));
            let gap = sensed.gap_at(&waypoint.pose);
            if gap >= planned {
                continue;
            }
            if gap < (CROWDED_SIGMAS * sigma_of(waypoint)).max(self.speed(index) * self.settings.execution.latency) {
                found.crowded.get_or_insert(index);
            }
            if gap < BLOCKED_SIGMAS * sigma_of(waypoint) {
                found.blocked = Some(index);
                break;
            }
        }
        found
    }

    /// Without a map, the first waypoint within `reach` metres that no scan has shown.
    fn first_unseen(&self, surroundings: &Surroundings, reach: f64) -> Option<usize> {
        let (ahead, inner) = (self.ahead(), self.scene.footprint().inner());
        let away = |waypoint: &Waypoint| (waypoint.pose.position() - ahead[0].pose.position()).norm();
        let is_seen =
            |waypoint: &Waypoint| surroundings.has_seen(&surroundings.in_odometry(&waypoint.pose.position().xy()));
        let mut near = ahead.iter().take_while(|waypoint| self.settings.mapless && away(waypoint) < reach);
        near.position(|waypoint| away(waypoint) > inner && !is_seen(waypoint))
    }

    fn require_zones(&self, limits: &SpeedLimits, reach: f64, envelope: &mut Envelope) {
        // The robot is up to one step beyond the first waypoint.
        let mut way = -self.speed(0) * self.settings.robot.step;
        for (index, waypoint) in self.ahead().iter().enumerate() {
            if limits.is_empty() || way > reach {
                return;
            }
            if let Some(limit) =
                limits.near(&waypoint.pose.position().xy(), ZONE_SIGMAS * sigma_of(waypoint), self.settings)
            {
                envelope.require(limit, way, Hindrance::SpeedLimit);
            }
            way += self.speed(index) * self.settings.robot.step;
        }
    }
}
