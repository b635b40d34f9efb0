//! The way to one goal: when the robot follows its plan, asks for another, waits, or has arrived.

use super::guard::{Guard, Returns};
use super::lookahead::{Lookahead, Situation};
use super::reasons::{Hindrance, ReplanReason, StopReason};
use super::repair::Repair;
use super::risk_monitor::{Alarm, RiskMonitor, position_sigma};
use super::tracking::{StallDetector, miss, stray};
use super::{INSTANT, Pilot, Scanning};
use crate::belief::Twist;
use crate::roadmap::{Connect, Failure, Plan};
use crate::settings::Settings;
use crate::world::Scene;

/// Seconds of untroubled driving after which earlier requests for a new plan no longer count against the cap.
const FORGIVEN_AFTER: f64 = 10.0;

/// A turn of events. [`Arrived`](Self::Arrived) and [`Stopped`](Self::Stopped) come with a zero command.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The estimate is within tolerance of the goal.
    Arrived,
    /// The plan no longer holds, for this reason. Plan [`Executor::query`](crate::Executor::query), and answer with
    /// [`Executor::follow`](crate::Executor::follow) or [`Executor::fail`](crate::Executor::fail). Meanwhile the robot
    /// stands, if it can. Where a sensed obstacle is the reason, it drives on for as long as it can still stop before
    /// it.
    Replan(String),
    /// The executor has given up.
    Stopped(Failure),
}

pub(super) struct Mission {
    pub(super) plan: Plan,
    pub(super) phase: Phase,
    pub(super) replans: usize,
    pub(super) repair: Repair,
    /// Why the robot is slower than its plan, if it is.
    pub(super) hindrance: Option<Hindrance>,
    /// The probability that it runs into something that moves.
    pub(super) mover_risk: f64,
    stall_detector: StallDetector,
    /// Requests for a new plan in close succession, and the time of the last.
    attempts: u32,
    attempted_at: f64,
}

pub(super) enum Phase {
    Following,
    /// The robot brakes at the end of its plan.
    Arriving,
    /// The request for a new plan comes once the robot stands, so that it starts from rest.
    Slowing(ReplanReason),
    /// The robot waits for the new plan.
    Waiting,
    /// The fixes have stopped coming. The robot has stood since this time, and gives up for this reason if none comes.
    Observing(f64, StopReason),
}

/// One control period, and all that a mission works with in it.
pub(super) struct Period<'a> {
    pub(super) time: f64,
    /// The seconds that the command may take to be reached.
    pub(super) dt: f64,
    pub(super) pilot: &'a mut dyn Pilot,
    pub(super) scanning: &'a mut Scanning,
    pub(super) guard: &'a Guard,
    pub(super) risk_monitor: &'a mut RiskMonitor,
    pub(super) connector: &'a dyn Connect,
    pub(super) scene: &'a Scene,
    pub(super) settings: &'a Settings,
}

impl Period<'_> {
    /// The command that follows the plan at no more than this share of its pace, and whether the guard has changed it.
    fn guarded(&mut self, pace: f64) -> (Twist, bool) {
        let Self { time, dt, guard, scene, settings, .. } = *self;
        let scan = self.scanning.latest.as_ref();
        let points = Vec::from_iter(scan.iter().flat_map(|scan| &scan.sweep.returns).map(|beam| beam.end));
        let (returns, mut is_changed) = (Returns { time: scan.map_or(time, |scan| scan.time), points: &points }, false);
        let command = self.pilot.steer_within(dt, pace, &mut |wanted| {
            let verdict = guard.verdict(time, wanted, &returns, scene.footprint(), settings);
            is_changed = verdict != wanted;
            verdict
        });
        (command, is_changed)
    }
}

/// The command of one control period, and what has happened in it.
pub(super) type Decision = Result<(Twist, Option<Event>), StopReason>;

impl Mission {
    pub(super) fn new(plan: Plan, time: f64) -> Self {
        let (stall_detector, repair) = Default::default();
        Self {
            plan,
            phase: Phase::Following,
            replans: 0,
            repair,
            hindrance: None,
            mover_risk: 0.0,
            stall_detector,
            attempts: 0,
            attempted_at: time,
        }
    }

    /// The index of the last waypoint passed.
    pub(super) fn passed(&self, pilot: &dyn Pilot) -> usize {
        self.plan.waypoints.partition_point(|waypoint| waypoint.time < pilot.clock() + INSTANT).saturating_sub(1)
    }

    pub(super) fn drive(&mut self, period: &mut Period) -> Decision {
        if let Phase::Following = self.phase {
            match self.review(period) {
                None => return self.follow(period),
                Some(phase) => self.phase = phase,
            }
        }
        self.come_to_rest(period)
    }

    /// What follows, if this plan ends now.
    fn review(&mut self, period: &mut Period) -> Option<Phase> {
        let Period { time, dt, connector, scene, settings, .. } = *period;
        let pilot = &*period.pilot;
        if pilot.is_finished() {
            let belief = pilot.belief();
            let is_unsure = 2.0 * position_sigma(&belief.covariance) > settings.plan.goal_tolerance;
            if let Some(silence) = period.risk_monitor.silence(pilot, connector).filter(|_| is_unsure) {
                return Some(Phase::Observing(time, StopReason::BlindAtGoal(silence)));
            }
            return Some(match miss(&belief.pose, &self.plan.goal, &pilot.layout(), &settings.plan) {
                Some((distance, turn)) => Phase::Slowing(ReplanReason::EndedOffGoal { distance, turn }),
                None => Phase::Arriving,
            });
        }
        if let Some(how) = stray(pilot, &settings.execution) {
            return Some(Phase::Slowing(how));
        }
        let driven = dt * pilot.throttle().unwrap_or(1.0);
        Some(match period.risk_monitor.watch(pilot, connector, scene, (&self.plan, self.passed(pilot)), driven)? {
            Alarm::Risk(reason) => Phase::Slowing(reason),
            Alarm::Silence(cause) => Phase::Observing(time, cause),
        })
    }

    fn follow(&mut self, period: &mut Period) -> Decision {
        let (before, is_throttled) = (period.pilot.clock(), period.pilot.throttle().is_some());
        self.hindrance = None;
        let (command, event) = match period.settings.sensors.lidar.avoids() {
            true => self.follow_among_obstacles(period)?,
            false => (period.pilot.steer(period.dt), None),
        };
        self.hindrance = self.hindrance.or(is_throttled.then_some(Hindrance::Throttle));
        // Time that the robot gives up on purpose is no stall. Nor is a hold, unless the user has set a limit.
        let is_excused = is_throttled && period.settings.execution.stall_timeout == 0.0;
        let progress =
            period.pilot.clock() - before + if is_excused { 1.0 } else { 1.0 - period.pilot.pace() } * period.dt;
        if !period.pilot.is_finished() && self.stall_detector.stalls(progress, &period.settings.execution, period.dt) {
            return Err(StopReason::Stalled);
        }
        Ok((command, event))
    }

    fn follow_among_obstacles(&mut self, period: &mut Period) -> Decision {
        let Period { time: now, dt, scene, settings, .. } = *period;
        let situation = Situation {
            plan: &self.plan,
            passed: self.passed(period.pilot),
            pace: period.pilot.pace(),
            now,
            scene,
            settings,
        };
        let Lookahead { limit, crowded_at, risk, is_clear } = situation.lookahead(&mut period.scanning.surroundings);
        let pace = if is_clear { f64::INFINITY } else { limit.map_or(1.0, |limit| limit.0) };
        let (command, is_guarded) = period.guarded(pace);
        (self.hindrance, self.mover_risk) =
            (is_guarded.then_some(Hindrance::Guard).or(limit.map(|limit| limit.1)), risk);

        // Whatever moves will pass, so the robot waits for it without a limit.
        let obstruction = self.hindrance.filter(|hindrance| *hindrance != Hindrance::Mover);
        if let Some(cause) = obstruction {
            self.repair.hold(
                cause,
                period.pilot.belief().pose.position(),
                command.linear().norm(),
                dt,
                &settings.execution,
            )?;
        }
        let stuck = obstruction.filter(|_| self.repair.is_stuck()).map(ReplanReason::Hindered);
        let reason = crowded_at.map(ReplanReason::ObstacleAt).or(stuck);
        Ok((command, reason.and_then(|reason| self.ask(reason, period))))
    }

    fn ask(&mut self, reason: ReplanReason, period: &Period) -> Option<Event> {
        let is_asked = self.repair.ask(period.time, &period.settings.execution);
        self.replans += usize::from(is_asked);
        is_asked.then(|| Event::Replan(reason.to_string()))
    }

    fn come_to_rest(&mut self, period: &mut Period) -> Decision {
        let Period { time, dt, settings, .. } = *period;
        // A robot that cannot stand is safer on the old plan than on none.
        let stops = period.pilot.layout().capabilities.stops;
        let command = if !stops && !period.pilot.is_finished() {
            period.pilot.steer(dt)
        } else if settings.sensors.lidar.avoids() {
            period.guarded(0.0).0
        } else {
            period.pilot.approach(&Twist::default(), dt)
        };
        (self.hindrance, self.mover_risk) = (None, 0.0);
        let is_at_rest = !stops || command == Twist::default();
        match &self.phase {
            Phase::Arriving if is_at_rest => Ok((command, Some(Event::Arrived))),
            Phase::Slowing(reason) if is_at_rest => {
                let event = Event::Replan(reason.to_string());
                self.count_attempt(reason.clone(), settings, time)?;
                self.repair.open(time);
                self.phase = Phase::Waiting;
                Ok((command, Some(event)))
            }
            Phase::Observing(..) if period.risk_monitor.silence(period.pilot, period.connector).is_none() => {
                self.phase = Phase::Slowing(ReplanReason::FixesAreBack);
                Ok((command, None))
            }
            Phase::Observing(since, reason) if time - since > settings.execution.lost_timeout => Err(reason.clone()),
            Phase::Waiting if self.repair.was_refused() => {
                let cause = *self.hindrance.insert(Hindrance::Obstacle);
                self.repair.hold(cause, period.pilot.belief().pose.position(), 0.0, dt, &settings.execution)?;
                Ok((command, self.ask(ReplanReason::Hindered(cause), period)))
            }
            Phase::Waiting if time - self.attempted_at > settings.execution.replan_timeout => {
                Err(StopReason::NoPlanInTime)
            }
            _ => Ok((command, None)),
        }
    }

    fn count_attempt(&mut self, reason: ReplanReason, settings: &Settings, time: f64) -> Result<(), StopReason> {
        if time - self.attempted_at > FORGIVEN_AFTER + settings.execution.replan_timeout {
            self.attempts = 0;
        }
        if self.attempts >= settings.execution.max_replans {
            return Err(StopReason::TooManyReplans(self.attempts, reason));
        }
        (self.attempts, self.replans, self.attempted_at) = (self.attempts + 1, self.replans + 1, time);
        Ok(())
    }
}
