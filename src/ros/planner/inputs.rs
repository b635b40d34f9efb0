//! The way of every measurement to the filter, and the observations of landmarks.

use std::error::Error as AnyError;

use nalgebra::Isometry3;
use r2r::csbrm::msg::ObservationArray;
use r2r::std_msgs::msg::Header;

use super::PlannerNode;
use crate::frames::{bare, mounted_observations};
use crate::ros::convert::observations_of;
use crate::ros::node::{Node, Started, sensor};
use crate::ros::parameters::Configured;
use crate::{Measurement, Observation};

/// The status names a disabled sensor for this many seconds after it was last fused.
const NOTICE: f64 = 10.0;

/// A message was used, or why it was dropped.
pub(super) type Used = Result<(), Box<dyn AnyError>>;

#[derive(Default)]
pub(super) struct Inputs {
    /// The last odometry that came before there was a filter to take it, with its time of capture.
    pub(super) early_odometry: Option<(f64, Measurement)>,
    /// The disabled sensor that was last fused, and when.
    disabled: Option<(&'static str, f64)>,
}

impl Inputs {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        node.subscribe("observations", sensor(), |node, message| {
            node.take("observations", PlannerNode::use_observations, message);
        })?;
        Ok(Self::default())
    }
}

impl PlannerNode {
    pub(super) fn take<T>(&mut self, topic: &'static str, using: fn(&mut Self, T) -> Used, message: T) {
        let result = using(self, message);
        self.drops.accept(topic, result);
    }

    /// Whether a measurement is to be fused. One of a disabled sensor is noted for the status.
    pub(super) fn admits(&mut self, measurement: &Measurement) -> bool {
        let sensors = &self.config.settings.sensors;
        let disabled = match measurement {
            Measurement::Odometry { .. } if !sensors.odometry.enabled => "odometry",
            Measurement::Landmarks { .. } if !sensors.range_bearing.enabled => "range_bearing",
            Measurement::Pose(_) if !sensors.pose_fix.enabled && !sensors.landmark_fix.enabled => "pose_fix",
            _ => return true,
        };
        self.inputs.disabled = self.config.node.fuse_disabled_sensors.then(|| (disabled, self.now()));
        self.config.node.fuse_disabled_sensors
    }

    /// What the status adds while a disabled sensor is being fused.
    pub(super) fn disabled_notice(&self) -> Option<String> {
        let (sensor, _) = self.inputs.disabled.filter(|(_, time)| (self.now() - time).abs() < NOTICE)?;
        Some(format!("`sensors.{sensor}` is disabled but still fused; `fuse_disabled_sensors: false` keeps it out"))
    }

    /// Until there is a filter, measurements are no fault, and only the last odometry is of use.
    pub(super) fn measure(&mut self, stamp: f64, measurement: Measurement) -> Used {
        if !self.admits(&measurement) {
            return Ok(());
        }
        let time = self.on_own_clock(stamp);
        match (&mut self.driver.executor, &measurement) {
            (Some(executor), _) => executor.receive(time, measurement)?,
            (None, Measurement::Odometry { .. }) => self.inputs.early_odometry = Some((time, measurement)),
            (None, _) => {}
        }
        Ok(())
    }

    fn use_observations(&mut self, message: ObservationArray) -> Used {
        let time = self.time_of(&message.header);
        let sensor = self.frame_in(&self.config.node.base_frame, &message.header.frame_id, time)?;
        self.measure(time, observations_of(message, &sensor)?)
    }

    /// The observation that a transform is, if its frame is a landmark's id, or `family:id` as apriltag_ros names it.
    ///
    /// A frame that hangs from the map or the odometry says where a landmark is, and not what a sensor sees.
    pub(super) fn tag_in(&self, header: &Header, frame: &str, pose: &Isometry3<f64>) -> Option<Observation> {
        let settings = Some(&self.config.node).filter(|settings| settings.observations_from_tf)?;
        let (parent, frame) = (bare(&header.frame_id), bare(frame));
        let world = self.queries.snapshot.as_ref().ok()?.planner.world();
        let mut names = [Some(frame), frame.rsplit_once(':').map(|(_, id)| id)].into_iter().flatten();
        let id = names.find(|id| world.landmark_index(id).is_some())?;
        (parent != settings.map_frame && parent != settings.odom_frame)
            .then(|| Observation::new(id, pose.translation.vector.into()))
    }

    /// Takes the tags of one image.
    pub(super) fn use_tags(&mut self, (header, tags): (&Header, Vec<Observation>)) -> Used {
        let time = self.time_of(header);
        let camera = self.frame_in(&self.config.node.base_frame, &header.frame_id, time)?;
        self.measure(time, mounted_observations(tags, &camera))
    }
}
