//! Runs queries off the main thread, each on a snapshot that holds every input before it.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use rayon::ThreadPoolBuilder;

use super::builder::BuildOrder;
use super::request::{Purpose, Request};
use super::state::{PlannerNode, Queries};
use crate::ros::node::Started;
use crate::world::Cancel;
use crate::{Failure, FailureKind, Plan};

/// More requests than this at once are refused, so that a flood cannot fill the memory.
const MAX_PENDING: usize = 2_000;

/// Two, so that a new goal need not wait for the plan to the one that it replaced.
pub(super) const DRIVING_THREADS: usize = 2;

pub(super) struct Answer {
    pub(super) result: Result<Arc<Plan>, Failure>,
    /// Seconds from the request to the answer.
    pub(super) planning_time: f64,
}

impl Queries {
    pub(super) fn new(orders: mpsc::Sender<BuildOrder>) -> Started<Self> {
        let pool = |name: &'static str, threads| {
            ThreadPoolBuilder::new().num_threads(threads).thread_name(move |index| format!("{name}-{index}")).build()
        };
        Ok(Self {
            snapshot: Err("the first roadmap is being prepared".into()),
            version: 0,
            orders,
            ordered: 0,
            answered: 0,
            deferred: Vec::new(),
            pending: 0,
            clients: pool("query", std::thread::available_parallelism().map_or(2, |cores| cores.get().clamp(2, 8)))?,
            driving: pool("drive", DRIVING_THREADS)?,
        })
    }
}

impl PlannerNode {
    /// Plans on a snapshot that holds every input received so far, and then calls `then` on the main thread.
    pub(super) fn plan(
        &mut self,
        request: Result<Request, Failure>,
        purpose: Purpose,
        cancel: Cancel,
        then: impl FnOnce(&mut Self, Answer) + Send + 'static,
    ) {
        let is_flooded = purpose == Purpose::Client && self.queries.pending >= MAX_PENDING;
        let asked = Instant::now();
        self.queries.pending += 1;
        request.iter().for_each(|request| self.fit_map_to(request, purpose));
        let is_beyond = request.as_ref().is_ok_and(|request| self.is_beyond_map(&request.goal.position));
        let answer = move |node: &mut Self, result: Result<Plan, Failure>| {
            node.queries.pending -= 1;
            let result = result.map_err(|failure| match failure.kind {
                FailureKind::NoValidPath if is_beyond => {
                    Failure::new(FailureKind::GoalOutsideMap, format!("the goal is outside the map, and {failure}"))
                }
                _ => failure,
            });
            then(node, Answer { result: result.map(Arc::new), planning_time: asked.elapsed().as_secs_f64() });
        };
        match request {
            Err(failure) => answer(self, Err(failure)),
            Ok(_) if is_flooded => {
                answer(
                    self,
                    Err(Failure::new(FailureKind::Timeout, format!("{MAX_PENDING} requests are waiting already"))),
                );
            }
            Ok(request) if self.queries.answered == self.queries.ordered => {
                self.dispatch(request, purpose, cancel, answer)
            }
            Ok(request) => {
                let job = move |node: &mut Self| node.dispatch(request, purpose, cancel, answer);
                self.queries.deferred.push((self.queries.ordered, Box::new(job)));
            }
        }
    }

    fn dispatch(
        &mut self,
        request: Request,
        purpose: Purpose,
        cancel: Cancel,
        answer: impl FnOnce(&mut Self, Result<Plan, Failure>) + Send + 'static,
    ) {
        let prepared =
            self.ready_snapshot().and_then(|snapshot| Ok((snapshot.planner.clone(), self.query(&request, purpose)?)));
        let (planner, query) = match prepared {
            Ok(prepared) => prepared,
            Err(failure) => return answer(self, Err(failure)),
        };
        let among = self.driver.executor.as_ref().map_or_else(|| planner.clone(), |executor| planner.among(executor));
        // Where sensed obstacles leave no way to a new goal, the robot drives up to them, and sees whether they stay.
        let may_go_and_look = purpose == Purpose::Driving
            && self.driver.mission.as_ref().is_some_and(|mission| mission.plan.is_none())
            && self.driver.executor.as_ref().is_some_and(|executor| executor.overlay().is_some());
        let plan = move || match among.plan_through(&query, &request.vias, &cancel) {
            Err(failure) if may_go_and_look && failure.kind.is_obstruction() => {
                planner.plan_through(&query, &request.vias, &cancel)
            }
            result => result,
        };
        let mailbox = self.mailbox.clone();
        let pool = if purpose == Purpose::Driving { &self.queries.driving } else { &self.queries.clients };
        pool.spawn_fifo(move || {
            let result = panic::catch_unwind(AssertUnwindSafe(plan));
            let bug = |_| Err(Failure::new(FailureKind::Unknown, "a bug stopped the query: see the node's output"));
            let result = result.unwrap_or_else(bug);
            mailbox.post(move |node| answer(node, result));
        });
    }
}
