//! Reads point clouds off the main thread.

use std::collections::BTreeSet;

use r2r::sensor_msgs::msg::PointCloud2;
use rayon::ThreadPool;

use super::context::{Context, Used};
use super::executor_host::ExecutorHost;
use crate::Error;
use crate::ros::convert::cloud_of;
use crate::ros::node::{Courier, Mailbox, Started, workers};
use crate::sensor::Checked;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct CloudSource {
    topic: String,
    frame: String,
}

/// A cloud that is ready for [`CloudReader::finish`].
pub(super) struct ReadCloud {
    source: CloudSource,
    stamp: f64,
    checked: Result<Checked, Error>,
}

pub(super) struct CloudReader {
    pool: ThreadPool,
    /// The sources that have a cloud in the pool.
    being_read: BTreeSet<CloudSource>,
    results: Courier<ReadCloud>,
}

impl CloudReader {
    pub(super) fn new<S: 'static>(mailbox: &Mailbox<S>, on_read: fn(&mut S, ReadCloud)) -> Started<Self> {
        let pool = workers("cloud", 1, mailbox)?;
        Ok(Self { pool, being_read: BTreeSet::new(), results: mailbox.courier(on_read) })
    }

    pub(super) fn start(&mut self, topic: &str, message: PointCloud2, host: &ExecutorHost, context: &Context) -> Used {
        let stamp = context.clock.time_of(&message.header);
        let source = CloudSource { topic: topic.into(), frame: message.header.frame_id.clone() };
        let mount = context.frames.in_base(&source.frame, stamp)?;
        let Some(executor) = host.executor() else { return Ok(()) };
        // A source that sends more quickly than its clouds are read loses some, and so never falls behind.
        if !self.being_read.insert(source.clone()) {
            return Ok(());
        }
        let (read, cloud, post) = (executor.reader(), cloud_of(message, topic, &mount), self.results.clone());
        self.pool.spawn(move || post(ReadCloud { source, stamp, checked: read(&cloud) }));
        Ok(())
    }

    /// Hands the cloud to the executor, and lets its source send the next.
    pub(super) fn finish(&mut self, cloud: ReadCloud, host: &mut ExecutorHost, context: &mut Context) {
        self.being_read.remove(&cloud.source);
        if let Some(executor) = host.executor_mut() {
            let taken = cloud.checked.and_then(|checked| executor.take(context.clock.own_time(cloud.stamp), checked));
            context.drops.accept(&cloud.source.topic, taken);
        }
    }
}
