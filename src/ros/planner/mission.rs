//! Carries out what the goal tracker decides: asks for plans, hands them to the executor, and ends the goal.

use std::sync::Arc;

use r2r::unique_identifier_msgs::msg::UUID;

use super::clients::answer_plan_path;
use super::goal::{ActiveGoal, Owner};
use super::goal_tracker::{AnswerUse, DrivingQuery, GoalStep};
use super::queries::Answer;
use super::request::{Purpose, Request};
use super::state::PlannerNode;
use crate::ros::action::Ending;
use crate::{Event, Failure, FailureKind, Plan};

fn superseded() -> Failure {
    Failure::new(FailureKind::Preempted, "a newer goal came")
}

impl PlannerNode {
    /// Takes a new goal. The robot keeps to its old plan until there is a new one, and stops if there is none.
    pub(super) fn drive(&mut self, request: Result<Request, Failure>, owner: Owner) {
        if let Some(old) = self.goals.replace(ActiveGoal::new(owner, request, self.now())) {
            self.tell_owner(old, Ending::Aborted, Some(&superseded()));
        }
        if self.goals.needs_first_plan() {
            self.plan_mission();
        }
    }

    /// Acts on what a control period has brought.
    pub(super) fn advance_mission(&mut self, event: Option<Event>) {
        let belief = self.host.belief();
        match self.goals.advance(event, belief, self.context.config.settings.plan.goal_tolerance) {
            GoalStep::End(failure) => self.end_mission(failure),
            GoalStep::PlanOn => self.plan_mission(),
            GoalStep::Replan(reason) => {
                self.context.log.info(format_args!("planning again: {reason}"));
                self.plan_mission();
            }
            GoalStep::Continue => {
                if let (Some(goal), Some(progress)) = (self.goals.active(), self.goals.progress(self.host.executor())) {
                    self.clients.send_feedback(goal, &progress, belief, &self.context);
                }
            }
        }
    }

    fn plan_mission(&mut self) {
        if self.goals.active().is_none() {
            return;
        }
        if let Some(DrivingQuery { number, request, cancel }) = self.goals.next_query() {
            self.plan(request, Purpose::Driving, cancel, move |node, answer| node.on_answer(number, answer));
        }
        self.report();
    }

    fn on_answer(&mut self, number: u64, answer: Answer) {
        match (self.goals.note_answer(number, answer.result.is_ok()), &answer.result) {
            (AnswerUse::Awaited, _) => self.on_awaited_answer(answer),
            (AnswerUse::Interim, Ok(plan)) => {
                let _ = self.follow(plan.clone());
            }
            _ => {}
        }
        if self.goals.take_queued() {
            self.plan_mission();
        }
    }

    fn on_awaited_answer(&mut self, Answer { result, planning_time }: Answer) {
        let plan = match result.and_then(|plan| self.follow(plan)) {
            Ok(plan) => plan,
            Err(failure) if self.goals.recovers_from(&failure, self.host.executor_mut()) => return,
            Err(failure) => return self.end_mission(Some(failure)),
        };
        self.display.show_plan(self.context.map_header(), Some(plan.clone()));
        if let Some(call) = self.goals.set_plan(plan.clone()) {
            answer_plan_path(call, Ok(&plan), planning_time, &self.context);
        }
        self.report();
    }

    fn follow(&mut self, plan: Arc<Plan>) -> Result<Arc<Plan>, Failure> {
        let (now, planner) = (self.now(), self.roadmaps.ready(&self.context)?);
        let executor = self.host.require_executor()?;
        executor.take_up(now, Plan::clone(&plan), true)?;
        // The map may have changed while the plan was being made.
        executor.set_planner(planner);
        Ok(plan)
    }

    pub(super) fn cancel(&mut self, id: &UUID) {
        if self.goals.active().is_some_and(|goal| goal.owner.has_goal(id)) {
            let failure = Failure::new(FailureKind::Preempted, "the goal was cancelled");
            self.end_mission_as(Ending::Cancelled, Some(failure));
        }
    }

    /// Stops the robot and ends its goal, for a newer one that has no plan to take over with.
    #[cfg(feature = "nav2")]
    pub(super) fn make_way(&mut self) {
        self.end_mission(Some(superseded()));
    }

    /// Stops the robot, and ends the goal if there is one: in arrival, or with a failure.
    pub(super) fn end_mission(&mut self, failure: Option<Failure>) {
        self.end_mission_as(if failure.is_some() { Ending::Aborted } else { Ending::Succeeded }, failure);
    }

    fn end_mission_as(&mut self, ending: Ending, failure: Option<Failure>) {
        self.base.brake(self.now());
        let Some(goal) = self.goals.end() else { return };
        match &failure {
            None => self.context.log.info("arrived"),
            Some(failure) => {
                self.host.stop();
                self.display.show_plan(self.context.map_header(), None);
                self.context.log.warn(format_args!("stopped ({}): {failure}", failure.kind.name()));
            }
        }
        self.tell_owner(goal, ending, failure.as_ref());
        self.goals.set_last_failure(failure);
        self.report();
    }

    fn tell_owner(&mut self, goal: ActiveGoal, ending: Ending, failure: Option<&Failure>) {
        // A plan is kept until a newer goal has its own, but a move is not.
        if failure.is_some() && goal.owner.is_move() {
            self.host.stop();
        }
        if let Some(owner) = self.clients.finish(goal, ending, failure, self.host.belief(), &self.context) {
            self.goals.begin_without_plan(owner, self.now());
        }
    }
}
