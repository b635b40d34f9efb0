//! The goal that is being driven to, and which queries for it still count. It decides, and does no I/O.

use std::sync::Arc;

use r2r::ServiceRequest;
use r2r::csbrm::srv::PlanPath;

use super::goal::{ActiveGoal, Owner};
use super::queries::DRIVING_THREADS;
use super::request::Request;
use crate::world::Cancel;
use crate::{Belief, Event, Executor, Failure, Goal, Plan, Progress, Vector};

/// A waypoint is passed within this distance, or the goal tolerance if that is more, m.
const VIA_REACH: f64 = 0.35;

/// What is to be done for the goal after a control period.
pub(super) enum GoalStep {
    Continue,
    /// The robot has stopped at a waypoint, and needs a plan for the rest.
    PlanOn,
    /// With the reason.
    Replan(String),
    /// In arrival, or with a failure.
    End(Option<Failure>),
}

/// What is to be done with the answer to a query.
#[derive(Debug, PartialEq)]
pub(super) enum AnswerUse {
    /// The goal waits for it.
    Awaited,
    /// It is a plan to a goal that has just been replaced, but newer than the one that the robot is on.
    Interim,
    Outdated,
}

/// A query to start from the present belief.
pub(super) struct DrivingQuery {
    pub(super) number: u64,
    pub(super) request: Result<Request, Failure>,
    pub(super) cancel: Cancel,
}

#[derive(Default)]
pub(super) struct GoalTracker {
    active: Option<ActiveGoal>,
    last_goal: Option<Goal>,
    last_failure: Option<Failure>,
    /// The number of the last query. They are numbered from 1.
    sent: u64,
    running: usize,
    /// The answers up to this one must not be driven: a later one has been, or the robot was stopped since.
    outdated: u64,
    /// Whether the goal waits for a free thread.
    is_queued: bool,
    /// Stops the queries that are running.
    cancel: Cancel,
}

impl GoalTracker {
    pub(super) fn active(&self) -> Option<&ActiveGoal> {
        self.active.as_ref()
    }

    pub(super) fn last_goal(&self) -> Option<Goal> {
        self.last_goal
    }

    pub(super) fn last_failure(&self) -> Option<&Failure> {
        self.last_failure.as_ref()
    }

    /// How far along the plan to the present goal the robot is.
    pub(super) fn progress(&self, executor: Option<&Executor>) -> Option<Progress> {
        self.active.as_ref()?.plan.as_ref()?;
        executor?.progress()
    }

    /// Takes a new goal, and returns the one that it replaces.
    pub(super) fn replace(&mut self, mut goal: ActiveGoal) -> Option<ActiveGoal> {
        // Behavior trees send their goal again and again. Only a caller who wants a plan back gets a new one.
        if let Some(old) = &self.active
            && old.request == goal.request
            && !matches!(goal.owner, Owner::Service(_))
        {
            let ActiveGoal { owner, request, started, .. } = goal;
            goal = ActiveGoal { owner, request, started, plan: old.plan.clone(), ..*old };
        }
        self.last_goal = goal.request.as_ref().ok().map(|request| request.goal);
        self.last_failure = None;
        self.active.replace(goal)
    }

    /// Takes a goal for which no plan is asked. The goal before it must have ended.
    pub(super) fn begin_without_plan(&mut self, owner: Owner, now: f64) {
        self.active = Some(ActiveGoal::without_plan(owner, now));
        self.last_failure = None;
    }

    /// Takes the goal away without ending it, for an owner that goes on to its next.
    #[cfg(feature = "nav2")]
    pub(super) fn take_owner(&mut self) -> Option<Owner> {
        self.active.take().map(|goal| goal.owner)
    }

    /// Whether the goal has no plan, and none has been asked for.
    pub(super) fn needs_first_plan(&self) -> bool {
        self.active.as_ref().is_some_and(|goal| goal.plan.is_none() && goal.awaited.is_none())
    }

    /// Takes what a control period has brought.
    pub(super) fn advance(&mut self, event: Option<Event>, belief: Option<Belief>, goal_tolerance: f64) -> GoalStep {
        let Some(goal) = &mut self.active else { return GoalStep::Continue };
        let reach = goal_tolerance.max(VIA_REACH);
        let is_near = |via: &&Vector<3>| belief.is_some_and(|it| (*via - it.pose.position()).xy().norm() <= reach);
        goal.passed += goal.vias_ahead().iter().take_while(is_near).count();
        match event {
            Some(Event::Stopped(failure)) => GoalStep::End(Some(failure)),
            Some(Event::Arrived) if goal.plan.is_some() && goal.is_at_last_pose() => GoalStep::End(None),
            Some(Event::Arrived) if goal.plan.is_some() => GoalStep::PlanOn,
            Some(Event::Replan(reason)) if goal.awaited.is_none() => {
                goal.replans += u32::from(goal.plan.is_some());
                GoalStep::Replan(reason)
            }
            _ => GoalStep::Continue,
        }
    }

    /// Makes the goal wait for a new query, and returns that unless it has to wait for a thread. Of goals that come
    /// faster than they are planned, only the last is planned.
    pub(super) fn next_query(&mut self) -> Option<DrivingQuery> {
        let goal = self.active.as_mut()?;
        let number = *goal.awaited.insert(self.sent + 1);
        self.is_queued = self.running >= DRIVING_THREADS && goal.request.is_ok();
        if self.is_queued {
            return None;
        }
        self.sent = number;
        self.running += 1;
        let request = goal.request.clone().map(|request| Request { vias: goal.vias_ahead().to_vec(), ..request });
        Some(DrivingQuery { number, request, cancel: self.cancel.clone() })
    }

    pub(super) fn note_answer(&mut self, number: u64, has_plan: bool) -> AnswerUse {
        self.running -= 1;
        let usage = match self.active.as_ref().and_then(|goal| goal.awaited) {
            Some(awaited) if awaited == number => AnswerUse::Awaited,
            Some(_) if has_plan && number > self.outdated => AnswerUse::Interim,
            _ => return AnswerUse::Outdated,
        };
        self.outdated = number;
        usage
    }

    /// Whether a goal was waiting for a thread. It then needs [`Self::next_query`] again.
    pub(super) fn take_queued(&mut self) -> bool {
        std::mem::take(&mut self.is_queued)
    }

    /// Takes the awaited plan. Returns the service call that waited for it, if one did.
    pub(super) fn set_plan(&mut self, plan: Arc<Plan>) -> Option<ServiceRequest<PlanPath::Service>> {
        let goal = self.active.as_mut()?;
        (goal.plan, goal.awaited) = (Some(plan), None);
        match std::mem::replace(&mut goal.owner, Owner::Nobody) {
            Owner::Service(call) => Some(*call),
            owner => {
                goal.owner = owner;
                None
            }
        }
    }

    /// Takes the failure of the awaited query. Returns whether the executor tries to remove its cause, and will ask
    /// for a plan again.
    pub(super) fn recovers_from(&mut self, failure: &Failure, executor: Option<&mut Executor>) -> bool {
        let (Some(goal), Some(executor)) = (&mut self.active, executor) else { return false };
        goal.awaited = None;
        // Obstacles that leave a new goal no way at all are no reason to wait.
        (goal.plan.is_some() && executor.waits_out(failure)) || executor.recover(failure)
    }

    /// Cancels every query, and returns the goal if there is one.
    pub(super) fn end(&mut self) -> Option<ActiveGoal> {
        self.outdated = self.sent;
        std::mem::take(&mut self.cancel).cancel();
        self.active.take()
    }

    pub(super) fn set_last_failure(&mut self, failure: Option<Failure>) {
        self.last_failure = failure;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Pose;

    /// Sends a goal, and returns the number of the query that starts for it.
    fn send(tracker: &mut GoalTracker, x: f64) -> Option<u64> {
        let goal = Pose::planar(x, 0.0, 0.0).into();
        let request = Request { goal, vias: Vec::new(), start: None, max_collision_probability: None };
        tracker.replace(ActiveGoal::new(Owner::Nobody, Ok(request), 0.0));
        tracker.needs_first_plan().then(|| tracker.next_query()).flatten().map(|query| query.number)
    }

    #[test]
    fn a_repeated_goal_starts_no_query() {
        let mut tracker = GoalTracker::default();
        assert_eq!([1.0, 1.0].map(|x| send(&mut tracker, x)), [Some(1), None]);
        assert_eq!(tracker.note_answer(1, true), AnswerUse::Awaited);
    }

    #[test]
    fn of_a_burst_of_goals_the_last_is_planned_and_no_plan_replaces_a_newer_one() {
        let mut tracker = GoalTracker::default();
        assert_eq!([1.0, 2.0, 3.0, 4.0].map(|x| send(&mut tracker, x)), [Some(1), Some(2), None, None]);
        assert_eq!(tracker.note_answer(2, true), AnswerUse::Interim);
        assert!(tracker.take_queued());
        assert_eq!(tracker.next_query().unwrap().request.unwrap().goal.position.x, 4.0);
        assert_eq!(tracker.note_answer(1, true), AnswerUse::Outdated);
        assert_eq!(tracker.note_answer(3, true), AnswerUse::Awaited);
    }

    #[test]
    fn a_plan_that_was_asked_for_before_a_stop_is_not_driven() {
        let mut tracker = GoalTracker::default();
        send(&mut tracker, 1.0);
        tracker.end();
        send(&mut tracker, 2.0);
        assert_eq!(tracker.note_answer(1, true), AnswerUse::Outdated);
    }
}
