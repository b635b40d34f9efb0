//! Asks for plans, takes them up, and tells how far along one the robot is.

use super::Executor;
use crate::execute::mission::{Behaviour, Mission};
use crate::execute::people::GivingWay;
use crate::execute::reasons::StopReason;
use crate::execute::tracking::stray;
use crate::roadmap::{Failure, Goal, Plan, Query};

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

impl Executor {
    /// The request for a plan from the present belief and velocity.
    ///
    /// Where the belief overlaps the map's obstacles a little, the request starts beside them.
    pub fn query(&self, goal: Goal) -> Result<Query, Failure> {
        self.require_sensors(self.now())?;
        let mut start = self.pilot.expected();
        start.pose = self.scene.freed(&start.pose, 0.8 * self.settings.execution.tube_margin);
        Ok(Query { start_velocity: self.pilot.velocity(), ..Query::new(start, goal) })
    }

    /// Starts on a plan, or swaps to it without stopping.
    ///
    /// A plan that does not start where the robot is, is refused. A robot that is under way then stops.
    pub fn follow(&mut self, time: f64, plan: Plan) -> Result<(), Failure> {
        self.take_up(time, plan, false).inspect_err(|failure| {
            if self.mission.is_some() {
                self.fail(failure.clone());
            }
        })
    }

    /// As [`Self::follow`]. With `is_own`, the plan was made from [`Self::query`], so a robot that is not at its start
    /// has moved on meanwhile, and asks for another from rest. A refusal is left to the caller.
    pub(crate) fn take_up(&mut self, time: f64, plan: Plan, is_own: bool) -> Result<(), Failure> {
        let tolerance = self.settings.plan.goal_tolerance;
        let same_goal = |mission: &Mission| {
            mission.plan.as_ref().is_some_and(|old| (old.goal.position - plan.goal.position).norm() <= tolerance)
        };
        // A repair that came too late is asked for again, from rest.
        let is_repair = self
            .mission
            .as_ref()
            .is_some_and(|it| same_goal(it) && it.repair.is_open() && matches!(it.behaviour, Behaviour::Follow));
        // A plan that was asked for before a recovery began does not end it.
        let is_recovering = |it: &Mission| same_goal(it) && matches!(it.behaviour, Behaviour::Recover(..));
        if self.mission.as_ref().is_some_and(is_recovering) {
            return Ok(());
        }
        let detour = plan.duration - self.pilot.time_remaining();
        if let Some(mission) = self.mission.as_mut().filter(|_| is_repair)
            && mission.repair.prefers_to_wait(detour, &self.settings.execution)
        {
            mission.repair.close(time, None);
            return Ok(());
        }
        self.join(time, &plan)?;
        let behaviour = match stray(&*self.pilot, &self.settings.execution) {
            None => Behaviour::Follow,
            Some(how) if is_own || is_repair => Behaviour::Brake(how),
            Some(how) => return Err(StopReason::NotAtStart(how).into()),
        };
        let mut mission =
            self.mission.take().filter(same_goal).unwrap_or_else(|| Mission::new(Behaviour::Follow, time));
        (mission.plan, mission.behaviour, mission.giving_way) = (Some(plan), behaviour, GivingWay::default());
        mission.repair.close(time, None);
        self.risk_monitor.begin_plan();
        (self.mission, self.ending) = (Some(mission), None);
        Ok(())
    }

    fn join(&mut self, time: f64, plan: &Plan) -> Result<(), StopReason> {
        if !time.is_finite() {
            return Err(StopReason::TimeNotFinite);
        }
        self.require_sensors(time)?;
        self.require_certainty()?;
        if self.pilot.join(plan) { Ok(()) } else { Err(StopReason::PlanForAnotherRobot) }
    }

    /// How far the robot is on its way, or `None` while it is idle.
    pub fn progress(&self) -> Option<Progress> {
        let mission = self.mission.as_ref()?;
        let plan = mission.plan.as_ref()?;
        let (passed, with_movers) =
            (mission.passed(&*self.pilot), |risk: f64| risk + (1.0 - risk) * mission.mover_risk);
        let legs = plan.waypoints.windows(2).skip(passed);
        Some(Progress {
            distance_remaining: legs
                .fold(0.0, |sum, leg| sum + (leg[1].pose.position() - leg[0].pose.position()).norm()),
            time_remaining: self.pilot.time_remaining(),
            replans: mission.replans,
            collision_probability: with_movers(plan.collision_probability),
            remaining_risk: with_movers(self.risk_monitor.remaining_risk(plan, passed)),
        })
    }
}
