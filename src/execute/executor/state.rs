//! What the executor holds, and the ways in which a mission ends.

use std::any::Any;
use std::sync::Arc;

use crate::belief::Twist;
use crate::execute::filter_state::Trust;
use crate::execute::guard::Guard;
use crate::execute::mission::{Event, Mission, Phase};
use crate::execute::reasons::{ReplanReason, StopReason};
use crate::execute::risk_monitor::RiskMonitor;
use crate::execute::throttle::Throttle;
use crate::execute::watchdog::Watchdog;
use crate::execute::{Pilot, Scanning};
use crate::roadmap::{Connect, Failure, Plan};
use crate::settings::Settings;
use crate::world::{Overlay, Scene};

/// What the executor has to say at one control period.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Tick {
    /// The velocity to command, or `None` while the executor is idle and leaves the robot alone.
    pub command: Option<Twist>,
    /// What has happened, if anything.
    pub event: Option<Event>,
}

/// Estimates where the robot is, and drives plans. It has no clock, thread or I/O of its own.
///
/// Times are seconds on any one clock. Call [`tick`](Self::tick) at `execution.rate`, also while the robot is idle,
/// and [`measure`](Self::measure) as measurements come.
pub struct Executor {
    pub(super) pilot: Box<dyn Pilot>,
    pub(super) scanning: Scanning,
    pub(super) guard: Guard,
    pub(super) risk_monitor: RiskMonitor,
    /// Judges the rest of a plan.
    pub(super) connector: Arc<dyn Connect>,
    pub(super) settings: Arc<Settings>,
    pub(super) scene: Arc<Scene>,
    pub(super) mission: Option<Mission>,
    /// The last tick of a mission that was ended between two ticks.
    pub(super) ending: Option<Tick>,
    pub(super) ticked_at: Option<f64>,
    pub(super) watchdog: Watchdog,
    pub(super) throttle: Throttle,
    /// Until then the robot turns on the spot, to observe.
    pub(super) turning_until: Option<f64>,
}

impl Executor {
    pub(crate) fn new(pilot: Box<dyn Pilot>, connector: Arc<dyn Connect>, scene: Arc<Scene>) -> Self {
        Self {
            pilot,
            scanning: Scanning::default(),
            guard: Guard::default(),
            risk_monitor: RiskMonitor::default(),
            settings: connector.profile().settings.clone(),
            connector,
            scene,
            mission: None,
            ending: None,
            ticked_at: None,
            watchdog: Watchdog::default(),
            throttle: Throttle::default(),
            turning_until: None,
        }
    }

    /// Takes over the world and settings of `other`. With another kind of robot it stops and starts afresh.
    pub(crate) fn refit(&mut self, other: Self, robot: &dyn Any) {
        self.scene = other.scene.with_fix_variances(*self.scene.fix_variances()).into();
        (self.settings, self.connector) = (other.settings, other.connector);
        if !self.pilot.refit(robot) {
            self.pilot = other.pilot;
            if self.mission.is_some() {
                self.fail(StopReason::ModelChanged.into());
            }
        }
    }

    /// The plan that is being followed, and the index of the last waypoint passed.
    pub(crate) fn remainder(&self) -> Option<(&Plan, usize)> {
        let mission = self.mission.as_ref().filter(|mission| matches!(mission.phase, Phase::Following))?;
        Some((&mission.plan, mission.passed(&*self.pilot)))
    }

    pub(crate) fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The sensed obstacles for a query to avoid, if there are any.
    pub(crate) fn overlay(&self) -> Option<Arc<Overlay>> {
        self.scanning.surroundings.overlay().cloned()
    }

    /// Slows down and asks for a new plan.
    pub(crate) fn abandon_plan(&mut self, reason: ReplanReason) {
        if let Some(mission) = &mut self.mission {
            mission.phase = Phase::Slowing(reason);
        }
    }

    /// Refuses unless the sensors report and the belief is trusted.
    pub(super) fn require_sensors(&self, time: f64) -> Result<(), StopReason> {
        self.watchdog.require_scans(time, &self.settings)?;
        match (self.pilot.trust(), self.scanning.localiser.rivals()) {
            (Trust::Trusted, _) => self.watchdog.require_odometry(time, &self.settings),
            (_, rivals @ 2..) => Err(StopReason::AmbiguousPose(rivals)),
            (Trust::Unknown, _) => Err(StopReason::NoPose),
            (Trust::Lost, _) => Err(StopReason::Lost),
        }
    }

    pub(super) fn require_certainty(&self) -> Result<(), StopReason> {
        let sigma = self.pilot.belief().covariance.diagonal().xyz().max().sqrt();
        if sigma <= self.settings.execution.max_position_sigma { Ok(()) } else { Err(StopReason::TooUncertain(sigma)) }
    }

    /// Gives up, as when no new plan was found. The next tick commands zero, and reports the failure.
    ///
    /// Where the executor has asked for a plan and sensed obstacles leave none, it waits before them and asks again,
    /// for up to `execution.blocked_timeout`.
    pub fn fail(&mut self, failure: Failure) {
        if !self.waits_out(&failure) {
            self.ending = Some(self.end(Some(Event::Stopped(failure))));
        }
    }

    /// Takes a failure as the answer to its request, if sensed obstacles may be the cause. Returns whether it did.
    pub(crate) fn waits_out(&mut self, failure: &Failure) -> bool {
        let may_pass = failure.kind.is_obstruction() && self.scanning.surroundings.overlay().is_some();
        let mission = self.mission.as_mut().filter(|mission| may_pass && mission.repair.is_open());
        mission.map(|mission| mission.repair.close(self.pilot.time(), Some(failure.clone()))).is_some()
    }

    /// Cancels the plan. The next tick commands zero.
    pub fn stop(&mut self) {
        self.ending = Some(self.end(None));
    }

    pub(super) fn end(&mut self, event: Option<Event>) -> Tick {
        (self.mission, self.turning_until) = (None, None);
        Tick { command: Some(Twist::default()), event }
    }

    pub(super) fn is_active(&self) -> bool {
        self.mission.is_some() || self.turning_until.is_some()
    }
}
