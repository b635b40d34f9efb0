//! `compute_path_to_pose` and `compute_path_through_poses`. Any `planner_id` is accepted: there is one planner, and
//! Nav2's default trees ask for "GridBased".

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose};
use r2r::unique_identifier_msgs::msg::UUID;

use super::shapes::{GoalExtras, PoseList, Verdict};
use crate::ros::action::{ActionServer, Ending, Handlers};
use crate::ros::convert::{duration, path_message};
use crate::ros::node::{Node, Started};
use crate::ros::planner::request::Request;
use crate::ros::planner::state::PlannerNode;
use crate::world::Cancel;
use crate::{Belief, Failure, FailureKind};

/// ComputePathThroughPoses has its own codes: this one for a request without poses, and ComputePathToPose's plus 100.
const NO_VIAPOINTS_GIVEN: u16 = 309;

pub(super) fn serve_to_pose(
    node: &mut Node<PlannerNode>,
    name: &str,
) -> Started<ActionServer<ComputePathToPose::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.nav2.compute_path),
        now: PlannerNode::now,
        start: |node, id, goal: ComputePathToPose::Goal| {
            let poses = [GoalExtras::of(&goal).viapoints, vec![goal.goal]].concat();
            node.on_compute_path(id, &poses, goal.use_start.then_some(&goal.start));
        },
        cancel: PlannerNode::cancel_path,
    };
    ActionServer::new(node, name, handlers)
}

pub(super) fn serve_through_poses(
    node: &mut Node<PlannerNode>,
    name: &str,
) -> Started<ActionServer<ComputePathThroughPoses::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.nav2.compute_path_through),
        now: PlannerNode::now,
        start: |node, id, goal: ComputePathThroughPoses::Goal| {
            let poses = PoseList::of(&goal.goals);
            if poses.is_empty() {
                let failure = Failure::new(FailureKind::InvalidRequest, "there are no poses");
                let result = Verdict::coded(Some(&failure), |_| NO_VIAPOINTS_GIVEN).message();
                return node.nav2.compute_path_through.finish(&id, Ending::Aborted, result);
            }
            node.on_compute_path(id, &poses, goal.use_start.then_some(&goal.start));
        },
        cancel: PlannerNode::cancel_path,
    };
    ActionServer::new(node, name, handlers)
}

impl PlannerNode {
    fn on_compute_path(&mut self, id: UUID, poses: &[PoseStamped], start: Option<&PoseStamped>) {
        let request = self.request_through(poses);
        let request = start.into_iter().fold(request, |request, start| self.starting_at_pose(request?, start));
        self.extend_path(id, request, Vec::new(), 0.0);
    }

    /// Plans on from the `poses` so far. That takes more than one plan where a waypoint needs a stop.
    fn extend_path(&mut self, id: UUID, request: Result<Request, Failure>, mut poses: Vec<PoseStamped>, seconds: f64) {
        let cancel = Cancel::default();
        self.nav2.planning.push((id.clone(), cancel.clone()));
        self.preview(request.clone(), cancel, move |node, answer| {
            node.nav2.planning.retain(|(goal, _)| *goal != id);
            let seconds = seconds + answer.planning_time;
            let (mut rest, plan) = match request.and_then(|request| Ok((request, answer.result?))) {
                Ok(found) => found,
                Err(failure) => return node.finish_path(&id, Ending::Aborted, Err(&failure), seconds),
            };
            poses.extend(path_message(node.map_header(), Some(&plan), 0.0).poses);
            let stopped = plan.waypoints.last().filter(|_| rest.stops_at_first_via(&plan));
            let Some(last) = stopped else { return node.finish_path(&id, Ending::Succeeded, Ok(poses), seconds) };
            rest.vias.remove(0);
            rest.start = Some(Belief::new(last.pose, last.covariance));
            node.extend_path(id, Ok(rest), poses, seconds);
        });
    }

    fn cancel_path(&mut self, id: &UUID) {
        self.nav2.planning.iter().filter(|(goal, _)| goal == id).for_each(|(_, cancel)| cancel.cancel());
        let failure = Failure::new(FailureKind::Preempted, "the goal was cancelled");
        self.finish_path(id, Ending::Cancelled, Err(&failure), 0.0);
    }

    /// Only the server that has the goal ends it.
    fn finish_path(&mut self, id: &UUID, ending: Ending, poses: Result<Vec<PoseStamped>, &Failure>, seconds: f64) {
        let mut verdict = Verdict::of(poses.as_ref().err().copied());
        let mut path = Path { header: self.map_header(), poses: poses.unwrap_or_default() };
        // Nav2's controller transforms each pose at its stamp, and TF does not know the future.
        path.poses.iter_mut().for_each(|pose| pose.header = path.header.clone());
        let mut to_pose: ComputePathToPose::Result = verdict.message();
        (to_pose.path, to_pose.planning_time) = (path.clone(), duration(seconds));
        if (200..250).contains(&verdict.error_code) {
            verdict.error_code += 100;
        }
        let mut through: ComputePathThroughPoses::Result = verdict.message();
        (through.path, through.planning_time) = (path, duration(seconds));
        self.nav2.compute_path.finish(id, ending, to_pose);
        self.nav2.compute_path_through.finish(id, ending, through);
    }
}
