//! What the executor holds, and the ways in which a mission ends.

use std::any::Any;
use std::sync::Arc;

use crate::belief::{Twist, Vector};
use crate::execute::base::{Bumps, Deadband, Delay, Throttle};
use crate::execute::envelope::SpeedLimits;
use crate::execute::filter_state::Trust;
use crate::execute::guard::Guard;
use crate::execute::mission::{Behaviour, Event, Mission, Period};
use crate::execute::reasons::{ReplanReason, StopReason};
use crate::execute::risk_monitor::RiskMonitor;
use crate::execute::watchdog::Watchdog;
use crate::execute::{Pilot, Senses};
use crate::roadmap::{Connect, Plan};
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
    pub(super) senses: Senses,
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
    pub(super) delay: Delay,
    pub(super) deadband: Deadband,
    pub(super) bumps: Bumps,
    /// The direction of a bump since the last tick.
    pub(super) bumped: Option<Vector<2>>,
    pub(super) limits: SpeedLimits,
    pub(super) is_paused: bool,
}

impl Executor {
    pub(crate) fn new(pilot: Box<dyn Pilot>, connector: Arc<dyn Connect>, scene: Arc<Scene>) -> Self {
        Self {
            pilot,
            senses: Senses::default(),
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
            delay: Delay::default(),
            deadband: Deadband::default(),
            bumps: Bumps::default(),
            bumped: None,
            limits: SpeedLimits::default(),
            is_paused: false,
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
        let mission = self.mission.as_ref().filter(|mission| matches!(mission.behaviour, Behaviour::Follow))?;
        Some((mission.plan.as_ref()?, mission.passed(&*self.pilot)))
    }

    pub(crate) fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The sensed obstacles for a query to avoid, if there are any.
    pub(crate) fn overlay(&self) -> Option<Arc<Overlay>> {
        self.senses.surroundings.overlay().cloned()
    }

    /// Slows down and asks for a new plan.
    pub(crate) fn abandon_plan(&mut self, reason: ReplanReason) {
        if let Some(mission) = &mut self.mission {
            mission.behaviour = Behaviour::Brake(reason);
        }
    }

    /// The time of the last tick, or before the first of the last odometry.
    pub(super) fn now(&self) -> f64 {
        self.ticked_at.unwrap_or(self.watchdog.odometry.heard_at)
    }

    /// Refuses unless the odometry and every source of obstacles report, and no scanner is mounted grossly wrong.
    pub(super) fn require_input(&self, time: f64) -> Result<(), StopReason> {
        self.require_sources(time)?;
        self.watchdog.require_odometry(time, &self.settings)
    }

    fn require_sources(&self, time: f64) -> Result<(), StopReason> {
        self.watchdog.require_sources(time, &self.settings)?;
        self.senses
            .localising
            .fault()
            .map_or(Ok(()), |(source, fault)| Err(StopReason::WrongMount(source.clone(), fault)))
    }

    /// Refuses unless the sensors report and the belief is trusted.
    pub(super) fn require_sensors(&self, time: f64) -> Result<(), StopReason> {
        self.require_sources(time)?;
        match (self.pilot.trust(), self.senses.localising.rivals()) {
            (Trust::Trusted, _) => self.watchdog.require_odometry(time, &self.settings),
            (_, rivals @ 2..) => Err(StopReason::AmbiguousPose(rivals)),
            (Trust::Unknown, _) => Err(StopReason::NoPose),
            (Trust::Lost, _) => Err(StopReason::Lost),
        }
    }

    /// Whether the robot waits for stale input to come back.
    pub(super) fn may_await_input(&self) -> bool {
        self.settings.execution.resume_timeout > 0.0 && self.pilot.layout().capabilities.stops
    }

    pub(super) fn period(&mut self, time: f64, dt: f64) -> Period<'_> {
        Period {
            time,
            dt,
            delay: self.delay.seconds(&self.settings),
            latency: self.delay.latency(&self.settings),
            pilot: &mut *self.pilot,
            senses: &mut self.senses,
            guard: &self.guard,
            limits: &self.limits,
            risk_monitor: &mut self.risk_monitor,
            connector: &*self.connector,
            scene: &self.scene,
            settings: &self.settings,
        }
    }

    pub(super) fn require_certainty(&self) -> Result<(), StopReason> {
        let sigma = self.pilot.belief().covariance.diagonal().xyz().max().sqrt();
        if sigma <= self.settings.execution.max_position_sigma { Ok(()) } else { Err(StopReason::TooUncertain(sigma)) }
    }

    /// Cancels the plan. The next tick commands zero.
    pub fn stop(&mut self) {
        self.ending = Some(self.end(None));
    }

    pub(super) fn end(&mut self, event: Option<Event>) -> Tick {
        self.mission = None;
        Tick { command: Some(Twist::default()), event }
    }

    pub(super) fn is_active(&self) -> bool {
        self.mission.is_some()
    }
}
