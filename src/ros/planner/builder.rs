//! Makes a snapshot of each new world, and solves its edges in the background.
//!
//! The snapshot is what requests wait for, so a thread of normal priority makes it. The edges are solved on a pool of
//! the lowest priority, which takes only the time that control and queries leave.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cache::Cache;
use super::layers::Layers;
use crate::files::NodeSettings;
use crate::ros::log::Log;
use crate::ros::node::Started;
use crate::{Error, Grid, Planner, Settings};

/// How long a changed world must stand before it is cached. A map that SLAM keeps changing never is.
const SETTLING_TIME: Duration = Duration::from_secs(10);

/// What a snapshot is made of.
pub(super) struct BuildOrder {
    pub(super) number: u32,
    pub(super) settings: Settings,
    pub(super) layers: Layers,
}

/// A planner, and the build that is filling it in.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) planner: Planner,
    pub(super) from_cache: bool,
    build: Arc<Build>,
}

#[derive(Default)]
struct Build {
    cancelled: AtomicBool,
    finished: AtomicBool,
    thousandths: AtomicU32,
}

/// What the builder reports.
pub(super) enum BuildEvent {
    /// The answer to the order of this number.
    Snapshot(u32, Result<Snapshot, Error>),
    Localizability(Snapshot, Grid),
    /// Every edge of the latest snapshot is solved.
    Built,
}

impl Snapshot {
    pub(super) fn is_superseded(&self) -> bool {
        self.build.cancelled.load(Relaxed)
    }

    /// From 0 to 1, and 1 only once the build has ended.
    pub(super) fn progress(&self) -> f32 {
        if self.build.finished.load(Relaxed) { 1.0 } else { self.build.thousandths.load(Relaxed).min(999) as f32 / 1e3 }
    }
}

/// Starts the builder. Each order that it does not skip for a newer one is answered through `report`.
pub(super) fn start(
    settings: &NodeSettings,
    log: Log,
    report: impl Fn(BuildEvent) + Send + Sync + 'static,
) -> Started<mpsc::Sender<BuildOrder>> {
    let pool = ThreadPoolBuilder::new()
        .num_threads(settings.build_threads)
        .thread_name(|index| format!("build-{index}"))
        .start_handler(|_| lower_priority())
        .build()?;
    let builder = Builder { pool, cache: Cache::new(settings, log), report: Box::new(report) };
    let (sender, orders) = mpsc::channel();
    thread::Builder::new().name("snapshots".into()).spawn(move || Arc::new(builder).serve(&orders))?;
    Ok(sender)
}

/// Gives the calling thread alone the highest niceness.
fn lower_priority() {
    // Where that is refused, the thread merely competes with the others.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 19);
}

struct Builder {
    pool: ThreadPool,
    cache: Option<Cache>,
    report: Box<dyn Fn(BuildEvent) + Send + Sync>,
}

impl Builder {
    fn serve(self: Arc<Self>, orders: &mpsc::Receiver<BuildOrder>) {
        let mut last: Option<(Snapshot, thread::Thread)> = None;
        while let Ok(order) = orders.recv() {
            let order = orders.try_iter().last().unwrap_or(order);
            let previous = last.take().map(|(snapshot, building)| {
                snapshot.build.cancelled.store(true, Relaxed);
                building.unpark();
                snapshot.planner
            });
            let made = panic::catch_unwind(AssertUnwindSafe(|| self.snapshot(&order, previous.as_ref())));
            let made = made.unwrap_or_else(|_| Err(Error::invalid("a bug stopped the build: see the node's output")));
            (self.report)(BuildEvent::Snapshot(order.number, made.clone()));

            last = made.ok().map(|snapshot| {
                let (builder, building) = (self.clone(), snapshot.clone());
                let wait = if previous.is_some() { SETTLING_TIME } else { Duration::ZERO };
                (snapshot, thread::spawn(move || builder.complete(&building, wait)).thread().clone())
            });
        }
    }

    fn snapshot(&self, order: &BuildOrder, previous: Option<&Planner>) -> Result<Snapshot, Error> {
        let world = order.layers.world(&order.settings)?;
        if order.settings.matches_scans() {
            world.surfaces().into_iter().for_each(|surfaces| surfaces.prepare());
        }
        let planner = match previous {
            Some(previous) if *previous.settings() == order.settings => previous.updated(world)?,
            _ => {
                let fresh = Planner::new(&order.settings, world)?;
                // Most settings do not shape the roadmap, and a change to one of those keeps every edge.
                match previous.filter(|previous| previous.key() == fresh.key()) {
                    Some(previous) => fresh.with_edges_of(previous),
                    None => fresh,
                }
            }
        };
        let cached = self.cache.as_ref().and_then(|cache| cache.load(&planner));
        Ok(Snapshot { from_cache: cached.is_some(), planner: cached.unwrap_or(planner), build: Arc::default() })
    }

    /// Solves every edge, and caches the roadmap if it is still the present one after `wait`.
    fn complete(&self, snapshot @ Snapshot { planner, from_cache, build }: &Snapshot, wait: Duration) {
        lower_priority();
        if let Some(Ok(grid)) = (!planner.settings().mapless).then(|| self.pool.install(|| planner.localizability())) {
            (self.report)(BuildEvent::Localizability(snapshot.clone(), grid));
        }
        let go_on = |done: usize, total: usize| {
            build.thousandths.fetch_max((1000 * done / total.max(1)) as u32, Relaxed);
            !build.cancelled.load(Relaxed)
        };
        if !self.pool.install(|| planner.build(go_on)) {
            return;
        }
        build.finished.store(true, Relaxed);
        (self.report)(BuildEvent::Built);

        let Some(cache) = self.cache.as_ref().filter(|_| !from_cache) else { return };
        let settled = Instant::now() + wait;
        while !build.cancelled.load(Relaxed) {
            match settled.checked_duration_since(Instant::now()) {
                Some(rest) => thread::park_timeout(rest),
                None => return cache.store(planner),
            }
        }
    }
}
