//! Drives to a goal: asks for its plans, hands them to the executor, and ends it.

use std::sync::Arc;

use r2r::unique_identifier_msgs::msg::UUID;

use super::goal::{ActiveGoal, Owner};
use super::queries::{Answer, DRIVING_THREADS};
use super::request::{Purpose, Request};
use super::state::PlannerNode;
use crate::ros::action::Ending;
use crate::{Event, Executor, Failure, FailureKind, Plan, Vector};

/// A waypoint is passed within this distance, or the goal tolerance if that is more, m.
const VIA_REACH: f64 = 0.35;

impl PlannerNode {
    /// Acts on what a control period has brought.
    pub(super) fn advance_mission(&mut self, event: Option<Event>) {
        let (belief, reach) = (self.belief(), self.config.settings.plan.goal_tolerance.max(VIA_REACH));
        let Some(mission) = &mut self.driver.mission else { return };
        #[cfg(feature = "nav2")]
        if mission.owner.activity().is_some() {
            return self.advance_without_plan(event);
        }
        let is_near = |via: &&Vector<3>| belief.is_some_and(|it| (*via - it.pose.position()).xy().norm() <= reach);
        mission.passed += mission.vias_ahead().iter().take_while(is_near).count();
        match event {
            Some(Event::Stopped(failure)) => self.end_mission(Some(failure)),
            Some(Event::Arrived) if mission.plan.is_some() => match mission.is_at_last_pose() {
                true => self.end_mission(None),
                false => self.plan_mission(),
            },
            Some(Event::Replan(reason)) if mission.awaited.is_none() => {
                mission.replans += u32::from(mission.plan.is_some());
                self.log.info(format_args!("planning again: {reason}"));
                self.plan_mission();
            }
            _ => self.send_feedback(),
        }
    }

    /// Takes a new goal. The robot keeps to its old plan until there is a new one, and stops if there is none.
    pub(super) fn drive(&mut self, request: Result<Request, Failure>, owner: Owner) {
        let mut mission = ActiveGoal::new(owner, request, self.now());
        if let Some(old) = self.driver.mission.take() {
            // Behavior trees send their goal again and again. Only a caller who wants a plan back gets a new one.
            if old.request == mission.request && !matches!(mission.owner, Owner::Service(_)) {
                let ActiveGoal { owner, request, started, .. } = mission;
                mission = ActiveGoal { owner, request, started, plan: old.plan.clone(), ..old };
            }
            self.tell_owner(old, Ending::Aborted, Some(&Failure::new(FailureKind::Preempted, "a newer goal came")));
        }
        let is_new = mission.plan.is_none() && mission.awaited.is_none();
        self.driver.last_goal = mission.request.as_ref().ok().map(|request| request.goal);
        self.driver.last_failure = None;
        self.driver.mission = Some(mission);
        if is_new {
            self.plan_mission();
        }
    }

    /// Starts a query from the present belief. Goals that come faster than they are planned wait, and only the last is.
    fn plan_mission(&mut self) {
        let (Some(mission), planning) = (&mut self.driver.mission, &mut self.driver.planning) else { return };
        let number = *mission.awaited.insert(planning.sent + 1);
        planning.is_queued = planning.running >= DRIVING_THREADS && mission.request.is_ok();
        if !planning.is_queued {
            (planning.sent, planning.running) = (number, planning.running + 1);
            let request =
                mission.request.clone().map(|request| Request { vias: mission.vias_ahead().to_vec(), ..request });
            let cancel = planning.cancel.clone();
            self.plan(request, Purpose::Driving, cancel, move |node, answer| node.on_answer(number, answer));
        }
        self.report();
    }

    fn on_answer(&mut self, number: u64, answer: Answer) {
        self.driver.planning.running -= 1;
        match (self.driver.mission.as_ref().map(|mission| mission.awaited), &answer.result) {
            (Some(awaited), _) if awaited == Some(number) => self.on_mission_plan(number, answer),
            // The plan to a goal that has just been replaced is still newer than the one that the robot is on.
            (Some(Some(_)), Ok(plan)) if number > self.driver.planning.outdated => {
                self.driver.planning.outdated = number;
                let _ = self.follow(plan.clone());
            }
            _ => {}
        }
        if std::mem::take(&mut self.driver.planning.is_queued) {
            self.plan_mission();
        }
    }

    fn on_mission_plan(&mut self, number: u64, Answer { result, planning_time }: Answer) {
        self.driver.planning.outdated = number;
        let plan = match result.and_then(|plan| self.follow(plan)) {
            Ok(plan) => plan,
            Err(failure) if self.recovers_from(&failure) => return,
            Err(failure) => return self.end_mission(Some(failure)),
        };
        self.display.show_plan(self.map_header(), Some(plan.clone()));
        let Some(mission) = &mut self.driver.mission else { return };
        (mission.plan, mission.awaited) = (Some(plan.clone()), None);
        match std::mem::replace(&mut mission.owner, Owner::Nobody) {
            Owner::Service(request) => self.answer_plan_path(*request, Ok(&plan), planning_time),
            owner => mission.owner = owner,
        }
        self.report();
    }

    /// Whether the executor tries to remove the cause of this failure, and will ask for a plan again.
    fn recovers_from(&mut self, failure: &Failure) -> bool {
        let (Some(mission), Some(executor)) = (&mut self.driver.mission, &mut self.driver.executor) else {
            return false;
        };
        mission.awaited = None;
        // Obstacles that leave a new goal no way at all are no reason to wait.
        (mission.plan.is_some() && executor.waits_out(failure)) || executor.recover(failure)
    }

    fn follow(&mut self, plan: Arc<Plan>) -> Result<Arc<Plan>, Failure> {
        let (now, planner) = (self.now(), self.ready_snapshot()?.planner.clone());
        let executor = self.driver.executor.get_or_insert_with(|| planner.executor());
        executor.take_up(now, Plan::clone(&plan), true)?;
        // The map may have changed while the plan was being made.
        executor.set_planner(&planner);
        Ok(plan)
    }

    pub(super) fn cancel(&mut self, id: &UUID) {
        if self.driver.mission.as_ref().is_some_and(|mission| mission.owner.has_goal(id)) {
            self.end_mission_as(
                Ending::Cancelled,
                Some(Failure::new(FailureKind::Preempted, "the goal was cancelled")),
            );
        }
    }

    /// Stops the robot and ends its goal, for a newer one that has no plan to take over with.
    #[cfg(feature = "nav2")]
    pub(super) fn make_way(&mut self) {
        self.end_mission(Some(Failure::new(FailureKind::Preempted, "a newer goal came")));
    }

    /// Stops the robot, and ends the goal if there is one: in arrival, or with a failure.
    pub(super) fn end_mission(&mut self, failure: Option<Failure>) {
        self.end_mission_as(if failure.is_some() { Ending::Aborted } else { Ending::Succeeded }, failure);
    }

    fn end_mission_as(&mut self, ending: Ending, failure: Option<Failure>) {
        self.driver.brake(self.now(), &self.config.node);
        self.driver.planning.outdated = self.driver.planning.sent;
        std::mem::take(&mut self.driver.planning.cancel).cancel();
        let Some(mission) = self.driver.mission.take() else { return };
        match &failure {
            None => self.log.info("arrived"),
            Some(failure) => {
                self.driver.executor.iter_mut().for_each(Executor::stop);
                self.display.show_plan(self.map_header(), None);
                self.log.warn(format_args!("stopped ({}): {failure}", failure.kind.name()));
            }
        }
        self.tell_owner(mission, ending, failure.as_ref());
        self.driver.last_failure = failure;
        self.report();
    }
}
