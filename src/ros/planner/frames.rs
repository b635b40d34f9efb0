//! Looks frames up in the TF tree, and publishes map → odom.

use nalgebra::Isometry3;
use r2r::QosProfile;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;

use super::state::{Frames, PlannerNode};
use crate::frames::{Transforms, bare};
use crate::ros::convert::{header, isometry, seconds, transform_message};
use crate::ros::node::{Node, Started};
use crate::{Failure, Pose};

impl Frames {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        let publisher = node.ros.create_publisher("/tf", QosProfile::default().keep_last(100))?;
        Ok(Self { tree: Transforms::default(), publisher })
    }
}

impl PlannerNode {
    /// The header's time, where zero means now.
    pub(super) fn time_of(&self, header: &Header) -> f64 {
        Some(seconds(&header.stamp)).filter(|&time| time != 0.0).unwrap_or_else(|| self.now())
    }

    /// The pose of the frame `source` in `target`. An empty `source` is `target` itself.
    pub(super) fn frame_in(&self, target: &str, source: &str, time: f64) -> Result<Isometry3<f64>, Failure> {
        let source = if source.is_empty() { target } else { source };
        self.frames.tree.lookup(target, source, time, self.config.node.transform_tolerance)
    }

    /// The pose of a message's frame in the map, at the message's time.
    pub(super) fn in_map(&self, header: &Header) -> Result<Isometry3<f64>, Failure> {
        self.frame_in(&self.config.node.map_frame, &header.frame_id, self.time_of(header))
    }

    /// As [`Self::in_map`], for a request. A stamp that TF has no pose for counts as now, as RViz may run on another
    /// clock. A frame that TF does not connect to the map is placed through the belief.
    pub(super) fn request_frame(&self, header: &Header) -> Result<Isometry3<f64>, Failure> {
        let (settings, frame) = (&self.config.node, bare(&header.frame_id));
        let by_belief = || {
            let by_odometry =
                || Some(isometry(&self.odometry.pose.filter(|_| frame == settings.odom_frame)?).inverse());
            let in_base = self.frame_in(&settings.base_frame, frame, self.now()).ok().or_else(by_odometry)?;
            Some(isometry(&self.belief()?.pose) * in_base)
        };
        self.in_map(header).or_else(|failure| {
            self.frame_in(&settings.map_frame, frame, self.now()).ok().or_else(by_belief).ok_or(failure)
        })
    }

    /// Publishes map → odom, from where the base is in each of the two.
    pub(super) fn publish_correction(&self, time: f64, in_map: &Pose, in_odom: &Isometry3<f64>) {
        let settings = &self.config.node;
        // Dated ahead, as AMCL's is, so that listeners can use it until the next one comes.
        let header = header(time + settings.transform_tolerance, &settings.map_frame);
        let transform = transform_message(header, &settings.odom_frame, &(isometry(in_map) * in_odom.inverse()));
        let _ = self.frames.publisher.publish(&TFMessage { transforms: vec![transform] });
    }
}
