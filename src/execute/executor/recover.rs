//! What the executor does where there is no plan: it waits, recovers, or gives up.

use super::Executor;
use crate::execute::filter_state::Trust;
use crate::execute::mission::{Behaviour, Event, Mission, exploring, observing};
use crate::execute::reasons::{Recovery, Silence, StopReason};
use crate::roadmap::{Failure, FailureKind};

/// A robot that is too unsure of its pose for a plan observes this many times, or explores this many times.
const MAX_OBSERVATIONS: u32 = 6;
const MAX_EXPLORATIONS: u32 = 5;

impl Executor {
    /// Gives up, as when no new plan was found. The next tick commands zero, and reports the failure.
    ///
    /// Where the executor has asked for a plan and sensed obstacles leave none, it waits before them and asks again,
    /// for up to `execution.blocked_timeout`. Where its input has gone stale meanwhile, it waits for that.
    pub fn fail(&mut self, failure: Failure) {
        let has_asked = self.mission.as_ref().is_some_and(|mission| mission.repair.is_open());
        if !(self.waits_out(&failure) || has_asked && self.awaits_input(&failure)) {
            self.ending = Some(self.end(Some(Event::Stopped(failure))));
        }
    }

    /// Tries to remove the cause for which a goal has no plan, and returns whether it does. It then asks for the plan
    /// again with [`Event::Replan`]. If it returns false, call [`fail`](Self::fail).
    ///
    /// It waits for stale input. A robot that is unsure of its pose stands and observes. One for which several places
    /// explain the scans drives a short way through space that they show to be free.
    pub fn recover(&mut self, failure: &Failure) -> bool {
        self.awaits_input(failure) || (failure.kind == FailureKind::NotLocalised && self.looks_for_pose())
    }

    /// Takes a failure as the answer to its request, if sensed obstacles may be the cause. Returns whether it did.
    pub(crate) fn waits_out(&mut self, failure: &Failure) -> bool {
        let has_obstacles = self.senses.surroundings.overlay().is_some();
        let may_pass =
            |mission: &&mut Mission| mission.repair.is_open() && (has_obstacles || mission.repair.is_among_obstacles);
        let Some(mission) = self.mission.as_mut().filter(may_pass).filter(|_| failure.kind.is_obstruction()) else {
            return false;
        };
        mission.repair.close(self.pilot.time(), Some(failure.clone()));
        true
    }

    fn awaits_input(&mut self, failure: &Failure) -> bool {
        let now = self.now();
        let Err(StopReason::Stale(outage)) = self.require_input(now) else { return false };
        let has_come = outage.silence != Silence::Seconds(f64::INFINITY);
        if failure.kind != FailureKind::SensorTimeout || !has_come || !self.may_await_input() {
            return false;
        }
        let mission = self.mission.get_or_insert_with(|| Mission::new(Behaviour::AwaitPlan, now));
        if !matches!(mission.behaviour, Behaviour::AwaitInput { .. }) {
            mission.behaviour = Behaviour::AwaitInput { since: now, outage };
        }
        self.ending = None;
        true
    }

    fn looks_for_pose(&mut self) -> bool {
        let (now, layout, corrections) = (self.now(), self.pilot.layout(), self.record().corrections);
        let pivots = layout.is_ground_robot() && layout.capabilities.turns_on_the_spot;
        let is_watchful = self.settings.sensors.show_obstacles();
        let (recovery, most) = match self.pilot.trust() {
            Trust::Trusted => (Recovery::Observe, MAX_OBSERVATIONS),
            _ if self.senses.localising.rivals() > 1 && pivots && is_watchful => (Recovery::Explore, MAX_EXPLORATIONS),
            _ => return false,
        };
        let mut mission = self.mission.take().unwrap_or_else(|| Mission::new(Behaviour::AwaitPlan, now));
        let is_under_way = matches!(mission.behaviour, Behaviour::Recover(..));
        let may = is_under_way || mission.tries.observations < most;
        if may && !is_under_way {
            let is_silent = mission.tries.corrections.replace(corrections) == Some(corrections);
            // Without a sensor for the guard, only a disc can turn wherever it stands.
            let can_turn = pivots && (is_watchful || !self.scene.footprint().is_polygon());
            let manoeuvre = match recovery {
                Recovery::Explore => exploring(&self.period(now, 0.0)),
                _ => observing(is_silent && can_turn && self.settings.sensors.pose_fix.enabled, &self.settings),
            };
            mission.tries.observations += 1;
            (mission.plan, mission.behaviour, self.ending) = (None, Behaviour::Recover(recovery, manoeuvre), None);
        }
        self.mission = Some(mission);
        may
    }
}
