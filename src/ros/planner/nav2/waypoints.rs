//! `follow_waypoints`: one drive to each pose in turn.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::FollowWaypoints;
use r2r::unique_identifier_msgs::msg::UUID;

use super::goals::{Nav2Goal, WaypointsGoal};
use super::shapes::{GoalExtras, Verdict};
use super::tour::Tour;
use crate::ros::action::{ActionServer, Ending, Handlers};
use crate::ros::node::{Node, Started};
use crate::ros::planner::goal::Owner;
use crate::ros::planner::state::PlannerNode;

pub(super) fn serve(node: &mut Node<PlannerNode>) -> Started<ActionServer<FollowWaypoints::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.replacement.as_mut()?.waypoints),
        now: PlannerNode::now,
        start: on_follow_waypoints,
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "follow_waypoints", handlers)
}

fn on_follow_waypoints(node: &mut PlannerNode, id: UUID, goal: FollowWaypoints::Goal) {
    let GoalExtras { number_of_loops, goal_index, .. } = GoalExtras::of(&goal);
    let stops_on_miss = node.context.config.node.stop_on_missed_waypoint;
    let tour = Tour::new(goal.poses.len(), goal_index as usize, number_of_loops, stops_on_miss);
    match node.roadmaps.ready(&node.context).and(tour) {
        Ok(tour) => drive_to_waypoint(node, WaypointsGoal { id, poses: goal.poses, tour, legs: 0, pause: None }.into()),
        Err(failure) => {
            node.make_way();
            node.context.log.warn(format_args!("follow_waypoints: {failure}"));
            if let Some(replacement) = &mut node.clients.nav2.replacement {
                replacement.waypoints.finish(&id, Ending::Aborted, Verdict::of(Some(&failure)).message());
            }
        }
    }
}

pub(super) fn drive_to_waypoint(node: &mut PlannerNode, mut goal: Box<WaypointsGoal>) {
    (goal.legs, goal.pause) = (goal.legs + 1, None);
    node.clients.nav2.navigate.adopt(goal.leg_id(), node.now());
    node.clients.nav2.replacement.iter().for_each(|replacement| replacement.send_current_waypoint(&goal));
    // The pose counts from now on, however long ago it was sent.
    let mut pose: PoseStamped = goal.poses[goal.tour.index].clone();
    pose.header.stamp = Default::default();
    let request = node.requests().to_pose_or_near(&pose);
    node.drive(request, Owner::Nav2(Nav2Goal::Waypoints(goal)));
}
