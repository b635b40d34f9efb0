//! Keeps the snapshot that queries read, and runs them off the main thread.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovariance};
use r2r::std_msgs::msg::Header;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::PlannerNode;
use super::builder::{self, Order, Snapshot};
use crate::files::NodeSettings;
use crate::ros::convert::{belief_of, place_of, pose_of};
use crate::ros::node::{Job, Node, Started};
use crate::ros::parameters::Configured;
use crate::{Belief, Error, Failure, FailureKind, Goal, Plan, Pose, Query};

/// More requests than this at once are refused, so that a flood cannot fill the memory.
const MAX_PENDING: usize = 2_000;

/// A request for a plan, in the map frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Request {
    pub(super) goal: Goal,
    /// `None` for where the robot is.
    pub(super) start: Option<Belief>,
    pub(super) max_collision_probability: Option<f64>,
}

pub(super) struct Answer {
    pub(super) result: Result<Arc<Plan>, Failure>,
    /// Seconds from the request to the answer.
    pub(super) planning_time: f64,
}

/// Who a plan is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Client,
    /// A moving robot does not queue behind clients, and may plan only from its own belief.
    Driving,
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
            // Two, so that a new goal need not wait for the plan to the one that it replaced.
            driving: pool("drive", 2)?,
        })
    }
}

fn invalid(error: impl ToString) -> Failure {
    Failure::new(FailureKind::InvalidRequest, error.to_string())
}

impl PlannerNode {
    /// The inputs without which there can be no roadmap.
    pub(super) fn missing_for_roadmap(&self) -> Vec<&'static str> {
        let settings = &self.config.settings;
        let map = (settings.needs_map() && self.inputs.grid.is_none()).then_some("map");
        let landmarks = (settings.needs_landmarks() && self.inputs.landmarks.is_none()).then_some("landmarks");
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
                grid: self.inputs.grid.clone(),
                landmarks: self.inputs.landmarks.clone().unwrap_or_default(),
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

    /// A request from where the robot is. A bound of zero is the configured one.
    pub(super) fn request(&self, goal: &PoseStamped, tolerance: f64, bound: f64) -> Result<Request, Failure> {
        let place = place_of(&goal.pose, &self.in_map(&goal.header)?);
        let (position, yaw) = place.map_err(|error| invalid(format_args!("the goal: {error}")))?;
        if !(0.0..=1.0).contains(&bound) {
            return Err(invalid(format_args!("max_collision_probability is {bound}, but must be from 0 to 1")));
        }
        if !(0.0..f64::INFINITY).contains(&tolerance) {
            return Err(invalid(format_args!("tolerance is {tolerance}, but must be finite and not negative")));
        }
        let max_collision_probability = (bound > 0.0).then_some(bound);
        Ok(Request { goal: Goal { position, yaw, tolerance }, start: None, max_collision_probability })
    }

    /// The request, from a given start. A start with no heading faces the goal.
    pub(super) fn starting_at(
        &self,
        request: Request,
        header: &Header,
        start: &PoseWithCovariance,
    ) -> Result<Request, Failure> {
        let start = belief_of(start, &self.in_map(header)?);
        let (mut start, has_heading) = start.map_err(|error| invalid(format_args!("the start: {error}")))?;
        if !has_heading {
            let towards = request.goal.position - start.pose.position();
            start.pose.yaw = towards.y.atan2(towards.x);
        }
        Ok(Request { start: Some(start), ..request })
    }

    /// Plans on a snapshot that holds every input received so far, and then calls `then` on the main thread.
    pub(super) fn plan(
        &mut self,
        request: Result<Request, Failure>,
        purpose: Purpose,
        then: impl FnOnce(&mut Self, Answer) + Send + 'static,
    ) {
        let is_flooded = purpose == Purpose::Client && self.queries.pending >= MAX_PENDING;
        let asked = Instant::now();
        self.queries.pending += 1;
        let answer = move |node: &mut Self, result: Result<Plan, Failure>| {
            node.queries.pending -= 1;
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
            Ok(request) if self.queries.answered == self.queries.ordered => self.dispatch(request, purpose, answer),
            Ok(request) => {
                let job = move |node: &mut Self| node.dispatch(request, purpose, answer);
                self.queries.deferred.push((self.queries.ordered, Box::new(job)));
            }
        }
    }

    fn dispatch(
        &mut self,
        request: Request,
        purpose: Purpose,
        answer: impl FnOnce(&mut Self, Result<Plan, Failure>) + Send + 'static,
    ) {
        let prepared =
            self.ready_snapshot().and_then(|snapshot| Ok((snapshot.planner.clone(), self.query(request, purpose)?)));
        let (planner, query) = match prepared {
            Ok(prepared) => prepared,
            Err(failure) => return answer(self, Err(failure)),
        };
        let among = self.driver.executor.as_ref().map_or_else(|| planner.clone(), |executor| planner.among(executor));
        // Where sensed obstacles leave no way to a new goal, the robot drives up to them, and sees whether they stay.
        let may_go_and_look = purpose == Purpose::Driving
            && self.driver.mission.as_ref().is_some_and(|mission| mission.plan.is_none())
            && self.driver.executor.as_ref().is_some_and(|executor| executor.overlay().is_some());
        let plan = move || match among.plan(&query) {
            Err(failure) if may_go_and_look && failure.kind.is_obstruction() => planner.plan(&query),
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

    fn query(&self, request: Request, purpose: Purpose) -> Result<Query, Failure> {
        let from_belief = || match &self.driver.executor {
            Some(executor) => executor.query(request.goal),
            None => Err(Failure::new(FailureKind::NotLocalised, "there is no first pose")),
        };
        let query = match request.start {
            Some(start) => Query::new(start, request.goal),
            None if purpose == Purpose::Driving => from_belief()?,
            None => {
                from_belief().or_else(|failure| Ok(Query::new(self.pose_from_tf().ok_or(failure)?, request.goal)))?
            }
        };
        Ok(Query { max_collision_probability: request.max_collision_probability, ..query })
    }

    /// Where another localiser puts the robot, which is how Nav2's own planners find their start.
    fn pose_from_tf(&self) -> Option<Pose> {
        let settings = Some(&self.config.node).filter(|settings| !settings.publish_tf)?;
        Some(pose_of(&self.frame_in(&settings.map_frame, &settings.base_frame, self.now()).ok()?))
    }
}
