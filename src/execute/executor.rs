//! The supervisor: a state machine that decides when the robot drives, waits for a new plan, or stops.

use std::any::Any;
use std::sync::Arc;

use super::guard::Guard;
use super::mission::{Event, Mission, Period, Phase};
use super::track::Trust;
use super::vigil::Vigil;
use super::watch::stray;
use super::{INSTANT, Pilot, Scanning};
use crate::Error;
use crate::belief::{Belief, Twist};
use crate::roadmap::{Connect, Failure, FailureKind, Goal, Plan, Query};
use crate::sensor::{Measurement, NO_HEADING, Reading, checked_covariance};
use crate::settings::Settings;
use crate::world::{Overlay, Scene};

/// Odometry past this many times the robot's limits is a glitch.
const MAX_OVERSPEED: f64 = 10.0;

/// The robot stops when the lidar has been silent for this many seconds, and for this many of its periods.
const SCAN_TIMEOUT: [f64; 2] = [0.5, 3.5];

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
    odometry_at: f64,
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
            odometry_at: f64::NEG_INFINITY,
        }
    }

    /// Takes over the world and settings of `other`. With another kind of robot it stops and starts afresh.
    pub(crate) fn refit(&mut self, other: Self, robot: &dyn Any) {
        (self.settings, self.scene, self.judge) = (other.settings, other.scene, other.judge);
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
        self.check_age(captured_at)?;
        let (reading, mut complaint) = self.settings.sensors.read(&measurement, &self.scene)?;
        match &reading {
            Reading::Odometry { twist, .. } => {
                check_speed(twist, &self.settings)?;
                self.odometry_at = self.odometry_at.max(captured_at);
            }
            Reading::Fix(fix) => {
                let lacks_heading = fix.stated().is_some_and(|(_, covariance)| covariance[(3, 3)] >= NO_HEADING);
                if lacks_heading && self.pilot.layout().has_heading() && self.pilot.trust() != Trust::Trusted {
                    complaint =
                        Some(Error::invalid("the pose fix holds no heading, so the robot needs an initial pose"));
                }
            }
            Reading::Scan(_) | Reading::Match(_) => {}
        }
        self.scanning.read(&mut *self.pilot, &self.settings, &self.scene, captured_at, reading);
        complaint.map_or(Ok(()), Err)
    }

    fn check_age(&self, captured_at: f64) -> Result<(), Error> {
        if !captured_at.is_finite() {
            return Err(Error::invalid("the time of capture is not finite"));
        }
        let (age, execution) = (self.ticked_at.map_or(0.0, |now| now - captured_at), &self.settings.execution);
        if age > execution.max_delay + INSTANT {
            return Err(Error::invalid(format!("it is {age:.2} s old, past `execution.max_delay`")));
        }
        if -age > execution.max_delay + execution.period() {
            return Err(Error::invalid(format!("it is stamped {:.2} s in the future: do the clocks agree?", -age)));
        }
        Ok(())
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
    pub fn query(&self, goal: Goal) -> Result<Query, Failure> {
        self.require_senses(self.ticked_at.unwrap_or(self.odometry_at))?;
        Ok(Query { start_velocity: self.pilot.velocity(), ..Query::new(self.pilot.belief(), goal) })
    }

    fn require_senses(&self, time: f64) -> Result<(), Failure> {
        let (sensors, trust) = (&self.settings.sensors, self.pilot.trust());
        if sensors.lidar.enabled {
            let scanned_at = self.scanning.latest.as_ref().map_or(f64::NEG_INFINITY, |latest| latest.time);
            require_recent("scan", time - scanned_at, SCAN_TIMEOUT[0].max(SCAN_TIMEOUT[1] / sensors.lidar.rate))?;
        }
        let message = match (trust, self.scanning.localiser.rivals()) {
            (Trust::Trusted, _) if !sensors.odometry.enabled => return Ok(()),
            (Trust::Trusted, _) => {
                let timeout = self.settings.execution.odometry_timeout.max(2.0 / sensors.odometry.rate);
                return require_recent("odometry", time - self.odometry_at, timeout);
            }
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
        let tolerance = self.settings.plan.goal_tolerance;
        let same_goal = |mission: &Mission| (mission.plan.goal.position - plan.goal.position).norm() <= tolerance;
        // A repair that came too late is asked for again, from rest.
        let is_repair = self
            .mission
            .as_ref()
            .is_some_and(|it| same_goal(it) && it.repair.is_open() && matches!(it.phase, Phase::Following));
        let phase = match self.join(time, &plan).map(|()| stray(&*self.pilot, &self.settings.execution)) {
            Ok(None) => Ok(Phase::Following),
            Ok(Some(how)) if is_repair => Ok(Phase::Slowing(Event::Replan(how))),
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
        (self.mission, self.ending) = (Some(mission), None);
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
        self.mission = None;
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
            time_remaining: (plan.duration - self.pilot.clock()).max(0.0),
            replans: *replans,
            collision_probability: with_movers(plan.collision_probability),
            remaining_risk: with_movers(self.vigil.remaining_risk(plan, passed)),
        })
    }

    /// Runs one control period.
    pub fn tick(&mut self, time: f64) -> Tick {
        let outcome = self.keep_time(time).and_then(|dt| self.supervise(time, dt));
        let tick = match outcome {
            Ok(tick) => tick,
            Err(failure) if self.mission.is_some() => self.end(Some(Event::Stopped(failure))),
            Err(_) => Tick::default(),
        };
        let tick = self.ending.take().unwrap_or(tick);
        if self.mission.is_none() && tick.command.is_some() {
            self.pilot.halt();
        }
        if let Some(command) = tick.command.filter(|_| self.settings.sensors.lidar.avoids()) {
            self.guard.record(time, command);
        }
        tick
    }

    /// Brings the belief up to this time, and gives the seconds that the next command may take to be reached.
    fn keep_time(&mut self, time: f64) -> Result<f64, Failure> {
        if !time.is_finite() {
            return Err(Failure::new(FailureKind::InvalidRequest, "the time is not finite"));
        }
        let (period, last) = (self.settings.execution.period(), self.ticked_at.replace(time));
        let elapsed = last.map_or(period, |last| time - last);
        // Before the first tick there was no clock to hold the stamps against.
        if elapsed < -INSTANT || (last.is_none() && self.odometry_at > time + self.settings.execution.max_delay) {
            self.pilot.rewind(time);
            self.scanning.rewind(time);
            self.odometry_at = f64::NEG_INFINITY;
            return Err(Failure::new(FailureKind::Unknown, format!("the clock jumped back by {:.3} s", -elapsed)));
        }
        self.pilot.predict(time);
        Ok(if elapsed > period - INSTANT { period } else { elapsed })
    }

    fn supervise(&mut self, time: f64, dt: f64) -> Result<Tick, Failure> {
        if self.mission.is_none() {
            return Ok(Tick::default());
        }
        self.require_senses(time)?;
        self.require_certainty()?;
        let Some(mission) = &mut self.mission else { return Ok(Tick::default()) };
        let (command, event) = match dt < INSTANT {
            true => (self.pilot.velocity(), None),
            false => {
                let Self { pilot, scanning, guard, vigil, judge, scene, settings, .. } = self;
                let (pilot, judge) = (&mut **pilot, &**judge);
                mission.drive(&mut Period { time, dt, pilot, scanning, guard, vigil, judge, scene, settings })?
            }
        };
        if !command.vector().iter().all(|value| value.is_finite()) {
            return Err(Failure::new(FailureKind::Unknown, "the robot's model gave a command that is not finite"));
        }
        Ok(if event == Some(Event::Arrived) { self.end(event) } else { Tick { command: Some(command), event } })
    }
}

/// What the planner node needs beyond the public methods.
#[cfg(feature = "ros")]
impl Executor {
    /// The next scan matching that can start, for a caller of [`Self::receive`] to run on another thread.
    pub(crate) fn task(&mut self) -> Option<crate::sensor::lidar::Task> {
        self.scanning.task(&*self.pilot, &self.settings, &self.scene)
    }

    pub(crate) fn finish(&mut self, done: crate::sensor::lidar::Done) {
        self.scanning.finish(&mut *self.pilot, &self.settings, done);
    }

    /// Gives the pose that comes with the next odometry. Without a map, that is the robot's pose.
    pub(crate) fn expect_odometry_at(&mut self, pose: crate::Pose) {
        self.scanning.reported = Some(pose);
    }

    pub(crate) fn surroundings(&self) -> &super::surroundings::Surroundings {
        &self.scanning.surroundings
    }

    /// Why the robot is slower than its plan, if it is.
    pub(crate) fn hindrance(&self) -> Option<&'static str> {
        Some(self.mission.as_ref()?.hindrance?.in_words())
    }
}

fn require_recent(what: &str, silence: f64, timeout: f64) -> Result<(), Failure> {
    if silence <= timeout {
        return Ok(());
    }
    let message = if silence.is_finite() { format!("no {what} for {silence:.2} s") } else { format!("no {what} yet") };
    Err(Failure::new(FailureKind::SensorTimeout, message))
}

fn check_speed(twist: &Twist, settings: &Settings) -> Result<(), Error> {
    let (robot, sensor) = (&settings.robot, &settings.sensors.odometry);
    let (speed, turn_rate) = (twist.linear().norm(), twist.yaw.abs());
    if speed > MAX_OVERSPEED * (robot.max_speed + sensor.velocity_sigma)
        || turn_rate > MAX_OVERSPEED * (robot.max_turn_rate + sensor.turn_rate_sigma)
    {
        return Err(Error::invalid(format!(
            "the odometry reads {speed:.3e} m/s and {turn_rate:.3e} rad/s, over {MAX_OVERSPEED} times the robot's limits"
        )));
    }
    Ok(())
}
