//! The supervisor: a state machine that decides when the robot drives, waits for a new plan, or stops.

use std::any::Any;
use std::sync::Arc;

use super::track::Trust;
use super::watch::{Watch, miss, stray};
use super::{INSTANT, Pilot, Scanning};
use crate::Error;
use crate::belief::{Belief, Twist};
use crate::model::Gait;
use crate::roadmap::{Failure, FailureKind, Goal, Plan, Query};
#[cfg(feature = "ros")]
use crate::sensor::lidar::{Done, Task};
use crate::sensor::{Measurement, NO_HEADING, Reading, checked_covariance};
use crate::settings::Settings;
use crate::world::Scene;

/// Seconds of untroubled driving after which earlier requests for a new plan no longer count against the cap.
const FORGIVEN_AFTER: f64 = 10.0;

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

/// A turn of events. [`Arrived`](Self::Arrived) and [`Stopped`](Self::Stopped) come with a zero command.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The estimate is within tolerance of the goal.
    Arrived,
    /// The plan no longer holds, for this reason. Plan [`Executor::query`], and answer with [`Executor::follow`] or
    /// [`Executor::fail`]. Meanwhile the robot stands, if it can.
    Replan(String),
    /// The executor has given up.
    Stopped(Failure),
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
}

/// The way to one goal.
struct Mission {
    plan: Plan,
    phase: Phase,
    watch: Watch,
    replans: usize,
    /// Requests for a new plan in close succession, and the time of the last.
    attempts: u32,
    attempted_at: f64,
}

enum Phase {
    Following,
    /// The event comes once the robot stands, so that a new plan starts from rest.
    Slowing(Event),
    Waiting,
}

/// Estimates where the robot is, and drives plans. It has no clock, thread or I/O of its own.
///
/// Times are seconds on any one clock. Call [`tick`](Self::tick) at `execution.rate`, also while the robot is idle,
/// and [`measure`](Self::measure) as measurements come.
pub struct Executor {
    pilot: Box<dyn Pilot>,
    scanning: Scanning,
    settings: Arc<Settings>,
    scene: Arc<Scene>,
    mission: Option<Mission>,
    /// The last tick of a mission that was ended between two ticks.
    ending: Option<Tick>,
    ticked_at: Option<f64>,
    odometry_at: f64,
    fix_at: f64,
}

impl Executor {
    pub(crate) fn new(pilot: Box<dyn Pilot>, settings: Arc<Settings>, scene: Arc<Scene>) -> Self {
        let never = f64::NEG_INFINITY;
        Self {
            pilot,
            scanning: Scanning::default(),
            settings,
            scene,
            mission: None,
            ending: None,
            ticked_at: None,
            odometry_at: never,
            fix_at: never,
        }
    }

    /// Takes over the world and settings of `other`. With another kind of robot it stops and starts afresh.
    pub(crate) fn refit(&mut self, other: Self, robot: &dyn Any) {
        (self.settings, self.scene) = (other.settings, other.scene);
        if !self.pilot.refit(robot) {
            self.pilot = other.pilot;
            if self.mission.is_some() {
                self.fail(Failure::new(FailureKind::InvalidRequest, "the robot's model was changed on the way"));
            }
        }
    }

    /// The plan that is being followed, and the index of the last waypoint passed.
    pub(crate) fn remainder(&self) -> Option<(&Plan, usize)> {
        let plan = &self.mission.as_ref().filter(|mission| matches!(mission.phase, Phase::Following))?.plan;
        Some((plan, self.passed(plan)))
    }

    fn passed(&self, plan: &Plan) -> usize {
        plan.waypoints.partition_point(|waypoint| waypoint.time < self.pilot.clock() + INSTANT).saturating_sub(1)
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
        self.scanning.localiser.restart();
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

    /// The next scan matching that can start, for a caller of [`Self::receive`] to run on another thread.
    #[cfg(feature = "ros")]
    pub(crate) fn task(&mut self) -> Option<Task> {
        self.scanning.task(&*self.pilot, &self.settings, &self.scene)
    }

    #[cfg(feature = "ros")]
    pub(crate) fn finish(&mut self, done: Done) {
        self.scanning.finish(&mut *self.pilot, &self.settings, done);
    }

    /// As [`Self::measure`], but a scan is left for a task to match.
    pub(crate) fn receive(&mut self, captured_at: f64, measurement: Measurement) -> Result<(), Error> {
        self.check_age(captured_at)?;
        let (mut reading, mut complaint) = self.settings.sensors.read(&measurement, &self.scene)?;
        match &mut reading {
            Reading::Odometry { twist, .. } => {
                check_speed(twist, &self.settings)?;
                self.odometry_at = self.odometry_at.max(captured_at);
            }
            Reading::Fix { fix, weight } => match fix.stated() {
                Some(_) if self.pilot.trust() == Trust::Trusted => *weight = self.independence_of_fix(captured_at),
                Some((_, covariance)) if covariance[(3, 3)] >= NO_HEADING && self.pilot.layout().has_heading() => {
                    complaint =
                        Some(Error::invalid("the pose fix holds no heading, so the robot needs an initial pose"));
                }
                _ => {}
            },
            Reading::Scan(_) | Reading::Match(_) => {}
        }
        self.scanning.read(&mut *self.pilot, &self.settings, captured_at, reading);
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

    /// The share of a fix that is news. Fixes that come faster than `sensors.pose_fix.rate` share their errors.
    fn independence_of_fix(&mut self, captured_at: f64) -> f64 {
        let interval = (captured_at - std::mem::replace(&mut self.fix_at, captured_at)).abs();
        let sensors = &self.settings.sensors;
        if sensors.landmark_fix.enabled { 1.0 } else { (interval * sensors.pose_fix.rate).clamp(1e-3, 1.0) }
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
        if let Err(failure) = self.join(time, &plan) {
            if self.mission.is_some() {
                self.fail(failure.clone());
            }
            return Err(failure);
        }
        let tolerance = self.settings.plan.goal_tolerance;
        let same_goal = |mission: &Mission| (mission.plan.goal.position - plan.goal.position).norm() <= tolerance;
        let phase = Phase::Following;
        self.mission = Some(match self.mission.take().filter(same_goal) {
            Some(mission) => Mission { plan, phase, ..mission },
            None => Mission { plan, phase, watch: Watch::default(), replans: 0, attempts: 0, attempted_at: time },
        });
        self.ending = None;
        Ok(())
    }

    fn join(&mut self, time: f64, plan: &Plan) -> Result<(), Failure> {
        let invalid = |message| Err(Failure::new(FailureKind::InvalidRequest, message));
        if !time.is_finite() {
            return invalid("the time is not finite".to_owned());
        }
        self.require_senses(time)?;
        self.require_certainty()?;
        if !self.pilot.join(plan) {
            return invalid("the plan is for another kind of robot".to_owned());
        }
        match stray(&*self.pilot, &self.settings.execution) {
            Some(how) => invalid(format!("the plan does not start where the robot is: {how}")),
            None => Ok(()),
        }
    }

    /// Gives up, as when no new plan was found. The next tick commands zero, and reports the failure.
    pub fn fail(&mut self, failure: Failure) {
        self.ending = Some(self.end(Some(Event::Stopped(failure))));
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
        let Mission { plan, replans, .. } = self.mission.as_ref()?;
        let legs = plan.waypoints.windows(2).skip(self.passed(plan));
        Some(Progress {
            distance_remaining: legs
                .fold(0.0, |sum, leg| sum + (leg[1].pose.position() - leg[0].pose.position()).norm()),
            time_remaining: (plan.duration - self.pilot.clock()).max(0.0),
            replans: *replans,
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
            false => mission.drive(&mut *self.pilot, &self.settings, time, dt)?,
        };
        if !command.vector().iter().all(|value| value.is_finite()) {
            return Err(Failure::new(FailureKind::Unknown, "the robot's model gave a command that is not finite"));
        }
        Ok(if event == Some(Event::Arrived) { self.end(event) } else { Tick { command: Some(command), event } })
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

impl Mission {
    fn drive(
        &mut self,
        pilot: &mut dyn Pilot,
        settings: &Settings,
        time: f64,
        dt: f64,
    ) -> Result<(Twist, Option<Event>), Failure> {
        if let Phase::Following = self.phase {
            let Some(event) = self.review(pilot, settings, dt) else {
                let before = pilot.clock();
                let command = pilot.steer(dt);
                if !pilot.is_finished() && self.watch.stalls(pilot.clock() - before, &settings.execution, dt) {
                    return Err(Failure::new(FailureKind::Timeout, "the robot does not follow its commands"));
                }
                return Ok((command, None));
            };
            self.phase = Phase::Slowing(event);
        }
        // A robot that cannot stand is safer on the old plan than on none.
        let winged = pilot.layout().gait == Gait::Winged;
        let command = if winged && !pilot.is_finished() { pilot.steer(dt) } else { pilot.slow_down(dt) };
        match &self.phase {
            Phase::Slowing(event) if winged || command == Twist::default() => {
                let event = event.clone();
                if let Event::Replan(reason) = &event {
                    self.count_attempt(reason, settings, time)?;
                }
                self.phase = Phase::Waiting;
                Ok((command, Some(event)))
            }
            Phase::Waiting if time - self.attempted_at > settings.execution.replan_timeout => {
                Err(Failure::new(FailureKind::Timeout, "no new plan came within `execution.replan_timeout`"))
            }
            _ => Ok((command, None)),
        }
    }

    /// What ends this plan now, if anything does.
    fn review(&mut self, pilot: &dyn Pilot, settings: &Settings, dt: f64) -> Option<Event> {
        if pilot.is_finished() {
            return Some(match miss(&pilot.belief().pose, &self.plan.goal, &pilot.layout(), &settings.plan) {
                Some((distance, turn)) => {
                    Event::Replan(format!("the plan ended {distance:.2} m and {turn:.2} rad from the goal"))
                }
                None => Event::Arrived,
            });
        }
        let execution = &settings.execution;
        stray(pilot, execution).or_else(|| self.watch.blindness(pilot, execution, dt)).map(Event::Replan)
    }

    fn count_attempt(&mut self, reason: &str, settings: &Settings, time: f64) -> Result<(), Failure> {
        if time - self.attempted_at > FORGIVEN_AFTER + settings.execution.replan_timeout {
            self.attempts = 0;
        }
        if self.attempts >= settings.execution.max_replans {
            let message = format!("gave up after {} new plans in a row: {reason}", self.attempts);
            return Err(Failure::new(FailureKind::NoValidPath, message));
        }
        (self.attempts, self.replans, self.attempted_at) = (self.attempts + 1, self.replans + 1, time);
        Ok(())
    }
}
