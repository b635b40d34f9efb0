//! Keeps the snapshot that queries read, and runs them off the main thread.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::PlannerNode;
use super::builder::{self, Order, Snapshot};
use super::requests::{Purpose, Request};
use crate::files::NodeSettings;
use crate::ros::node::{Job, Node, Started};
use crate::world::Cancel;
use crate::{Error, Failure, FailureKind, Plan};

/// More requests than this at once are refused, so that a flood cannot fill the memory.
const MAX_PENDING: usize = 2_000;

/// Two, so that a new goal need not wait for the plan to the one that it replaced.
pub(super) const DRIVING_THREADS: usize = 2;

pub(super) struct Answer {
    pub(super) result: Result<Arc<Plan>, Failure>,
    /// Seconds from the request to the answer.
    pub(super) planning_time: f64,
}

pub(super) struct Queries {
    /// The latest, or why there is none.
    pub(super) snapshot: Result<Snapshot, String>,
    /// How many snapshots there have been.
    pub(super) version: u32,
    orders: mpsc::Sender<Order>,
    /// The numbers of the last order sent, and of the last one answered.
    ordered: u32,
    answered: u32,
    /// Requests that wait for the answer to an order, because they came after the change that caused it.
    deferred: Vec<(u32, Job<PlannerNode>)>,
    pending: usize,
    clients: ThreadPool,
    driving: ThreadPool,
}

impl Queries {
    pub(super) fn new(node: &Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        let pool = |name: &'static str, threads| {
            ThreadPoolBuilder::new().num_threads(threads).thread_name(move |index| format!("{name}-{index}")).build()
        };
        Ok(Self {
            snapshot: Err("the first roadmap is being prepared".into()),
            version: 0,
            orders: builder::start(node, settings)?,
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
    /// The inputs without which there can be no roadmap.
    pub(super) fn missing_for_roadmap(&self) -> Vec<&'static str> {
        let settings = &self.config.settings;
        let map = (settings.needs_map() && self.maps.layers.grid.is_none()).then_some("map");
        let landmarks = (settings.needs_landmarks() && self.maps.layers.landmarks.is_none()).then_some("landmarks");
        map.into_iter().chain(landmarks).collect()
    }

    /// The inputs without which there can be no plan.
    pub(super) fn missing_for_plan(&self) -> Vec<&'static str> {
        let clock = (self.config.node.use_sim_time && self.simulated_time.is_none()).then_some("clock");
        clock.into_iter().chain(self.missing_for_roadmap()).collect()
    }

    /// Asks the builder for a snapshot of the present inputs and settings, once they are complete.
    pub(super) fn order_roadmap(&mut self) {
        if self.missing_for_roadmap().is_empty() {
            self.queries.ordered += 1;
            let _ = self.queries.orders.send(Order {
                number: self.queries.ordered,
                settings: self.config.settings.clone(),
                layers: self.maps.layers.clone(),
            });
        }
        self.report();
    }

    pub(super) fn on_snapshot(&mut self, order: u32, made: Result<Snapshot, Error>) {
        // The old snapshot does not outlive a failure: its world is known to have changed.
        let made = made.map_err(|error| format!("there is no roadmap: {error}"));
        let planner = made.as_ref().map(|snapshot| snapshot.planner.clone()).map_err(String::clone);
        self.queries.snapshot = made;
        self.queries.answered = order;
        self.display.show_roadmap(self.map_header(), planner.as_ref().ok());
        match planner {
            Ok(planner) => {
                self.queries.version += 1;
                self.hand_to_executor(&planner);
            }
            Err(reason) => {
                self.log.error(&reason);
                self.end_mission(Some(Failure::new(FailureKind::NotReady, reason)));
            }
        }
        let due: Vec<_> = self.queries.deferred.extract_if(.., |(awaited, _)| *awaited <= order).collect();
        due.into_iter().for_each(|(_, job)| job(self));
        self.report();
    }

    pub(super) fn on_built(&mut self) {
        if let Ok(Snapshot { planner, from_cache, .. }) = &self.queries.snapshot {
            if self.queries.version == 1 {
                let ((nodes, edges), how) = (planner.size(), if *from_cache { "loaded" } else { "built" });
                self.log.info(format_args!("{how} a roadmap of {nodes} nodes and {edges} edges"));
            }
            self.display.show_roadmap(self.map_header(), Some(planner));
        }
        self.report();
    }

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

    pub(super) fn ready_snapshot(&self) -> Result<&Snapshot, Failure> {
        let missing = self.missing_for_plan();
        let reason = match &self.queries.snapshot {
            _ if !missing.is_empty() => format!("waiting for {}", missing.join(" and ")),
            Ok(snapshot) => return Ok(snapshot),
            Err(reason) => reason.clone(),
        };
        Err(Failure::new(FailureKind::NotReady, reason))
    }
}
