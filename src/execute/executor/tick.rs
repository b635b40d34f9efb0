//! One control period.

use super::{Executor, Tick};
use crate::belief::Twist;
use crate::execute::INSTANT;
use crate::execute::mission::{Event, Period};
use crate::execute::reasons::{ReplanReason, StopReason};
use crate::execute::throttle::Throttle;
use crate::execute::watchdog::Watchdog;

/// A clock may step back by this much with no effect, s.
const IGNORED_CLOCK_STEP: f64 = 0.1;
/// It may step back by this much at the cost of a new plan, s.
const MAX_CLOCK_STEP: f64 = 1.0;
/// The turn rate of a robot that turns to observe, rad/s.
const OBSERVING_TURN: f64 = 0.5;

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
        let is_early = last.is_none() && self.watchdog.odometry.captured_at > time + self.settings.execution.max_delay;
        if elapsed < -INSTANT || is_early {
            self.rewind(time, -elapsed, is_early)?;
            return Ok(period);
        }
        self.pilot.predict(time);
        Ok(if elapsed > period - INSTANT { period } else { elapsed })
    }

    /// Carries on at `time`, on a clock that has stepped back by `jump` seconds or that the stamps are far ahead of.
    fn rewind(&mut self, time: f64, jump: f64, is_early: bool) -> Result<(), StopReason> {
        self.pilot.rewind(time);
        self.scanning.rewind(time);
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

    fn decide(&mut self, time: f64, dt: f64) -> Result<Tick, StopReason> {
        if !self.is_active() {
            return Ok(Tick::default());
        }
        self.require_sensors(time)?;
        if let Some(until) = self.turning_until {
            return Ok(self.turn(time < until, dt));
        }
        self.require_certainty()?;
        self.drive(time, dt)
    }

    /// Turns on the spot while that `goes_on`, and then brakes.
    fn turn(&mut self, goes_on: bool, dt: f64) -> Tick {
        let rate = if goes_on { OBSERVING_TURN.min(self.settings.robot.max_turn_rate) } else { 0.0 };
        let command = self.pilot.approach(&Twist { yaw: rate, ..Twist::default() }, dt.max(INSTANT));
        if goes_on || command != Twist::default() {
            Tick { command: Some(command), event: None }
        } else {
            self.end(None)
        }
    }

    fn drive(&mut self, time: f64, dt: f64) -> Result<Tick, StopReason> {
        let Some(mission) = &mut self.mission else { return Ok(Tick::default()) };
        let (command, event) = match dt < INSTANT {
            true => (self.pilot.velocity(), None),
            false => {
                let Self { pilot, scanning, guard, risk_monitor, connector, scene, settings, .. } = self;
                let (pilot, connector) = (&mut **pilot, &**connector);
                pilot.set_throttle(self.throttle.share());
                mission.drive(&mut Period {
                    time,
                    dt,
                    pilot,
                    scanning,
                    guard,
                    risk_monitor,
                    connector,
                    scene,
                    settings,
                })?
            }
        };
        if !command.vector().iter().all(|value| value.is_finite()) {
            return Err(StopReason::CommandNotFinite);
        }
        Ok(if event == Some(Event::Arrived) { self.end(event) } else { Tick { command: Some(command), event } })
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

    /// The throttle and the guard both need to know what was commanded.
    fn note_command(&mut self, time: f64, command: Option<Twist>) {
        let Some(command) = command else { return };
        if self.is_active() {
            self.throttle.record(time, &command, &self.settings);
        } else {
            self.pilot.halt();
            self.throttle = Throttle::default();
        }
        if self.settings.sensors.lidar.avoids() {
            self.guard.record(time, command);
        }
    }
}
