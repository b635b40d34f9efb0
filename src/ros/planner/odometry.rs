//! Takes `odom`: the velocity for the filter, the pose for map → odom, and the stamps for the robot's clock.

use r2r::nav_msgs::msg::Odometry as Message;

use super::inputs::Used;
use super::state::{OdometryInput, PlannerNode};
use crate::frames::bare;
use crate::ros::convert::{isometry, isometry_of_pose, odometry_of, pose_of};
use crate::ros::node::{Node, Started, sensor};
use crate::{Measurement, Pose};

impl OdometryInput {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        node.subscribe("odom", sensor(), |node, message| node.take("odom", PlannerNode::use_odometry, message))?;
        Ok(Self::default())
    }
}

impl PlannerNode {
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
}
