//! Takes `odom`: the velocity for the filter, the pose for map → odom, and the stamps for the robot's clock.

use r2r::nav_msgs::msg::Odometry as Message;

use super::context::{Context, Used};
use super::executor_host::ExecutorHost;
use crate::frames::{VelocitySource, bare};
use crate::ros::convert::{isometry_of_pose, odometry_of, pose_of};
use crate::{Measurement, Pose};

/// Odometry older than this many seconds is reported as missing.
const MAX_AGE: f64 = 1.0;

#[derive(Default)]
pub(super) struct OdometryInput {
    /// When the filter last took odometry.
    time: Option<f64>,
    pose: Option<Pose>,
    source: VelocitySource,
}

impl OdometryInput {
    /// The base's last pose in the odometry frame.
    pub(super) fn pose(&self) -> Option<Pose> {
        self.pose
    }

    pub(super) fn is_missing(&self, now: f64) -> bool {
        self.time.is_none_or(|time| (now - time).abs() >= MAX_AGE)
    }

    pub(super) fn take(&mut self, message: Message, host: &mut ExecutorHost, context: &mut Context) -> Used {
        let stamp = context.clock.time_of(&message.header);
        let child = context.frames.in_base(&message.child_frame_id, stamp)?;
        // The belief has no roll or pitch, and map → odom must not cancel the odometry's.
        let pose = pose_of(&(isometry_of_pose(&message.pose.pose)? * child.inverse()));
        let measurement = self.checked_velocity(stamp, &pose, odometry_of(&message.twist, &child)?, context);
        if let Some(lead) = context.clock.note_stamp(stamp) {
            let warning = format!("the stamps on `odom` are {lead:.2} s ahead of this node's clock, and are set back");
            context.log.warn(warning);
        }
        if let Some(executor) = host.executor_mut() {
            executor.expect_odometry_at(Pose { z: 0.0, ..pose });
        }
        host.measure(stamp, measurement, context)?;
        let time = context.clock.own_time(stamp);
        (self.time, self.pose) = (Some(time), Some(pose));

        let (settings, frame) = (&context.config.node, bare(&message.header.frame_id));
        let executor = host.executor().filter(|_| settings.publish_tf);
        if let Some(belief) = executor.and_then(|executor| executor.belief_at(time)) {
            if !frame.is_empty() && frame != settings.odom_frame {
                let expected = &settings.odom_frame;
                return Err(format!("its pose is in {frame:?}, but `publish_tf` needs it in {expected:?}").into());
            }
            context.frames.publish_correction(stamp, &belief.pose, &pose);
        }
        Ok(())
    }

    fn checked_velocity(&mut self, stamp: f64, pose: &Pose, stated: Measurement, context: &Context) -> Measurement {
        let used_pose = self.source.uses_pose();
        let measurement = self.source.checked(stamp, pose, stated, &context.config.settings.robot);
        if self.source.uses_pose() && !used_pose {
            context.log.warn("the twist on `odom` does not match the change of its pose, so the pose is used");
        }
        measurement
    }
}
