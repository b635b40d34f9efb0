//! Poses from outside: on `pose`, on `initialpose`, and from TF.

use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;

use super::context::{Context, Used};
use super::executor_host::ExecutorHost;
use crate::ros::convert::{fix_of, pose_of};
use crate::sensor::{ANY_HEADING, NO_HEADING};
use crate::{Belief, Measurement, Vector};

/// What became of a pose.
#[derive(PartialEq)]
pub(super) enum PoseUse {
    /// The filter starts from it.
    Start,
    Measurement,
    /// It was a copy, or none was due.
    Nothing,
}

#[derive(Default)]
pub(super) struct Fixes {
    /// The last message on `pose`, while its copy on the other subscription may come.
    last: Option<ReceivedPose>,
    /// The stamp of the last pose that was taken from TF.
    from_tf_at: Option<f64>,
}

struct ReceivedPose {
    message: PoseWithCovarianceStamped,
    is_latched: bool,
}

impl Fixes {
    /// Takes a message from either subscription to `pose`.
    pub(super) fn take(
        &mut self,
        message: PoseWithCovarianceStamped,
        is_latched: bool,
        host: &mut ExecutorHost,
        context: &Context,
    ) -> Used<PoseUse> {
        if self.last.take().is_some_and(|last| last.is_latched != is_latched && last.message == message) {
            return Ok(PoseUse::Nothing);
        }
        self.last = Some(ReceivedPose { message: message.clone(), is_latched });
        let fix = fix_of(&message.pose, &context.in_map(&message.header)?, NO_HEADING)?;
        use_fix(context.clock.time_of(&message.header), fix, host, context)
    }

    /// Under `pose_from_tf`, takes map → base as a pose fix, as often as the settings expect one.
    pub(super) fn take_from_tf(&mut self, host: &mut ExecutorHost, context: &Context) -> Used<PoseUse> {
        let (settings, frames) = (&context.config.node, &context.frames);
        if !settings.pose_from_tf || context.config.settings.mapless {
            return Ok(PoseUse::Nothing);
        }
        let stamp = frames.tree.newest_above(&settings.base_frame).unwrap_or_else(|| context.now());
        let period = context.config.settings.sensors.pose_fix.rate.recip();
        let is_due = self.from_tf_at.is_none_or(|last| (stamp - last).abs() > 0.95 * period);
        // A localiser that has fallen silent leaves no transform, and so no fix.
        match is_due.then(|| frames.base_in_map(stamp)) {
            Some(Ok(base)) => {
                self.from_tf_at = Some(stamp);
                use_fix(stamp, pose_of(&base).into(), host, context)
            }
            Some(Err(failure)) if frames.tree.connects(&settings.map_frame, &settings.base_frame) => {
                Err(failure.into())
            }
            _ => Ok(PoseUse::Nothing),
        }
    }
}

/// Takes a message on `initialpose`.
pub(super) fn use_first_pose(
    message: &PoseWithCovarianceStamped,
    host: &mut ExecutorHost,
    context: &Context,
) -> Used<PoseUse> {
    start_at(fix_of(&message.pose, &context.in_map(&message.header)?, NO_HEADING)?, host, context)
}

/// A robot that has no pose starts from the fix.
fn use_fix(stamp: f64, mut fix: Belief, host: &mut ExecutorHost, context: &Context) -> Used<PoseUse> {
    if host.belief().is_some() || !host.admits(&Measurement::Pose(fix), context) {
        host.measure(stamp, Measurement::Pose(fix), context)?;
        return Ok(PoseUse::Measurement);
    }
    let sensors = &context.config.settings.sensors;
    if sensors.pose_fix.yaw_sigma == 0.0 && !sensors.landmark_fix.enabled {
        fix.covariance[(3, 3)] = NO_HEADING;
    }
    if sensors.pose_fix.enabled {
        fix.covariance = fix.covariance_or(&sensors.pose_fix.variances())?;
        host.expect_fixes(fix.covariance.diagonal());
    }
    start_at(fix, host, context)
}

fn start_at(mut belief: Belief, host: &mut ExecutorHost, context: &Context) -> Used<PoseUse> {
    if context.config.settings.mapless {
        return Err("a `mapless` robot takes its pose from the odometry".into());
    }
    if belief.covariance[(3, 3)] > ANY_HEADING {
        belief.covariance.fill_row(3, 0.0);
        belief.covariance.fill_column(3, 0.0);
        belief.covariance[(3, 3)] = ANY_HEADING;
    }
    belief.covariance_or(&Vector::<4>::repeat(1.0))?;
    host.initialise(context.now(), belief)?;
    Ok(PoseUse::Start)
}
