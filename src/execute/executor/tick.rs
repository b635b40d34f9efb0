//! One control period.

use super::{Executor, Tick};
use crate::belief::{Twist, Vector};
use crate::execute::INSTANT;
use crate::execute::base::Throttle;
use crate::execute::mission::{Behaviour, Decision, Event, Mission};
use crate::execute::reasons::{ReplanReason, StopReason};
use crate::execute::watchdog::Watchdog;

/// A clock may step back by this much with no effect, s.
const IGNORED_CLOCK_STEP: f64 = 0.1;
/// It may step back by this much at the cost of a new plan, s.
const MAX_CLOCK_STEP: f64 = 1.0;

impl Executor {
    /// Runs one control period.
    pub fn tick(&mut self, time: f64) -> Tick {
        let time = self.without_small_steps_back(time);
        let decision = self.predict_to(time).and_then(|dt| self.decide(time, dt));
        let tick = self.conclude(decision);
        self.note_command(time, tick.command);
        tick
    }

    fn without_small_steps_back(&self, time: f64) -> f64 {
        self.ticked_at.filter(|last| (time..=time + IGNORED_CLOCK_STEP).contains(last)).unwrap_or(time)
    }

    /// Brings the belief up to this time, and gives the seconds that the next command may take to be reached.
    fn predict_to(&mut self, time: f64) -> Result<f64, StopReason> {
        if !time.is_finite() {
            return Err(StopReason::TimeNotFinite);
        }
        let (period, last) = (self.settings.execution.period(), self.ticked_at.replace(time));
        let elapsed = last.map_or(period, |last| time - last);
        // Before the first tick there was no clock to hold the stamps against.
        let is_early = last.is_none() && self.watchdog.odometry.heard_at > time + self.settings.execution.max_delay;
        if elapsed < -INSTANT || is_early {
            self.rewind(time, -elapsed, is_early)?;
            return Ok(period);
        }
        self.pilot.set_delay(self.delay.seconds(&self.settings));
        self.pilot.predict(time);
        self.age_obstacles(time);
        Ok(if elapsed > period - INSTANT { period } else { elapsed })
    }

    /// Carries on at `time`, on a clock that has stepped back by `jump` seconds or that the stamps are far ahead of.
    fn rewind(&mut self, time: f64, jump: f64, is_early: bool) -> Result<(), StopReason> {
        self.pilot.rewind(time);
        self.senses.rewind(time);
        self.throttle = Throttle::default();
        if is_early || jump > MAX_CLOCK_STEP {
            self.watchdog = Watchdog::default();
            return Err(StopReason::ClockJumpedBack(jump));
        }
        self.watchdog.shift(-jump);
        if self.remainder().is_some() {
            self.abandon_plan(ReplanReason::ClockJumpedBack(jump));
        }
        Ok(())
    }

    /// What was seen on the way to a goal is remembered until that goal ends, so the robot cannot go back and forth
    /// between two shut doors.
    fn age_obstacles(&mut self, time: f64) {
        let started_at = self.mission.as_ref().map_or(time, |mission| mission.started_at);
        let horizon = started_at.min(time - self.settings.execution.obstacle_memory);
        self.senses.surroundings.forget_before(horizon, self.scene.footprint());
        if self.senses.surroundings.has_bumps() && !self.settings.sensors.show_obstacles() {
            self.place_bumps(time);
        }
    }

    fn decide(&mut self, time: f64, dt: f64) -> Result<Tick, StopReason> {
        let bumped = self.bumped.take();
        let Some(mut mission) = self.mission.take() else { return Ok(Tick::default()) };
        let decision = self.drive(&mut mission, bumped, time, dt);
        self.mission = Some(mission);
        let (command, event) = decision?;
        if !command.vector().iter().all(|value| value.is_finite()) {
            return Err(StopReason::CommandNotFinite);
        }
        Ok(if event == Some(Event::Arrived) { self.end(event) } else { Tick { command: Some(command), event } })
    }

    fn drive(&mut self, mission: &mut Mission, bumped: Option<Vector<2>>, time: f64, dt: f64) -> Decision {
        if self.pauses_for_input(mission, time)? {
            self.pilot.halt();
            return Ok((Twist::default(), None));
        }
        if mission.needs_pose() {
            self.require_sensors(time)?;
            self.require_certainty()?;
        }
        if dt < INSTANT {
            return Ok((self.guard.last(), None));
        }
        let is_paused = self.is_paused;
        self.pilot.set_throttle(self.throttle.share());
        let mut period = self.period(time, dt);
        if let Some(direction) = bumped {
            mission.bump(&direction, &mut period)?;
        }
        let (command, event) = if is_paused { mission.pause(&mut period)? } else { mission.drive(&mut period)? };
        Ok((self.past_deadband(command, time, dt), event))
    }

    /// Whether the robot stands and waits for stale input. Fails once it has waited for too long.
    fn pauses_for_input(&self, mission: &mut Mission, time: f64) -> Result<bool, StopReason> {
        let outage = match self.require_input(time) {
            Err(StopReason::Stale(outage)) if self.may_await_input() => outage,
            Err(reason) => return Err(reason),
            Ok(()) => {
                if let Behaviour::AwaitInput { .. } = mission.behaviour {
                    mission.behaviour = Behaviour::Brake(ReplanReason::Resumed);
                }
                return Ok(false);
            }
        };
        let since = match mission.behaviour {
            Behaviour::Move(_) => return Err(StopReason::Stale(outage)),
            Behaviour::AwaitInput { since, .. } => since,
            _ => time,
        };
        if time - since > self.settings.execution.resume_timeout {
            return Err(StopReason::Stale(outage));
        }
        mission.behaviour = Behaviour::AwaitInput { since, outage };
        Ok(true)
    }

    /// A command that is raised past the motors' deadband must pass the guard again, and keep the speed limits.
    fn past_deadband(&mut self, command: Twist, time: f64, dt: f64) -> Twist {
        let shaped = self.deadband.shaped(command, self.delay.latency(&self.settings), dt, &self.settings);
        let is_raised = shaped != command && shaped != Twist::default();
        let sent = if is_raised && !self.period(time, dt).allows(shaped) { command } else { shaped };
        self.deadband.record(&sent, dt, &self.settings);
        sent
    }

    /// Ends the mission where there is a reason to stop. An end that came between two ticks goes before all else.
    fn conclude(&mut self, decision: Result<Tick, StopReason>) -> Tick {
        let tick = match decision {
            Ok(tick) => tick,
            Err(reason) if self.is_active() => self.end(Some(Event::Stopped(reason.into()))),
            Err(_) => Tick::default(),
        };
        self.ending.take().unwrap_or(tick)
    }

    /// The guard, and all that learns about the base, must know what was commanded.
    fn note_command(&mut self, time: f64, command: Option<Twist>) {
        let Some(command) = command else { return };
        if self.is_active() {
            self.throttle.record(time, &command, self.delay.latency(&self.settings), &self.settings);
        } else {
            self.pilot.halt();
            self.throttle = Throttle::default();
        }
        self.guard.record(time, command);
        self.delay.record(time, &command, &self.settings);
        self.bumps.record(time, &command);
    }
}
