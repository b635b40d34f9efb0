//! Poses from outside: on `pose`, on `initialpose`, and from TF.

use r2r::QosProfile;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;

use super::inputs::Used;
use super::state::{Fixes, PlannerNode};
use crate::ros::convert::{fix_of, pose_of};
use crate::ros::node::{Node, Started, latched, sensor};
use crate::sensor::{ANY_HEADING, NO_HEADING};
use crate::{Belief, Measurement, Vector};

impl Fixes {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        // AMCL latches its pose, and sends no other while the robot stands. Only the first subscription hears that, and
        // only the second hears a publisher that is volatile or best effort.
        node.subscribe("pose", latched(), |node, message| node.on_pose(message, true))?;
        node.subscribe("pose", sensor(), |node, message| node.on_pose(message, false))?;
        node.subscribe("initialpose", QosProfile::default(), |node, message| {
            node.take("initialpose", PlannerNode::use_first_pose, message);
        })?;
        Ok(Self::default())
    }
}

impl PlannerNode {
    fn on_pose(&mut self, message: PoseWithCovarianceStamped, is_latched: bool) {
        let is_copy =
            self.fixes.last.take().is_some_and(|(last, was_latched)| was_latched != is_latched && last == message);
        if !is_copy {
            self.fixes.last = Some((message.clone(), is_latched));
            self.take("pose", Self::use_pose, message);
        }
    }

    fn use_pose(&mut self, message: PoseWithCovarianceStamped) -> Used {
        let fix = fix_of(&message.pose, &self.in_map(&message.header)?, NO_HEADING)?;
        self.use_fix((self.time_of(&message.header), fix))
    }

    fn use_fix(&mut self, (stamp, mut fix): (f64, Belief)) -> Used {
        if self.belief().is_some() || !self.admits(&Measurement::Pose(fix)) {
            return self.measure(stamp, Measurement::Pose(fix));
        }
        let sensors = &self.config.settings.sensors;
        if sensors.pose_fix.yaw_sigma == 0.0 && !sensors.landmark_fix.enabled {
            fix.covariance[(3, 3)] = NO_HEADING;
        }
        if sensors.pose_fix.enabled {
            fix.covariance = fix.covariance_or(&sensors.pose_fix.variances())?;
            match &mut self.driver.executor {
                Some(executor) => executor.expect_fixes(fix.covariance.diagonal()),
                None => self.fixes.early_variances = Some(fix.covariance.diagonal()),
            }
        }
        self.start_at(fix)
    }

    fn use_first_pose(&mut self, message: PoseWithCovarianceStamped) -> Used {
        self.start_at(fix_of(&message.pose, &self.in_map(&message.header)?, NO_HEADING)?)
    }

    fn start_at(&mut self, mut belief: Belief) -> Used {
        if self.config.settings.mapless {
            return Err("a `mapless` robot takes its pose from the odometry".into());
        }
        if belief.covariance[(3, 3)] > ANY_HEADING {
            belief.covariance.fill_row(3, 0.0);
            belief.covariance.fill_column(3, 0.0);
            belief.covariance[(3, 3)] = ANY_HEADING;
        }
        belief.covariance_or(&Vector::<4>::repeat(1.0))?;
        let now = self.now();
        match &mut self.driver.executor {
            Some(executor) => executor.initialise(now, &belief)?,
            None => self.fixes.early_pose = Some(belief),
        }
        self.report();
        Ok(())
    }

    /// Under `pose_from_tf`, takes map → base as a pose fix, as often as the settings expect one.
    pub(super) fn take_pose_from_tf(&mut self) {
        let settings = &self.config.node;
        if !settings.pose_from_tf || self.config.settings.mapless {
            return;
        }
        let stamp = self.frames.tree.newest_above(&settings.base_frame).unwrap_or_else(|| self.now());
        let period = self.config.settings.sensors.pose_fix.rate.recip();
        let is_due = self.fixes.from_tf_at.is_none_or(|last| (stamp - last).abs() > 0.95 * period);
        // A localiser that has fallen silent leaves no transform, and so no fix.
        match is_due.then(|| self.frame_in(&settings.map_frame, &settings.base_frame, stamp)) {
            Some(Ok(base)) => {
                self.fixes.from_tf_at = Some(stamp);
                self.take("tf", Self::use_fix, (stamp, pose_of(&base).into()));
            }
            Some(Err(failure)) if self.frames.tree.connects(&settings.map_frame, &settings.base_frame) => {
                self.drops.accept("tf", Err::<(), _>(failure));
            }
            _ => {}
        }
    }
}
