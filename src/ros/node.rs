//! The threads of a node: one spins r2r, one sends replies, and the main one runs jobs and keeps time.

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use futures::stream::{BoxStream, SelectAll};
use futures::{FutureExt, Stream, StreamExt};
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::log::Log;
use super::replies::Replies;
use crate::files::NodeSettings;
use crate::{Grid, Landmark, read_landmarks, read_map};

/// The outcome of a step in starting a node.
pub(super) type Started<T> = Result<T, Box<dyn std::error::Error>>;

/// Work for the main thread, on the node's state `S`.
pub(super) type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// Takes a value from another thread to a handler on the main one. It waits as [`Mailbox::post`] does.
pub(super) type Courier<T> = Arc<dyn Fn(T) + Send + Sync>;

/// What a node does other than on a message.
pub(super) trait Periodic: 'static {
    /// The wall time from one tick to the next.
    fn period(&self) -> Duration;
    fn tick(&mut self);
    /// Some thread has panicked. The node lives on if that thread has caught it.
    fn after_panic(&mut self) {}
    /// The last call, whatever ends the node.
    fn shut_down(&mut self) {}
}

/// The way to the main thread from any other.
pub(super) struct Mailbox<S>(tokio::sync::mpsc::Sender<Job<S>>);

impl<S> Clone for Mailbox<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<S> Mailbox<S> {
    /// Waits while the mailbox is full, so the main thread must not call it.
    pub(super) fn post(&self, job: impl FnOnce(&mut S) + Send + 'static) {
        // The mailbox closes only as the node ends.
        let _ = self.0.blocking_send(Box::new(job));
    }

    pub(super) fn courier<T: Send + 'static>(&self, handle: fn(&mut S, T)) -> Courier<T>
    where
        S: 'static,
    {
        let mailbox = self.clone();
        Arc::new(move |value| mailbox.post(move |state| handle(state, value)))
    }
}

/// Threads for work that the node cannot do without. A panic on one of them ends the node as one on the main thread
/// does, where rayon would abort the process and leave the last command standing.
pub(super) fn workers<S: 'static>(name: &'static str, threads: usize, mailbox: &Mailbox<S>) -> Started<ThreadPool> {
    let mailbox = mailbox.clone();
    let pool = ThreadPoolBuilder::new().num_threads(threads).thread_name(move |index| format!("{name}-{index}"));
    Ok(pool.panic_handler(move |cause| mailbox.post(move |_| panic::resume_unwind(cause))).build()?)
}

/// Is notified of each panic from now on, on whichever thread.
fn panics() -> Arc<Notify> {
    let (panics, print) = (Arc::new(Notify::new()), panic::take_hook());
    let notified = panics.clone();
    panic::set_hook(Box::new(move |cause| {
        notified.notify_one();
        print(cause);
    }));
    panics
}

/// Reliable, and kept for subscribers that come later.
pub(super) fn latched() -> QosProfile {
    QosProfile::default().keep_last(1).transient_local()
}

/// For subscribing to a sensor: matches reliable and best-effort publishers alike.
pub(super) fn sensor() -> QosProfile {
    QosProfile::sensor_data().keep_last(100)
}

/// A node while it declares its topics and services.
pub(super) struct Node<S> {
    pub(super) ros: r2r::Node,
    pub(super) log: Log,
    pub(super) mailbox: Mailbox<S>,
    pub(super) replies: Replies,
    sources: SelectAll<BoxStream<'static, Job<S>>>,
}

impl<S: 'static> Node<S> {
    pub(super) fn subscribe<T>(
        &mut self,
        topic: &str,
        qos: QosProfile,
        handle: impl Fn(&mut S, T) + Send + Sync + 'static,
    ) -> Started<()>
    where
        T: WrappedTypesupport + Send + 'static,
    {
        let messages = self.ros.subscribe::<T>(topic, qos)?;
        self.listen(messages, handle);
        Ok(())
    }

    /// Subscribes to a state that is usually latched. A subscription that asks for the latched message never
    /// matches a volatile publisher, so there are two, and `handle` may see a message twice.
    pub(super) fn subscribe_to_state<T>(&mut self, topic: &str, handle: fn(&mut S, T)) -> Started<()>
    where
        T: WrappedTypesupport + Send + 'static,
    {
        self.subscribe(topic, latched(), handle)?;
        self.subscribe(topic, latched().volatile(), handle)
    }

    pub(super) fn serve<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
        handle: impl Fn(&mut S, ServiceRequest<T>) + Send + Sync + 'static,
    ) -> Started<()> {
        // Deep enough that DDS loses none of a burst of requests or replies.
        let requests = self.ros.create_service::<T>(name, QosProfile::services_default().keep_last(1000))?;
        self.listen(requests, handle);
        Ok(())
    }

    /// The map and the landmarks of `map_file` and `landmarks_file`, where those are set.
    pub(super) fn read_world_files(&self, settings: &NodeSettings) -> Started<(Option<Grid>, Option<Vec<Landmark>>)> {
        let landmarks = Some(&settings.landmarks_file).filter(|path| !path.is_empty());
        Ok((self.read_grid(&settings.map_file)?, landmarks.map(read_landmarks).transpose()?))
    }

    /// The map in a file, unless the path is empty.
    pub(super) fn read_grid(&self, path: &str) -> Started<Option<Grid>> {
        let (grid, warnings) = Some(path).filter(|path| !path.is_empty()).map(read_map).transpose()?.unzip();
        warnings.iter().flatten().for_each(|warning| self.log.warn(warning));
        Ok(grid)
    }

    fn listen<T: Send + 'static>(
        &mut self,
        items: impl Stream<Item = T> + Send + 'static,
        handle: impl Fn(&mut S, T) + Send + Sync + 'static,
    ) {
        let handle = Arc::new(handle);
        let jobs = items.map(move |item| -> Job<S> {
            let handle = handle.clone();
            Box::new(move |state| handle(state, item))
        });
        self.sources.push(jobs.boxed());
    }

    /// r2r's streams drop the newest item when they are full, so they are emptied after every spin.
    fn spin(mut self) {
        while !self.mailbox.0.is_closed() {
            self.ros.spin_once(Duration::from_millis(100));
            while let Some(Some(job)) = self.sources.next().now_or_never() {
                self.mailbox.post(job);
            }
        }
    }
}

/// Runs the node that `create` declares. The exit status is 2 where it cannot start.
pub(super) fn run<S: Periodic>(name: &str, create: fn(&mut Node<S>) -> Started<S>) -> ExitCode {
    try_run(name, create).unwrap_or_else(|error| {
        eprintln!("error: the {name} cannot start: {error}");
        ExitCode::from(2)
    })
}

fn try_run<S: Periodic>(name: &str, create: fn(&mut Node<S>) -> Started<S>) -> Started<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let [mut interrupt, mut terminate, mut hang_up] = {
        let _context = runtime.enter();
        [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?, signal(SignalKind::hangup())?]
    };
    let mut ros = r2r::Node::create(context()?, name, "")?;
    let (sender, mut jobs) = tokio::sync::mpsc::channel(256);
    let replies = Replies::start()?;
    let log = Log::new(&mut ros)?;
    let mut node = Node { ros, log, mailbox: Mailbox(sender), replies: replies.clone(), sources: SelectAll::new() };
    let mut state = create(&mut node)?;
    let panics = panics();
    let spinner = thread::Builder::new().name("spin".into()).spawn(|| node.spin())?;

    let work = async {
        let mut due = Instant::now();
        while !spinner.is_finished() {
            tokio::select! {
                biased;
                _ = interrupt.recv() => return true,
                _ = terminate.recv() => return true,
                _ = hang_up.recv() => return true,
                () = panics.notified() => state.after_panic(),
                () = tokio::time::sleep_until(due) => {
                    state.tick();
                    due += state.period();
                    // Ticks that were missed are skipped, which leaves the jobs time to run.
                    if due < Instant::now() {
                        due = Instant::now() + state.period();
                    }
                }
                Some(job) = jobs.recv() => job(&mut state),
            }
        }
        false
    };
    // Even a bug must leave the robot with a zero command.
    let signalled = panic::catch_unwind(AssertUnwindSafe(|| runtime.block_on(work))).unwrap_or(false);
    state.shut_down();
    replies.flush();
    // Time for DDS to send the last messages again, where they were lost.
    thread::sleep(Duration::from_millis(200));
    drop(jobs);
    Ok(if spinner.join().is_ok() && signalled { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// r2r panics on ROS arguments that rcl refuses, such as a parameter file that is missing or malformed.
fn context() -> Started<r2r::Context> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let context = panic::catch_unwind(r2r::Context::create);
    panic::set_hook(hook);
    match context {
        Ok(context) => Ok(context?),
        Err(cause) => Err(cause.downcast_ref::<String>().map_or("bad ROS arguments", String::as_str).into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_a_worker_reaches_the_main_thread_and_does_not_abort() {
        let (sender, mut jobs) = tokio::sync::mpsc::channel::<Job<()>>(1);
        let (panics, pool) = (panics(), workers("test", 1, &Mailbox(sender)).unwrap());
        pool.spawn(|| panic!("on purpose"));
        let job = jobs.blocking_recv().unwrap();
        assert!(panics.notified().now_or_never().is_some());
        assert!(panic::catch_unwind(AssertUnwindSafe(|| job(&mut ()))).is_err());
    }
}
