//! The two actions that compute a path, and the queries that run for them.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose};
use r2r::std_msgs::msg::Header;
use r2r::unique_identifier_msgs::msg::UUID;

use super::shapes::Verdict;
use crate::ros::action::{ActionServer, Ending};
use crate::ros::convert::duration;
use crate::world::Cancel;
use crate::{Failure, FailureKind};

struct PathQuery {
    goal: UUID,
    cancel: Cancel,
}

pub(super) struct PathServers {
    pub(super) to_pose: ActionServer<ComputePathToPose::Action>,
    pub(super) through_poses: ActionServer<ComputePathThroughPoses::Action>,
    running: Vec<PathQuery>,
}

impl PathServers {
    pub(super) fn new(
        to_pose: ActionServer<ComputePathToPose::Action>,
        through_poses: ActionServer<ComputePathThroughPoses::Action>,
    ) -> Self {
        Self { to_pose, through_poses, running: Vec::new() }
    }

    /// Notes that a query runs for a goal, and returns what stops it when the goal is cancelled.
    pub(super) fn begin_query(&mut self, id: &UUID) -> Cancel {
        let cancel = Cancel::default();
        self.running.push(PathQuery { goal: id.clone(), cancel: cancel.clone() });
        cancel
    }

    pub(super) fn end_query(&mut self, id: &UUID) {
        self.running.retain(|query| query.goal != *id);
    }

    pub(super) fn cancel(&mut self, id: &UUID, header: Header) {
        self.running.iter().filter(|query| query.goal == *id).for_each(|query| query.cancel.cancel());
        let failure = Failure::new(FailureKind::Preempted, "the goal was cancelled");
        self.finish(id, Ending::Cancelled, header, Err(&failure), 0.0);
    }

    /// Only the server that has the goal ends it.
    pub(super) fn finish(
        &mut self,
        id: &UUID,
        ending: Ending,
        header: Header,
        poses: Result<Vec<PoseStamped>, &Failure>,
        seconds: f64,
    ) {
        let mut verdict = Verdict::of(poses.as_ref().err().copied());
        let mut path = Path { header, poses: poses.unwrap_or_default() };
        // Nav2's controller transforms each pose at its stamp, and TF does not know the future.
        path.poses.iter_mut().for_each(|pose| pose.header = path.header.clone());
        let mut to_pose: ComputePathToPose::Result = verdict.message();
        (to_pose.path, to_pose.planning_time) = (path.clone(), duration(seconds));
        // ComputePathThroughPoses has the codes of ComputePathToPose plus 100.
        if (200..250).contains(&verdict.error_code) {
            verdict.error_code += 100;
        }
        let mut through: ComputePathThroughPoses::Result = verdict.message();
        (through.path, through.planning_time) = (path, duration(seconds));
        self.to_pose.finish(id, ending, to_pose);
        self.through_poses.finish(id, ending, through);
    }
}
