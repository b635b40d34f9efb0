//! The command of each behaviour, and the changes between them.

use super::behaviour::{Behaviour, Event, Mission};
use super::moves::MoveEnd;
use super::period::{Guarded, Period, Wish};
use super::recovery::{after_bump, backing_out, backing_to_look};
use crate::belief::{Twist, Vector};
use crate::execute::filter_state::Trust;
use crate::execute::lookahead::{Lookahead, Situation};
use crate::execute::people::{Circumstances, SafePace};
use crate::execute::reasons::{Hindrance, Recovery, ReplanReason, StopReason};
use crate::execute::risk_monitor::{Alarm, position_sigma};
use crate::execute::tracking::{miss, stray};

/// Seconds of untroubled driving after which earlier requests for a plan, and earlier recoveries, no longer count.
const FORGIVEN_AFTER: f64 = 10.0;
/// The robot gives up at the bump after this many, and backs out no more than this many times.
const MAX_BUMPS: u32 = 3;
const MAX_BACK_OUTS: u32 = 3;
/// On the way to one goal, it looks again at what it remembers this many times, each after this share of
/// `execution.blocked_timeout`.
const MAX_SECOND_LOOKS: u32 = 2;
const LOOK_AGAIN_SHARE: f64 = 0.3;
/// A robot that new plans have not freed after this many seconds backs out.
const BACK_OUT_AFTER: f64 = 1.5;
/// Someone whose middle is this near to the robot's outline at a crowded waypoint is what crowds it, m.
const PERSON_IN_THE_WAY: f64 = 0.45;

/// The command of one control period, and what has happened in it.
pub(in crate::execute) type Decision = Result<(Twist, Option<Event>), StopReason>;

impl Mission {
    pub(in crate::execute) fn drive(&mut self, period: &mut Period) -> Decision {
        (self.hindrance, self.mover_risk) = (None, 0.0);
        if let Behaviour::Pause = self.behaviour {
            self.behaviour = Behaviour::Brake(ReplanReason::Resumed);
        }
        if let (Behaviour::Follow, Some(next)) = (&self.behaviour, self.review(period)) {
            self.behaviour = next;
        }
        match &mut self.behaviour {
            Behaviour::Follow => self.follow(period),
            Behaviour::Move(manoeuvre) => match manoeuvre.drive(period) {
                (command, None) => Ok((command, None)),
                (command, Some(MoveEnd::Complete)) => Ok((command, Some(Event::Arrived))),
                (_, Some(MoveEnd::TimedOut)) => Err(StopReason::MoveTimedOut),
                (_, Some(MoveEnd::Held(by))) => Err(StopReason::MoveHeld(by)),
            },
            Behaviour::Recover(recovery, manoeuvre) => {
                let (recovery, (command, end)) = (*recovery, manoeuvre.drive(period));
                let is_found = recovery == Recovery::Explore && period.pilot.trust() == Trust::Trusted;
                if end.is_some() || is_found {
                    self.behaviour = Behaviour::Brake(ReplanReason::Recovered(recovery));
                }
                self.hindrance = Some(Hindrance::Recovery(recovery));
                Ok((command, None))
            }
            _ => self.stand(period),
        }
    }

    /// Brakes and stands, for as long as this is called in place of [`Self::drive`].
    pub(in crate::execute) fn pause(&mut self, period: &mut Period) -> Decision {
        (self.hindrance, self.mover_risk) = (None, 0.0);
        if let Behaviour::Move(manoeuvre) = &self.behaviour {
            return Ok((manoeuvre.brake(period), None));
        }
        self.behaviour = Behaviour::Pause;
        self.stand(period)
    }

    /// Stops at once, and leaves the place of a bump that the robot met while it moved in this direction.
    pub(in crate::execute) fn bump(&mut self, direction: &Vector<2>, period: &mut Period) -> Result<(), StopReason> {
        self.note_trouble(period);
        self.tries.bumps += 1;
        if self.tries.bumps > MAX_BUMPS || matches!(self.behaviour, Behaviour::Move(_)) {
            return Err(StopReason::Bumped(self.tries.bumps));
        }
        period.pilot.halt();
        self.behaviour = Behaviour::Recover(Recovery::Bump, after_bump(direction, period));
        Ok(())
    }

    /// What follows, if the plan ends now.
    fn review(&self, period: &mut Period) -> Option<Behaviour> {
        let plan = self.plan.as_ref().filter(|_| matches!(self.behaviour, Behaviour::Follow))?;
        let Period { time, dt, connector, scene, settings, .. } = *period;
        let pilot = &*period.pilot;
        if pilot.is_finished() {
            let belief = pilot.expected();
            let is_unsure = 2.0 * position_sigma(&belief.covariance) > settings.plan.goal_tolerance;
            if let Some(silence) = period.risk_monitor.silence(pilot, connector).filter(|_| is_unsure) {
                return Some(Behaviour::AwaitFixes { since: time, reason: StopReason::BlindAtGoal(silence) });
            }
            return Some(match miss(&belief.pose, &plan.goal, &pilot.layout(), &settings.plan) {
                Some((distance, turn)) => Behaviour::Brake(ReplanReason::EndedOffGoal { distance, turn }),
                None => Behaviour::Arrive { stopped_at: None },
            });
        }
        if let Some(how) = stray(pilot, &settings.execution) {
            return Some(Behaviour::Brake(how));
        }
        let driven = dt * pilot.throttle().unwrap_or(1.0);
        Some(match period.risk_monitor.watch(pilot, connector, scene, (plan, self.passed(pilot)), driven)? {
            Alarm::Risk(reason) => Behaviour::Brake(reason),
            Alarm::Silence(reason) => Behaviour::AwaitFixes { since: time, reason },
        })
    }

    fn follow(&mut self, period: &mut Period) -> Decision {
        let (before, is_throttled) = (period.pilot.clock(), period.pilot.throttle().is_some());
        let (command, event) = match period.is_watchful() {
            true => self.follow_within_envelope(period)?,
            false => (period.pilot.steer(period.dt), None),
        };
        let is_slowed = |hindrance: &Hindrance| !(is_throttled && *hindrance == Hindrance::MountCheck);
        self.hindrance = self.hindrance.filter(is_slowed).or(is_throttled.then_some(Hindrance::Throttle));
        // Time that the robot gives up on purpose is no stall. Nor is a hold, unless the user has set a limit.
        let is_excused = is_throttled && period.settings.execution.stall_timeout == 0.0;
        let progress =
            period.pilot.clock() - before + if is_excused { 1.0 } else { 1.0 - period.pilot.pace() } * period.dt;
        if !period.pilot.is_finished() && self.stall_detector.stalls(progress, &period.settings.execution, period.dt) {
            return Err(StopReason::Stalled);
        }
        Ok((command, event))
    }

    fn follow_within_envelope(&mut self, period: &mut Period) -> Decision {
        let Period { dt, scene, settings, limits, .. } = *period;
        let among_people = self.give_way(period);
        let Some(plan) = &self.plan else { return self.stand(period) };
        let situation = Situation { plan, passed: self.passed(period.pilot), scene, settings };
        let mut envelope = period.envelope();
        let Lookahead { mut pace, mut hindrance, crowded_at, has_opened } =
            situation.lookahead(&period.senses.surroundings, limits, &mut envelope);
        if let Some(safe) = among_people.filter(|safe| safe.pace < pace) {
            (pace, hindrance) = (safe.pace, (safe.pace < 1.0).then_some(Hindrance::Mover));
        }
        hindrance = hindrance.or(self.giving_way.is_stepping_aside(situation.passed).then_some(Hindrance::SideStep));
        let risk = among_people.map_or(0.0, |safe| safe.risk);
        let Guarded { command, is_changed } = period.command(Wish::Pace(pace), &envelope);
        (self.hindrance, self.mover_risk) = (is_changed.then_some(Hindrance::Guard).or(hindrance), risk);

        let reach = PERSON_IN_THE_WAY + scene.footprint().outer();
        self.repair.is_for_person = crowded_at.is_some_and(|at| {
            period.senses.surroundings.standing_people().any(|person| (person - at.xy()).norm() < reach)
        });
        let obstruction = self.hindrance.filter(|hindrance| hindrance.is_obstruction());
        if let Some(cause) = obstruction {
            let position = period.pilot.belief().pose.position();
            self.repair.hold(cause, position, command.linear().norm(), dt, &settings.execution)?;
            self.try_recovery(period);
        }
        let stuck = obstruction.filter(|_| self.repair.is_stuck()).map(ReplanReason::Hindered);
        let reason =
            crowded_at.map(ReplanReason::ObstacleAt).or(stuck).or(has_opened.then_some(ReplanReason::ObstacleGone));
        let may_ask = matches!(self.behaviour, Behaviour::Follow);
        Ok((command, reason.filter(|_| may_ask).and_then(|reason| self.ask(reason, period))))
    }

    /// Takes a side-step if one is due, and gives the pace that people allow, if there are any.
    fn give_way(&mut self, period: &mut Period) -> Option<SafePace> {
        let encounters = period.encounters()?;
        let (plan, passed) = (self.plan.as_ref()?, self.passed(period.pilot));
        let (mut course, bound) = (encounters.course_of(&plan.waypoints[passed..]), plan.max_collision_probability);
        let mut outlook = encounters.outlook(&course, period.pilot.pace());
        let scene = period.scene.with_overlay(period.senses.surroundings.overlay().cloned());
        let now = Circumstances {
            time: period.time,
            plan,
            passed,
            belief: period.pilot.expected(),
            velocity: period.pilot.velocity(),
            encounters: &encounters,
            scene: &scene.with_slip(period.pilot.record().slip),
            connector: period.connector,
            sees_behind: &|pose| period.sees_behind(pose),
        };
        // A base that is held would not take the side-step.
        let is_free = period.pilot.throttle().is_none();
        if let Some(plan) = is_free.then(|| self.giving_way.side_step(&now, &course, outlook.cost)).flatten() {
            period.pilot.join(&plan);
            period.risk_monitor.begin_plan();
            course = encounters.course_of(&plan.waypoints);
            outlook = encounters.outlook(&course, 1.0);
            (self.plan, self.has_new_side_step) = (Some(plan), true);
        }
        Some(encounters.safe_pace(&course, period.pilot.pace(), outlook.pace, bound))
    }

    /// For a robot that is held: starts the recovery that is due, if any.
    fn try_recovery(&mut self, period: &mut Period) {
        let (held, is_refused) = (self.repair.held_for(), self.repair.was_refused());
        let patience = BACK_OUT_AFTER * (f64::from(self.tries.back_outs) + if is_refused { 0.0 } else { 1.0 });
        if held > patience && period.pilot.velocity() == Twist::default() {
            self.note_trouble(period);
            if let Some(manoeuvre) = backing_out(period).filter(|_| self.tries.back_outs < MAX_BACK_OUTS) {
                self.tries.back_outs += 1;
                self.behaviour = Behaviour::Recover(Recovery::BackOut, manoeuvre);
                return;
            }
        }
        let is_due = is_refused && held > LOOK_AGAIN_SHARE * period.settings.execution.blocked_timeout;
        if is_due && self.tries.second_looks < MAX_SECOND_LOOKS {
            let (position, outline) = (period.odometry().position().xy(), period.scene.footprint());
            let has_forgotten = period.senses.surroundings.forget_out_of_sight(period.time, &position, outline);
            let is_in_blind_zone = period.senses.surroundings.has_unseen_mark_near(period.time, &position, outline);
            if has_forgotten || is_in_blind_zone {
                self.tries.second_looks += 1;
                let manoeuvre = backing_to_look(period).filter(|_| is_in_blind_zone).unwrap_or_default();
                self.behaviour = Behaviour::Recover(Recovery::LookAgain, manoeuvre);
            }
        }
    }

    fn note_trouble(&mut self, period: &Period) {
        if period.time - std::mem::replace(&mut self.tries.last_at, period.time) > 3.0 * FORGIVEN_AFTER {
            (self.tries.bumps, self.tries.back_outs) = (0, 0);
        }
    }

    fn ask(&mut self, reason: ReplanReason, period: &Period) -> Option<Event> {
        let is_asked = self.repair.ask(period.time, &period.settings.execution);
        self.repair.is_among_obstacles = true;
        self.replans += usize::from(is_asked);
        is_asked.then(|| Event::Replan(reason.to_string()))
    }

    /// The behaviours in which the robot comes to rest, and waits.
    fn stand(&mut self, period: &mut Period) -> Decision {
        let Period { time, dt, settings, .. } = *period;
        let (stops, envelope) = (period.pilot.layout().capabilities.stops, period.envelope());
        let is_on_plan = !period.pilot.is_finished() && period.pilot.is_on_plan();
        let command = match (stops, is_on_plan) {
            // A robot that cannot stand is safer on the old plan than on none.
            (false, true) => period.pilot.steer(dt),
            (true, true) if period.is_watchful() => period.command(Wish::Pace(0.0), &envelope).command,
            _ => period.command(Wish::Velocity(Twist::default()), &envelope).command,
        };
        let is_at_rest = !stops || command == Twist::default();
        match &mut self.behaviour {
            Behaviour::Arrive { stopped_at } if is_at_rest => {
                let has_obeyed = !stops || time >= *stopped_at.get_or_insert(time) + period.delay;
                Ok((command, has_obeyed.then_some(Event::Arrived)))
            }
            Behaviour::Brake(reason) if is_at_rest => {
                let reason = reason.clone();
                self.count_attempt(&reason, period)?;
                self.repair.open(time);
                self.repair.is_among_obstacles = period.senses.surroundings.overlay().is_some();
                self.behaviour = Behaviour::AwaitPlan;
                Ok((command, Some(Event::Replan(reason.to_string()))))
            }
            Behaviour::AwaitFixes { .. } if period.risk_monitor.silence(period.pilot, period.connector).is_none() => {
                self.behaviour = Behaviour::Brake(ReplanReason::FixesAreBack);
                Ok((command, None))
            }
            Behaviour::AwaitFixes { since, reason } if time - *since > settings.execution.lost_timeout => {
                Err(reason.clone())
            }
            Behaviour::AwaitPlan if self.repair.was_refused() => {
                let cause = *self.hindrance.insert(Hindrance::Obstacle);
                self.repair.hold(cause, period.pilot.belief().pose.position(), 0.0, dt, &settings.execution)?;
                self.try_recovery(period);
                let is_waiting = matches!(self.behaviour, Behaviour::AwaitPlan);
                Ok((command, is_waiting.then(|| self.ask(ReplanReason::Hindered(cause), period)).flatten()))
            }
            Behaviour::AwaitPlan if time - self.attempted_at > settings.execution.replan_timeout => {
                Err(StopReason::NoPlanInTime)
            }
            _ => Ok((command, None)),
        }
    }

    /// Counts a request for a plan from rest. Pauses and recoveries have limits of their own.
    fn count_attempt(&mut self, reason: &ReplanReason, period: &Period) -> Result<(), StopReason> {
        let execution = &period.settings.execution;
        if period.time - std::mem::replace(&mut self.attempted_at, period.time)
            > FORGIVEN_AFTER + execution.replan_timeout
        {
            self.attempts = 0;
        }
        if !matches!(reason, ReplanReason::Recovered(_) | ReplanReason::Resumed) {
            if self.attempts >= execution.max_replans {
                return Err(StopReason::TooManyReplans(self.attempts, reason.clone()));
            }
            self.attempts += 1;
        }
        self.replans += usize::from(self.plan.is_some());
        Ok(())
    }
}
