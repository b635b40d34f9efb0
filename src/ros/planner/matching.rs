//! Runs the executor's scan matching off the main thread.

use std::sync::mpsc;
use std::time::Duration;

use rayon::ThreadPool;

use crate::Executor;
use crate::ros::node::{Courier, Mailbox, Started, workers};
use crate::sensor::lidar::MatchResult;

pub(super) enum MatchEvent {
    /// A search of the map has ended.
    Searched(Box<MatchResult>),
    /// The match that tracks the pose has ended, and [`ScanMatching::collect`] has its result.
    Tracked,
}

pub(super) struct ScanMatching {
    /// One thread can track the pose while the other searches the map.
    pool: ThreadPool,
    /// Where the match that tracks the pose arrives, while one is under way.
    tracking: Option<mpsc::Receiver<MatchResult>>,
    events: Courier<MatchEvent>,
}

impl ScanMatching {
    pub(super) fn new<S: 'static>(mailbox: &Mailbox<S>, on_event: fn(&mut S, MatchEvent)) -> Started<Self> {
        Ok(Self { pool: workers("match", 2, mailbox)?, tracking: None, events: mailbox.courier(on_event) })
    }

    /// Starts every match that the executor has ready.
    pub(super) fn start(&mut self, executor: &mut Executor) {
        while let Some(task) = executor.task() {
            let post = self.events.clone();
            if task.is_search() {
                self.pool.spawn(move || post(MatchEvent::Searched(Box::new(task.run()))));
                continue;
            }
            let (sender, receiver) = mpsc::channel();
            self.tracking = Some(receiver);
            self.pool.spawn(move || {
                let _ = sender.send(task.run());
                post(MatchEvent::Tracked);
            });
        }
    }

    /// The result of the match that tracks the pose, if it comes within this time.
    pub(super) fn collect(&mut self, wait: Duration) -> Option<MatchResult> {
        let done = self.tracking.as_ref()?.recv_timeout(wait).ok()?;
        self.tracking = None;
        Some(done)
    }
}
