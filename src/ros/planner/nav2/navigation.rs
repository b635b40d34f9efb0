//! `navigate_to_pose` and `navigate_through_poses`.

use r2r::nav2_msgs::action::{NavigateThroughPoses, NavigateToPose};

use super::goals::Nav2Goal;
use super::shapes::PoseList;
use crate::ros::action::{ActionServer, Handlers};
use crate::ros::node::{Node, Started};
use crate::ros::planner::goal::Owner;
use crate::ros::planner::state::PlannerNode;

pub(super) fn serve_to_pose(node: &mut Node<PlannerNode>, name: &str) -> Started<ActionServer<NavigateToPose::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.navigate),
        now: PlannerNode::now,
        start: |node, id, goal: NavigateToPose::Goal| {
            let request = node.requests().to_pose_or_near(&goal.pose);
            node.drive(request, Owner::Nav2(Nav2Goal::ToPose(id)));
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, name, handlers)
}

pub(super) fn serve_through_poses(
    node: &mut Node<PlannerNode>,
    name: &str,
) -> Started<ActionServer<NavigateThroughPoses::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.navigate_through),
        now: PlannerNode::now,
        start: |node, id, goal: NavigateThroughPoses::Goal| {
            let request = node.requests().through_poses(&PoseList::of(&goal.poses));
            node.drive(request, Owner::Nav2(Nav2Goal::ThroughPoses(id)));
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, name, handlers)
}
