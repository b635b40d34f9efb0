//! `compute_path_to_pose` and `compute_path_through_poses`. Any `planner_id` is accepted: there is one planner, and
//! Nav2's default trees ask for "GridBased".

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose};
use r2r::unique_identifier_msgs::msg::UUID;

use super::shapes::{GoalExtras, PoseList, Verdict};
use crate::ros::action::{ActionServer, Ending, Handlers};
use crate::ros::convert::path_message;
use crate::ros::node::{Node, Started};
use crate::ros::planner::request::Request;
use crate::ros::planner::state::PlannerNode;
use crate::{Belief, Failure, FailureKind};

/// ComputePathThroughPoses's code for a request without poses.
const NO_VIAPOINTS_GIVEN: u16 = 309;

pub(super) fn serve_to_pose(
    node: &mut Node<PlannerNode>,
    name: &str,
) -> Started<ActionServer<ComputePathToPose::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.paths.to_pose),
        now: PlannerNode::now,
        start: |node, id, goal: ComputePathToPose::Goal| {
            let poses = [GoalExtras::of(&goal).viapoints, vec![goal.goal]].concat();
            on_compute_path(node, id, &poses, goal.use_start.then_some(&goal.start));
        },
        cancel: cancel_path,
    };
    ActionServer::new(node, name, handlers)
}

pub(super) fn serve_through_poses(
    node: &mut Node<PlannerNode>,
    name: &str,
) -> Started<ActionServer<ComputePathThroughPoses::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.paths.through_poses),
        now: PlannerNode::now,
        start: |node, id, goal: ComputePathThroughPoses::Goal| {
            let poses = PoseList::of(&goal.goals);
            if poses.is_empty() {
                let failure = Failure::new(FailureKind::InvalidRequest, "there are no poses");
                let result = Verdict::coded(Some(&failure), |_| NO_VIAPOINTS_GIVEN).message();
                return node.clients.nav2.paths.through_poses.finish(&id, Ending::Aborted, result);
            }
            on_compute_path(node, id, &poses, goal.use_start.then_some(&goal.start));
        },
        cancel: cancel_path,
    };
    ActionServer::new(node, name, handlers)
}

fn on_compute_path(node: &mut PlannerNode, id: UUID, poses: &[PoseStamped], start: Option<&PoseStamped>) {
    let requests = node.requests();
    let request = requests.through_poses(poses);
    let request = start.into_iter().fold(request, |request, start| requests.starting_at_pose(request?, start));
    extend_path(node, id, request, Vec::new(), 0.0);
}

/// Plans on from the `poses` so far. That takes more than one plan where a waypoint needs a stop.
fn extend_path(
    node: &mut PlannerNode,
    id: UUID,
    request: Result<Request, Failure>,
    mut poses: Vec<PoseStamped>,
    seconds: f64,
) {
    let cancel = node.clients.nav2.paths.begin_query(&id);
    node.preview(request.clone(), cancel, move |node, answer| {
        let (servers, header) = (&mut node.clients.nav2.paths, node.context.map_header());
        servers.end_query(&id);
        let seconds = seconds + answer.planning_time;
        let (mut rest, plan) = match request.and_then(|request| Ok((request, answer.result?))) {
            Ok(found) => found,
            Err(failure) => return servers.finish(&id, Ending::Aborted, header, Err(&failure), seconds),
        };
        poses.extend(path_message(header.clone(), Some(&plan), 0.0).poses);
        let stopped = plan.waypoints.last().filter(|_| rest.stops_at_first_via(&plan));
        let Some(last) = stopped else { return servers.finish(&id, Ending::Succeeded, header, Ok(poses), seconds) };
        rest.vias.remove(0);
        rest.start = Some(Belief::new(last.pose, last.covariance));
        extend_path(node, id, Ok(rest), poses, seconds);
    });
}

fn cancel_path(node: &mut PlannerNode, id: &UUID) {
    node.clients.nav2.paths.cancel(id, node.context.map_header());
}
