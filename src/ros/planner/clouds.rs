//! Takes point clouds, and reads them off the main thread.

use std::collections::BTreeSet;

use r2r::sensor_msgs::msg::PointCloud2;

use super::inputs::Used;
use super::state::{Clouds, PlannerNode};
use crate::Settings;
use crate::ros::convert::cloud_of;
use crate::ros::node::{Node, Started, sensor, workers};

/// Clouds are large, so few of them wait in the middleware.
const QUEUE: usize = 4;

impl Clouds {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &Settings) -> Started<Self> {
        // Nobody should pay for the traffic of a camera that is not used.
        for topic in settings.sensors.depth.topics.iter().filter(|_| settings.sensors.depth.enabled) {
            let name = topic.clone();
            node.subscribe(topic, sensor().keep_last(QUEUE), move |node, message| {
                let used = node.use_cloud(&name, message);
                node.drops.accept(&name, used);
            })?;
        }
        Ok(Self { pool: workers("cloud", 1, &node.mailbox)?, being_read: BTreeSet::new() })
    }
}

impl PlannerNode {
    fn use_cloud(&mut self, topic: &str, message: PointCloud2) -> Used {
        let (stamp, source) = (self.time_of(&message.header), (topic.to_owned(), message.header.frame_id.clone()));
        let mount = self.frame_in(&self.config.node.base_frame, &message.header.frame_id, stamp)?;
        let Some(executor) = &self.driver.executor else { return Ok(()) };
        // A source that sends more quickly than its clouds are read loses some, and so never falls behind.
        if !self.clouds.being_read.insert(source.clone()) {
            return Ok(());
        }
        let (read, cloud, mailbox) = (executor.reader(), cloud_of(message, topic, &mount), self.mailbox.clone());
        self.clouds.pool.spawn(move || {
            let checked = read(&cloud);
            mailbox.post(move |node| {
                node.clouds.being_read.remove(&source);
                let time = node.on_own_clock(stamp);
                let taken = node.driver.executor.as_mut().map(|executor| executor.take(time, checked?));
                node.drops.accept(&source.0, taken.unwrap_or(Ok(())));
                node.show_surroundings();
            });
        });
        Ok(())
    }
}
