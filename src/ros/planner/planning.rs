//! Takes a request through the parts: fits the map to it, waits for that snapshot, and has a thread plan.

use std::sync::Arc;
use std::time::Instant;

use super::queries::{Answer, QueryTask};
use super::request::{Purpose, Request};
use super::state::PlannerNode;
use crate::world::Cancel;
use crate::{Failure, FailureKind, Plan};

impl PlannerNode {
    /// Plans without driving. The plan is shown, unless that would hide the one that the robot follows.
    pub(super) fn preview(
        &mut self,
        request: Result<Request, Failure>,
        cancel: Cancel,
        reply: impl FnOnce(&mut Self, Answer) + Send + 'static,
    ) {
        self.plan(request, Purpose::Client, cancel, |node, answer| {
            let plan = answer.result.clone().ok();
            reply(node, answer);
            if node.goals.active().is_none() {
                node.display.show_plan(node.context.map_header(), plan);
            }
        });
    }

    /// Plans on a snapshot that holds every input received so far, and then calls `then` on the main thread.
    pub(super) fn plan(
        &mut self,
        request: Result<Request, Failure>,
        purpose: Purpose,
        cancel: Cancel,
        then: impl FnOnce(&mut Self, Answer) + Send + 'static,
    ) {
        let (asked, admitted) = (Instant::now(), self.queries.admit(purpose));
        if let Ok(request) = &request
            && self.roadmaps.maps.fit_to(request, purpose, self.host.belief(), &self.context.config.settings)
        {
            self.order_roadmap();
        }
        let is_beyond = request.as_ref().is_ok_and(|request| self.roadmaps.maps.is_beyond_map(&request.goal.position));
        let answer = move |node: &mut Self, result: Result<Plan, Failure>| {
            node.queries.note_answered();
            let result = result.map_err(|failure| match failure.kind {
                FailureKind::NoValidPath if is_beyond => {
                    Failure::new(FailureKind::GoalOutsideMap, format!("the goal is outside the map, and {failure}"))
                }
                _ => failure,
            });
            then(node, Answer { result: result.map(Arc::new), planning_time: asked.elapsed().as_secs_f64() });
        };
        let request = match request.and_then(|request| admitted.map(|()| request)) {
            Ok(request) => request,
            Err(failure) => return answer(self, Err(failure)),
        };
        let dispatch = move |node: &mut Self| match node.task_for(request, purpose, cancel) {
            Ok(task) => node.queries.spawn(task, purpose, answer),
            Err(failure) => answer(node, Err(failure)),
        };
        match self.roadmaps.open_order() {
            Some(order) => self.queries.defer(order, dispatch),
            None => dispatch(self),
        }
    }

    fn task_for(&self, request: Request, purpose: Purpose, cancel: Cancel) -> Result<QueryTask, Failure> {
        let planner = self.roadmaps.ready(&self.context)?;
        let query = self.requests().query(&request, purpose)?;
        let executor = self.host.executor();
        // Where sensed obstacles leave no way to a new goal, the robot drives up to them, and sees whether they stay.
        let may_go_and_look = purpose == Purpose::Driving
            && self.goals.active().is_some_and(|goal| goal.plan.is_none())
            && executor.is_some_and(|executor| executor.overlay().is_some());
        Ok(QueryTask {
            planner: executor.map_or_else(|| planner.clone(), |executor| planner.among(executor)),
            map_only: may_go_and_look.then(|| planner.clone()),
            query,
            vias: request.vias,
            cancel,
        })
    }
}
