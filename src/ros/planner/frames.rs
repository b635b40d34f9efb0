//! Looks frames up in the TF tree, and publishes map → odom.

use nalgebra::Isometry3;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Publisher, QosProfile};

use crate::files::NodeSettings;
use crate::frames::Transforms;
use crate::ros::convert::{header, isometry, transform_message};
use crate::ros::node::{Node, Started};
use crate::{Failure, Pose};

/// TF, in and out.
pub(super) struct Frames {
    pub(super) tree: Transforms,
    /// `transform_tolerance`, s.
    pub(super) tolerance: f64,
    map: String,
    odom: String,
    base: String,
    publisher: Publisher<TFMessage>,
}

impl Frames {
    pub(super) fn new<S>(node: &mut Node<S>, settings: &NodeSettings) -> Started<Self> {
        Ok(Self {
            tree: Transforms::default(),
            tolerance: settings.transform_tolerance,
            map: settings.map_frame.clone(),
            odom: settings.odom_frame.clone(),
            base: settings.base_frame.clone(),
            publisher: node.ros.create_publisher("/tf", QosProfile::default().keep_last(100))?,
        })
    }

    /// The pose of a frame on the base. An empty name is the base itself.
    pub(super) fn in_base(&self, frame: &str, time: f64) -> Result<Isometry3<f64>, Failure> {
        self.lookup(&self.base, frame, time)
    }

    /// The pose of a frame in the map. An empty name is the map itself.
    pub(super) fn in_map(&self, frame: &str, time: f64) -> Result<Isometry3<f64>, Failure> {
        self.lookup(&self.map, frame, time)
    }

    pub(super) fn base_in_map(&self, time: f64) -> Result<Isometry3<f64>, Failure> {
        self.in_map(&self.base, time)
    }

    /// Publishes map → odom, from where the base is in each of the two.
    pub(super) fn publish_correction(&self, time: f64, in_map: &Pose, in_odom: &Pose) {
        // Dated ahead, as AMCL's is, so that listeners can use it until the next one comes.
        let header = header(time + self.tolerance, &self.map);
        let transform = transform_message(header, &self.odom, &(isometry(in_map) * isometry(in_odom).inverse()));
        let _ = self.publisher.publish(&TFMessage { transforms: vec![transform] });
    }

    fn lookup(&self, target: &str, source: &str, time: f64) -> Result<Isometry3<f64>, Failure> {
        let source = if source.is_empty() { target } else { source };
        self.tree.lookup(target, source, time, self.tolerance)
    }
}
