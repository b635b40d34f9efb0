//! Runs queries off the main thread, and holds those that wait for a snapshot.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::request::Purpose;
use crate::ros::node::{Job, Mailbox, Started};
use crate::world::Cancel;
use crate::{Failure, FailureKind, Plan, Planner, Query, Vector};

/// More requests than this at once are refused, so that a flood cannot fill the memory.
const MAX_PENDING: usize = 2_000;

/// Two, so that a new goal need not wait for the plan to the one that it replaced.
pub(super) const DRIVING_THREADS: usize = 2;

pub(super) struct Answer {
    pub(super) result: Result<Arc<Plan>, Failure>,
    /// Seconds from the request to the answer.
    pub(super) planning_time: f64,
}

/// A query with all that another thread needs to answer it.
pub(super) struct QueryTask {
    /// It avoids the sensed obstacles.
    pub(super) planner: Planner,
    /// The planner without them, if it is to be asked where they leave no way.
    pub(super) map_only: Option<Planner>,
    pub(super) query: Query,
    pub(super) vias: Vec<Vector<3>>,
    pub(super) cancel: Cancel,
}

impl QueryTask {
    fn run(&self) -> Result<Plan, Failure> {
        let plan_on = |planner: &Planner| planner.plan_through(&self.query, &self.vias, &self.cancel);
        match (plan_on(&self.planner), &self.map_only) {
            (Err(failure), Some(map_only)) if failure.kind.is_obstruction() => plan_on(map_only),
            (result, _) => result,
        }
    }
}

/// A request that came after a change of the world, and waits for the snapshot that has the change.
struct Deferred<S> {
    order: u32,
    job: Job<S>,
}

/// The queries of a node whose state is `S`.
pub(super) struct Queries<S> {
    pending: usize,
    deferred: Vec<Deferred<S>>,
    clients: ThreadPool,
    driving: ThreadPool,
    mailbox: Mailbox<S>,
}

impl<S: 'static> Queries<S> {
    pub(super) fn new(mailbox: Mailbox<S>) -> Started<Self> {
        let pool = |name: &'static str, threads| {
            ThreadPoolBuilder::new().num_threads(threads).thread_name(move |index| format!("{name}-{index}")).build()
        };
        Ok(Self {
            pending: 0,
            deferred: Vec::new(),
            clients: pool("query", std::thread::available_parallelism().map_or(2, |cores| cores.get().clamp(2, 8)))?,
            driving: pool("drive", DRIVING_THREADS)?,
            mailbox,
        })
    }

    /// Counts a request as pending until [`Self::note_answered`], even one that is refused because too many are.
    pub(super) fn admit(&mut self, purpose: Purpose) -> Result<(), Failure> {
        let is_flooded = purpose == Purpose::Client && self.pending >= MAX_PENDING;
        self.pending += 1;
        if is_flooded {
            return Err(Failure::new(FailureKind::Timeout, format!("{MAX_PENDING} requests are waiting already")));
        }
        Ok(())
    }

    pub(super) fn note_answered(&mut self) {
        self.pending -= 1;
    }

    /// Keeps a job until the builder has answered this order.
    pub(super) fn defer(&mut self, order: u32, job: impl FnOnce(&mut S) + Send + 'static) {
        self.deferred.push(Deferred { order, job: Box::new(job) });
    }

    /// The jobs that waited for this order or an earlier one.
    pub(super) fn take_due(&mut self, order: u32) -> Vec<Job<S>> {
        self.deferred.extract_if(.., |deferred| deferred.order <= order).map(|deferred| deferred.job).collect()
    }

    /// Runs a task, and then calls `then` on the main thread.
    pub(super) fn spawn(
        &self,
        task: QueryTask,
        purpose: Purpose,
        then: impl FnOnce(&mut S, Result<Plan, Failure>) + Send + 'static,
    ) {
        let mailbox = self.mailbox.clone();
        let pool = if purpose == Purpose::Driving { &self.driving } else { &self.clients };
        pool.spawn_fifo(move || {
            let result = panic::catch_unwind(AssertUnwindSafe(move || task.run()));
            let bug = |_| Err(Failure::new(FailureKind::Unknown, "a bug stopped the query: see the node's output"));
            let result = result.unwrap_or_else(bug);
            mailbox.post(move |state| then(state, result));
        });
    }
}
