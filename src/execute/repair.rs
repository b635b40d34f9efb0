//! When to ask for a new way round a sensed obstacle, and when to stop waiting for one.

use super::reasons::{Hindrance, StopReason};
use crate::belief::Vector;
use crate::roadmap::Failure;
use crate::settings::ExecutionSettings;

/// The least seconds between two requests: after a plan, and after a refusal.
const PAUSE_AFTER_PLAN: f64 = 0.15;
const PAUSE_AFTER_REFUSAL: f64 = 0.4;
/// A robot that has been held for this long since its last request asks for another way, s.
const REPLAN_AFTER_HELD: f64 = 0.6;
/// It counts as held under this speed, m/s, and as free again once it has got this far, m.
const HELD_SPEED: f64 = 0.05;
const FREE_AFTER: f64 = 0.6;
/// A detour of up to this many seconds is taken at once. Before a longer one, the robot waits for a person for at most
/// this share of `execution.blocked_timeout`.
const SHORT_DETOUR: f64 = 6.0;
const WAITING_SHARE: f64 = 0.8;

/// The requests for one goal.
#[derive(Debug, Default)]
pub(super) struct Repair {
    /// When the request that is still open was made.
    asked_at: Option<f64>,
    /// Whether there were sensed obstacles then. They may have gone by the time of its answer.
    pub(super) is_among_obstacles: bool,
    /// Whether it is someone who stands in the plan's way.
    pub(super) is_for_person: bool,
    /// No request is made before this time.
    not_before: f64,
    /// Why the last request found no plan.
    refusal: Option<Failure>,
    /// Where the robot is held, the seconds for which it has been, and those since the last request.
    held_at: Vector<3>,
    seconds_held: f64,
    seconds_since_request: f64,
}

impl Repair {
    pub(super) fn is_open(&self) -> bool {
        self.asked_at.is_some()
    }

    pub(super) fn was_refused(&self) -> bool {
        self.refusal.is_some()
    }

    /// Whether the robot has been held for so long that another way is worth a try.
    pub(super) fn is_stuck(&self) -> bool {
        self.seconds_since_request > REPLAN_AFTER_HELD
    }

    pub(super) fn held_for(&self) -> f64 {
        self.seconds_held
    }

    /// Whether to go on waiting for a person, and not take a way round that costs so many seconds more. To wait for as
    /// long as the detour would take never loses more than twice what the best choice does.
    pub(super) fn prefers_to_wait(&self, detour: f64, settings: &ExecutionSettings) -> bool {
        self.is_for_person
            && detour > SHORT_DETOUR
            && self.seconds_held < detour.min(WAITING_SHARE * settings.blocked_timeout)
    }

    /// Opens a request, unless one is open or it is too soon.
    pub(super) fn ask(&mut self, now: f64, settings: &ExecutionSettings) -> bool {
        let may = self.asked_at.map_or(now >= self.not_before, |asked_at| now - asked_at > settings.replan_timeout);
        if may {
            self.open(now);
        }
        may
    }

    pub(super) fn open(&mut self, now: f64) {
        (self.asked_at, self.seconds_since_request) = (Some(now), 0.0);
    }

    /// Closes the request, with the reason if it found no plan.
    pub(super) fn close(&mut self, now: f64, refusal: Option<Failure>) {
        let pause = if refusal.is_some() { PAUSE_AFTER_REFUSAL } else { PAUSE_AFTER_PLAN };
        (self.asked_at, self.not_before, self.refusal) = (None, now + pause, refusal);
    }

    /// Counts `dt` seconds of a robot that `cause` slows down. Fails once it has stood for too long.
    pub(super) fn hold(
        &mut self,
        cause: Hindrance,
        position: Vector<3>,
        speed: f64,
        dt: f64,
        settings: &ExecutionSettings,
    ) -> Result<(), StopReason> {
        if (position - self.held_at).norm() > FREE_AFTER {
            (self.held_at, self.seconds_held, self.seconds_since_request) = (position, 0.0, 0.0);
        }
        if speed < HELD_SPEED {
            self.seconds_held += dt;
            self.seconds_since_request += dt;
        }
        if self.seconds_held <= settings.blocked_timeout {
            return Ok(());
        }
        Err(StopReason::Blocked { waited: settings.blocked_timeout, by: cause, refusal: self.refusal.take() })
    }
}
