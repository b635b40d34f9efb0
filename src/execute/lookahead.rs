//! Holds the rest of a plan against what the scans show: how fast the robot may go, and whether it needs another way.

use super::crossing::Crossing;
use super::reasons::Hindrance;
use super::surroundings::Surroundings;
use crate::belief::Vector;
use crate::roadmap::{Plan, Waypoint};
use crate::settings::Settings;
use crate::world::Scene;

/// A waypoint needs another way where a sensed obstacle is within this many of its standard deviations, and is not
/// driven to where one is within this many.
const SIGMAS: [f64; 2] = [4.5, 2.5];
/// Neither holds for a gap over this, m.
const AMPLE: f64 = 0.4;
/// Nor where the gap is within this of the one that was planned with, m. Scans are noisy.
const HYSTERESIS: f64 = 0.03;
/// The robot waits this far before a blocked waypoint, m.
const STAND_OFF: f64 = 0.3;
/// The share of the limit on acceleration that it brakes with.
const BRAKING: f64 = 0.6;

/// What lies ahead.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lookahead {
    /// The share of the plan's pace that the robot may go at, and why, where that is under 1.
    pub(super) limit: Option<(f64, Hindrance)>,
    /// Where a sensed obstacle has come too near the plan.
    pub(super) crowded_at: Option<Vector<3>>,
    /// The probability that the robot runs into something that moves.
    pub(super) risk: f64,
    /// Whether nothing at all is in the way, so that the robot may go faster than planned.
    pub(super) is_clear: bool,
}

/// A robot on its plan.
pub(super) struct Situation<'a> {
    pub(super) plan: &'a Plan,
    /// The index of the last waypoint passed.
    pub(super) passed: usize,
    pub(super) pace: f64,
    pub(super) now: f64,
    pub(super) scene: &'a Scene,
    pub(super) settings: &'a Settings,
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

    pub(super) fn lookahead(&self, surroundings: &mut Surroundings) -> Lookahead {
        let (crowded, blocked) = self.nearest_obstructions(surroundings);
        let (ahead, radius) = (self.ahead(), self.scene.footprint().outer());
        let crossing =
            Crossing { ahead, movers: surroundings.movers().collect(), now: self.now, radius, settings: self.settings };
        let passing =
            (!crossing.movers.is_empty()).then(|| crossing.best_move(self.pace, self.plan.max_collision_probability));
        let meeting = crossing.head_on_meeting();
        let limits = [
            blocked.map(|index| (self.pace_to_stop(index, STAND_OFF), Hindrance::Obstacle)),
            self.first_unseen(surroundings).map(|index| (self.pace_to_stop(index, radius), Hindrance::Unseen)),
            passing.as_ref().map(|passing| (passing.pace, Hindrance::Mover)),
        ];
        surroundings.meeting = meeting;
        Lookahead {
            is_clear: crowded.is_none() && limits.iter().all(Option::is_none),
            limit: limits.into_iter().flatten().filter(|limit| limit.0 < 1.0).min_by(|a, b| a.0.total_cmp(&b.0)),
            crowded_at: crowded.map(|index| ahead[index].pose.position()),
            risk: passing.map_or(0.0, |passing| passing.risk),
        }
    }

    /// The first waypoint ahead that needs another way, and the first that the robot must not drive to.
    fn nearest_obstructions(&self, surroundings: &Surroundings) -> (Option<usize>, Option<usize>) {
        let Some(sensed) = self.scene.with_overlay(surroundings.overlay().cloned()).overlay_only() else {
            return (None, None);
        };
        let mut crowded = None;
        for (index, waypoint) in self.ahead().iter().enumerate().skip(1) {
            let planned =
                self.plan.sensed_gaps.get(self.passed + index).map_or(AMPLE, |gap| (gap - HYSTERESIS).min(AMPLE));
            let gap = sensed.gap_at(&waypoint.pose);
            if gap < planned {
                let sigma = (0.5 * waypoint.covariance.diagonal().xy().sum()).sqrt();
                if gap < (SIGMAS[0] * sigma).max(self.speed(index) * self.settings.execution.latency) {
                    crowded = crowded.or(Some(index));
                }
                if gap < SIGMAS[1] * sigma {
                    return (crowded, Some(index));
                }
            }
        }
        (crowded, None)
    }

    /// Without a map, the first waypoint that no scan has shown, as far as the robot could need to stop.
    fn first_unseen(&self, surroundings: &Surroundings) -> Option<usize> {
        let (robot, ahead, footprint) = (&self.settings.robot, self.ahead(), self.scene.footprint());
        let stop = robot.max_speed
            * (self.settings.execution.latency + 0.5 * robot.max_speed / (BRAKING * robot.max_acceleration));
        let away = |waypoint: &Waypoint| (waypoint.pose.position() - ahead[0].pose.position()).norm();
        let mut near =
            ahead.iter().take_while(|waypoint| self.settings.mapless && away(waypoint) < stop + footprint.outer());
        near.position(|waypoint| {
            away(waypoint) > footprint.inner() && !surroundings.has_seen(&waypoint.pose.position().xy())
        })
    }

    /// The pace from which the robot can stop so many metres before a waypoint.
    fn pace_to_stop(&self, index: usize, before: f64) -> f64 {
        let Settings { robot, execution, .. } = self.settings;
        let way = ((0..index).map(|index| self.speed(index)).sum::<f64>() * robot.step - before).max(0.0);
        let (braking, lag) = (BRAKING * robot.max_acceleration, BRAKING * robot.max_acceleration * execution.latency);
        let speed = self.speed(0).max(self.speed(1));
        // A turn on the spot gets no nearer.
        if speed < 0.01 * robot.max_speed { 1.0 } else { ((2.0 * braking * way + lag * lag).sqrt() - lag) / speed }
    }
}
