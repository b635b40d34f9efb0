//! The supervisor: a state machine that decides when the robot drives, waits for a new plan, or stops.

#[cfg(feature = "ros")]
mod for_node;

use std::any::Any;
use std::sync::Arc;

use super::guard::Guard;
use super::mission::{Event, Mission, Period, Phase};
use super::senses::{Senses, check_speed};
use super::throttle::Throttle;
use super::track::Trust;
use super::vigil::Vigil;
use super::watch::stray;
use super::{INSTANT, Pilot, Scanning};
use crate::Error;
use crate::belief::{Belief, Twist, Vector};
use crate::roadmap::{Connect, Failure, FailureKind, Goal, Plan, Query};
use crate::sensor::{Measurement, NO_HEADING, Reading, checked_covariance};
use crate::settings::Settings;
use crate::world::{Overlay, Scene};

/// A clock may step back by the first of these with no effect, and by the second at the cost of a new plan, s.
const CLOCK_STEPS: [f64; 2] = [0.1, 1.0];

/// The turn rate of a robot that turns to observe, rad/s.
const OBSERVING_TURN: f64 = 0.5;

/// What the executor has to say at one control period.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Tick {
    /// The velocity to command, or `None` while the executor is idle and leaves the robot alone.
    pub command: Option<Twist>,
    /// What has happened, if anything.
    pub event: Option<Event>,
}

/// How far the robot is on its way to a goal.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Along the plan, m.
    pub distance_remaining: f64,
    /// Seconds.
    pub time_remaining: f64,
    /// How often the executor has asked for a new plan to this goal.
    pub replans: usize,
    /// That of the plan, together with that of running into something that moves.
    pub collision_probability: f64,
    /// The same for the rest of the way alone, by the robot's present belief and the measurements that still come.
    pub remaining_risk: f64,
}

/// Estimates where the robot is, and drives plans. It has no clock, thread or I/O of its own.
///
/// Times are seconds on any one clock. Call [`tick`](Self::tick) at `execution.rate`, also while the robot is idle,
/// and [`measure`](Self::measure) as measurements come.
pub struct Executor {
    pilot: Box<dyn Pilot>,
    scanning: Scanning,
    guard: Guard,
    vigil: Vigil,
    /// Judges the rest of a plan.
    judge: Arc<dyn Connect>,
    settings: Arc<Settings>,
    scene: Arc<Scene>,
    mission: Option<Mission>,
    /// The last tick of a mission that was ended between two ticks.
    ending: Option<Tick>,
    ticked_at: Option<f64>,
    senses: Senses,
    throttle: Throttle,
    /// Until then the robot turns on the spot, to observe.
    turning_until: Option<f64>,
}

impl Executor {
    pub(crate) fn new(pilot: Box<dyn Pilot>, judge: Arc<dyn Connect>, scene: Arc<Scene>) -> Self {
        Self {
            pilot,
            scanning: Scanning::default(),
            guard: Guard::default(),
            vigil: Vigil::default(),
            settings: judge.profile().settings.clone(),
            judge,
            scene,
            mission: None,
            ending: None,
            ticked_at: None,
            senses: Senses::default(),
            throttle: Throttle::default(),
            turning_until: None,
        }
    }

    /// Takes over the world and settings of `other`. With another kind of robot it stops and starts afresh.
    pub(crate) fn refit(&mut self, other: Self, robot: &dyn Any) {
        self.scene = other.scene.with_fix_variances(*self.scene.fix_variances()).into();
        (self.settings, self.judge) = (other.settings, other.judge);
        if !self.pilot.refit(robot) {
            self.pilot = other.pilot;
            if self.mission.is_some() {
                self.fail(Failure::new(FailureKind::InvalidRequest, "the robot's model was changed on the way"));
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
    pub(crate) fn abandon_plan(&mut self, reason: String) {
        if let Some(mission) = &mut self.mission {
            mission.phase = Phase::Slowing(Event::Replan(reason));
        }
    }

    /// Says where the robot is. Whatever was measured before no longer counts.
    pub fn initialise(&mut self, time: f64, belief: &Belief) -> Result<(), Error> {
        let covariance = checked_covariance(belief, &self.settings.start.variances())?;
        if !time.is_finite() {
            return Err(Error::invalid("the time of the first pose is not finite"));
        }
        let time = self.ticked_at.map_or(time, |now| time.min(now + self.settings.execution.period()));
        self.pilot.initialise(time, &belief.pose, &covariance);
        self.vigil = Vigil::default();
        self.scanning.relocate(time, &belief.pose);
        Ok(())
    }

    /// Fuses a measurement at its time of capture. Outliers are passed over in silence.
    ///
    /// An error says why the measurement, or one of its observations, was dropped. The executor carries on.
    ///
    /// A scan is matched before this returns. That takes a fraction of a millisecond, or up to a second or two while
    /// the robot searches the map for its pose.
    pub fn measure(&mut self, captured_at: f64, measurement: Measurement) -> Result<(), Error> {
        let outcome = self.receive(captured_at, measurement);
        self.scanning.work(&mut *self.pilot, &self.settings, &self.scene);
        outcome
    }

    /// As [`Self::measure`], but a scan is left for a task to match.
    pub(crate) fn receive(&mut self, captured_at: f64, measurement: Measurement) -> Result<(), Error> {
        if !captured_at.is_finite() {
            return Err(Error::invalid("the time of capture is not finite"));
        }
        self.senses.admit(&measurement, self.ticked_at.map_or(0.0, |now| now - captured_at), &self.settings)?;
        let (reading, mut complaint) = self.settings.sensors.read(&measurement, &self.scene)?;
        match &reading {
            Reading::Odometry { twist, .. } => {
                check_speed(twist, &self.settings)?;
                self.senses.odometry.take(captured_at);
                self.throttle.read(twist, &self.settings);
            }
            Reading::Fix(fix) => {
                if let Some((_, covariance)) = fix.stated().filter(|_| self.settings.sensors.pose_fix.enabled) {
                    self.expect_fixes(covariance.diagonal());
                }
                let lacks_heading = fix.stated().is_some_and(|(_, covariance)| covariance[(3, 3)] >= NO_HEADING);
                if lacks_heading && self.pilot.layout().has_heading() && self.pilot.trust() != Trust::Trusted {
                    complaint =
                        Some(Error::invalid("the pose fix holds no heading, so the robot needs an initial pose"));
                }
            }
            Reading::Scan(_) => self.senses.scans.take(captured_at),
            Reading::Match(_) => {}
        }
        self.scanning.read(&mut *self.pilot, &self.settings, &self.scene, captured_at, reading);
        complaint.map_or(Ok(()), Err)
    }

    /// From now on, plans count on no better pose fixes than these variances of (x, y, z, yaw).
    pub(crate) fn expect_fixes(&mut self, variances: Vector<4>) {
        self.scene = self.scene.with_fix_variances(variances).into();
    }

    /// How the fixes have gone so far.
    pub(crate) fn record(&self) -> super::Record {
        self.pilot.record()
    }

    /// Where the robot is, unless that is unknown or it is lost.
    pub fn belief(&self) -> Option<Belief> {
        (self.pilot.trust() == Trust::Trusted).then(|| self.pilot.belief())
    }

    /// The request for a plan from the present belief and velocity.
    ///
    /// Where the belief overlaps the map's obstacles a little, the request starts beside them.
    pub fn query(&self, goal: Goal) -> Result<Query, Failure> {
        self.require_senses(self.ticked_at.unwrap_or(self.senses.odometry.captured_at))?;
        let mut start = self.pilot.belief();
        start.pose = self.scene.freed(&start.pose, 0.8 * self.settings.execution.tube_margin);
        Ok(Query { start_velocity: self.pilot.velocity(), ..Query::new(start, goal) })
    }

    fn require_senses(&self, time: f64) -> Result<(), Failure> {
        self.senses.require_scans(time, &self.settings)?;
        let message = match (self.pilot.trust(), self.scanning.localiser.rivals()) {
            (Trust::Trusted, _) => return self.senses.require_odometry(time, &self.settings),
            (_, rivals @ 2..) => {
                format!("{rivals} places explain the scans equally well: move the robot, or give it an initial pose")
            }
            (Trust::Unknown, _) => "the robot's pose is not known yet: give it an initial pose".into(),
            (Trust::Lost, _) => "the robot is lost: its sensors contradict its pose".into(),
        };
        Err(Failure::new(FailureKind::NotLocalised, message))
    }

    fn require_certainty(&self) -> Result<(), Failure> {
        let sigma = self.pilot.belief().covariance.diagonal().xyz().max().sqrt();
        if sigma <= self.settings.execution.max_position_sigma {
            return Ok(());
        }
        let message = format!("the position is uncertain by {sigma:.2} m, past `execution.max_position_sigma`");
        Err(Failure::new(FailureKind::NotLocalised, message))
    }

    /// Starts on a plan, or swaps to it without stopping.
    ///
    /// A plan that does not start where the robot is, is refused. A robot that is under way then stops.
    pub fn follow(&mut self, time: f64, plan: Plan) -> Result<(), Failure> {
        self.take_up(time, plan, false)
    }

    /// As [`Self::follow`]. With `is_own`, the plan was made from [`Self::query`], so a robot that is not at its start
    /// has moved on meanwhile, and asks for another from rest.
    pub(crate) fn take_up(&mut self, time: f64, plan: Plan, is_own: bool) -> Result<(), Failure> {
        let tolerance = self.settings.plan.goal_tolerance;
        let same_goal = |mission: &Mission| (mission.plan.goal.position - plan.goal.position).norm() <= tolerance;
        // A repair that came too late is asked for again, from rest.
        let is_repair = self
            .mission
            .as_ref()
            .is_some_and(|it| same_goal(it) && it.repair.is_open() && matches!(it.phase, Phase::Following));
        let phase = match self.join(time, &plan).map(|()| stray(&*self.pilot, &self.settings.execution)) {
            Ok(None) => Ok(Phase::Following),
            Ok(Some(how)) if is_own || is_repair => Ok(Phase::Slowing(Event::Replan(how))),
            Ok(Some(how)) => Err(Failure::new(
                FailureKind::InvalidRequest,
                format!("the plan does not start where the robot is: {how}"),
            )),
            Err(failure) => Err(failure),
        };
        let phase = phase.inspect_err(|failure| {
            if self.mission.is_some() {
                self.fail(failure.clone());
            }
        })?;
        let mut mission = self.mission.take().filter(same_goal).unwrap_or_else(|| Mission::new(plan.clone(), time));
        (mission.plan, mission.phase) = (plan, phase);
        mission.repair.close(time, None);
        self.vigil.begin_plan();
        (self.mission, self.ending, self.turning_until) = (Some(mission), None, None);
        Ok(())
    }

    fn join(&mut self, time: f64, plan: &Plan) -> Result<(), Failure> {
        let invalid = |message| Err(Failure::new(FailureKind::InvalidRequest, message));
        if !time.is_finite() {
            return invalid("the time is not finite");
        }
        self.require_senses(time)?;
        self.require_certainty()?;
        if self.pilot.join(plan) { Ok(()) } else { invalid("the plan is for another kind of robot") }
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

    fn end(&mut self, event: Option<Event>) -> Tick {
        (self.mission, self.turning_until) = (None, None);
        Tick { command: Some(Twist::default()), event }
    }

    /// How far the robot is on its way, or `None` while it is idle.
    pub fn progress(&self) -> Option<Progress> {
        let mission @ Mission { plan, replans, .. } = self.mission.as_ref()?;
        let (passed, with_movers) =
            (mission.passed(&*self.pilot), |risk: f64| risk + (1.0 - risk) * mission.mover_risk);
        let legs = plan.waypoints.windows(2).skip(passed);
        Some(Progress {
            distance_remaining: legs
                .fold(0.0, |sum, leg| sum + (leg[1].pose.position() - leg[0].pose.position()).norm()),
            time_remaining: self.pilot.time_remaining(),
            replans: *replans,
            collision_probability: with_movers(plan.collision_probability),
            remaining_risk: with_movers(self.vigil.remaining_risk(plan, passed)),
        })
    }

    /// Runs one control period.
    pub fn tick(&mut self, time: f64) -> Tick {
        let time = self.ticked_at.filter(|last| (time..=time + CLOCK_STEPS[0]).contains(last)).unwrap_or(time);
        let outcome = self.keep_time(time).and_then(|dt| self.supervise(time, dt));
        let tick = match outcome {
            Ok(tick) => tick,
            Err(failure) if self.is_active() => self.end(Some(Event::Stopped(failure))),
            Err(_) => Tick::default(),
        };
        let tick = self.ending.take().unwrap_or(tick);
        match tick.command {
            Some(command) if self.is_active() => self.throttle.record(time, &command, &self.settings),
            Some(_) => {
                self.pilot.halt();
                self.throttle = Throttle::default();
            }
            None => {}
        }
        if let Some(command) = tick.command.filter(|_| self.settings.sensors.lidar.avoids()) {
            self.guard.record(time, command);
        }
        tick
    }

    fn is_active(&self) -> bool {
        self.mission.is_some() || self.turning_until.is_some()
    }

    /// Brings the belief up to this time, and gives the seconds that the next command may take to be reached.
    fn keep_time(&mut self, time: f64) -> Result<f64, Failure> {
        if !time.is_finite() {
            return Err(Failure::new(FailureKind::InvalidRequest, "the time is not finite"));
        }
        let (period, last) = (self.settings.execution.period(), self.ticked_at.replace(time));
        let elapsed = last.map_or(period, |last| time - last);
        // Before the first tick there was no clock to hold the stamps against.
        let is_early = last.is_none() && self.senses.odometry.captured_at > time + self.settings.execution.max_delay;
        if elapsed < -INSTANT || is_early {
            self.pilot.rewind(time);
            self.scanning.rewind(time);
            self.throttle = Throttle::default();
            let cause = format!("the clock jumped back by {:.3} s", -elapsed);
            if is_early || -elapsed > CLOCK_STEPS[1] {
                self.senses = Senses::default();
                return Err(Failure::new(FailureKind::Unknown, cause));
            }
            self.senses.shift(elapsed);
            if self.remainder().is_some() {
                self.abandon_plan(cause);
            }
            return Ok(period);
        }
        self.pilot.predict(time);
        Ok(if elapsed > period - INSTANT { period } else { elapsed })
    }

    fn supervise(&mut self, time: f64, dt: f64) -> Result<Tick, Failure> {
        if !self.is_active() {
            return Ok(Tick::default());
        }
        self.require_senses(time)?;
        if let Some(until) = self.turning_until {
            let rate = if time < until { OBSERVING_TURN.min(self.settings.robot.max_turn_rate) } else { 0.0 };
            let command = self.pilot.approach(&Twist { yaw: rate, ..Twist::default() }, dt.max(INSTANT));
            let has_ended = time >= until && command == Twist::default();
            return Ok(if has_ended { self.end(None) } else { Tick { command: Some(command), event: None } });
        }
        self.require_certainty()?;
        let Some(mission) = &mut self.mission else { return Ok(Tick::default()) };
        let (command, event) = match dt < INSTANT {
            true => (self.pilot.velocity(), None),
            false => {
                let Self { pilot, scanning, guard, vigil, judge, scene, settings, .. } = self;
                let (pilot, judge) = (&mut **pilot, &**judge);
                pilot.set_throttle(self.throttle.share());
                mission.drive(&mut Period { time, dt, pilot, scanning, guard, vigil, judge, scene, settings })?
            }
        };
        if !command.vector().iter().all(|value| value.is_finite()) {
            return Err(Failure::new(FailureKind::Unknown, "the robot's model gave a command that is not finite"));
        }
        Ok(if event == Some(Event::Arrived) { self.end(event) } else { Tick { command: Some(command), event } })
    }
}
