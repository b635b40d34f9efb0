//! Takes `odom`: the velocity for the filter, the pose for map → odom, and the stamps for the robot's clock.

use std::collections::VecDeque;

use r2r::nav_msgs::msg::Odometry as Message;

use super::PlannerNode;
use super::inputs::Used;
use crate::frames::{VelocitySource, bare};
use crate::ros::convert::{isometry, isometry_of_pose, odometry_of, pose_of};
use crate::ros::node::{Node, Started, sensor};
use crate::ros::parameters::Configured;
use crate::{Measurement, Pose};

/// The robot's clock is ahead if so many messages in a row are all stamped over this many seconds after they came.
const AHEAD: (usize, f64) = (10, 0.15);

#[derive(Default)]
pub(super) struct Odometry {
    /// When the filter last took odometry.
    pub(super) time: Option<f64>,
    /// The base's last pose in the odometry frame.
    pub(super) pose: Option<Pose>,
    source: VelocitySource,
    /// The seconds by which the last messages were stamped after they came.
    leads: VecDeque<f64>,
}

impl Odometry {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        node.subscribe("odom", sensor(), |node, message| node.take("odom", PlannerNode::use_odometry, message))?;
        Ok(Self::default())
    }

    /// The seconds by which the robot's clock is ahead. One that is behind looks the same as a delay, which is not safe
    /// to drive with, so it is never corrected.
    fn lead(&self) -> Option<f64> {
        let least = self.leads.iter().copied().reduce(f64::min);
        least.filter(|least| self.leads.len() == AHEAD.0 && *least > AHEAD.1)
    }
}

impl PlannerNode {
    /// The time of a stamp that is on this node's clock or on the robot's, whichever puts it nearer to now.
    pub(super) fn on_own_clock(&self, stamp: f64) -> f64 {
        stamp - self.odometry.lead().filter(|lead| stamp - self.now() > 0.5 * lead).unwrap_or(0.0)
    }

    fn use_odometry(&mut self, message: Message) -> Used {
        let stamp = self.time_of(&message.header);
        let child = self.frame_in(&self.config.node.base_frame, &message.child_frame_id, stamp)?;
        // The belief has no roll or pitch, and map → odom must not cancel the odometry's.
        let pose = pose_of(&(isometry_of_pose(&message.pose.pose)? * child.inverse()));
        let measurement = self.checked_velocity(stamp, &pose, odometry_of(&message.twist, &child)?);
        self.note_lead(stamp);
        if let Some(executor) = &mut self.driver.executor {
            executor.expect_odometry_at(Pose { z: 0.0, ..pose });
        }
        self.measure(stamp, measurement)?;
        let time = self.on_own_clock(stamp);
        (self.odometry.time, self.odometry.pose) = (Some(time), Some(pose));

        let (settings, frame) = (&self.config.node, bare(&message.header.frame_id));
        let executor = self.driver.executor.as_ref().filter(|_| settings.publish_tf);
        if let Some(belief) = executor.and_then(|executor| executor.belief_at(time)) {
            if !frame.is_empty() && frame != settings.odom_frame {
                let expected = &settings.odom_frame;
                return Err(format!("its pose is in {frame:?}, but `publish_tf` needs it in {expected:?}").into());
            }
            self.publish_correction(stamp, &belief.pose, &isometry(&pose));
        }
        Ok(())
    }

    fn checked_velocity(&mut self, stamp: f64, pose: &Pose, measurement: Measurement) -> Measurement {
        let source = &mut self.odometry.source;
        let used_pose = source.uses_pose();
        let measurement = source.checked(stamp, pose, measurement, &self.config.settings.robot);
        if source.uses_pose() && !used_pose {
            self.log.warn("the twist on `odom` does not match the change of its pose, so the pose is used");
        }
        measurement
    }

    fn note_lead(&mut self, stamp: f64) {
        if self.config.node.use_sim_time && self.simulated_time.is_none() {
            return;
        }
        let (was_ahead, lead) = (self.odometry.lead().is_some(), stamp - self.now());
        if self.odometry.leads.len() == AHEAD.0 {
            self.odometry.leads.pop_front();
        }
        self.odometry.leads.push_back(lead);
        if let Some(lead) = self.odometry.lead().filter(|_| !was_ahead) {
            self.log.warn(format_args!(
                "the stamps on `odom` are {lead:.2} s ahead of this node's clock, and are set back"
            ));
        }
    }
}
