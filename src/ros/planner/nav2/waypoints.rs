//! `follow_waypoints`: one drive to each pose in turn.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::FollowWaypoints;
use r2r::unique_identifier_msgs::msg::UUID;

use super::goals::{Nav2Goal, WaypointsGoal};
use super::shapes::{GoalExtras, Verdict};
use super::tour::{Tour, TourStep};
use crate::Failure;
use crate::ros::action::{ActionServer, Ending, Handlers};
use crate::ros::node::{Node, Started};
use crate::ros::planner::goal::{ActiveGoal, Owner};
use crate::ros::planner::state::PlannerNode;

pub(super) fn serve(node: &mut Node<PlannerNode>) -> Started<ActionServer<FollowWaypoints::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.nav2.replacement.as_mut()?.waypoints),
        now: PlannerNode::now,
        start: PlannerNode::on_follow_waypoints,
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "follow_waypoints", handlers)
}

impl PlannerNode {
    fn on_follow_waypoints(&mut self, id: UUID, goal: FollowWaypoints::Goal) {
        let GoalExtras { number_of_loops, goal_index, .. } = GoalExtras::of(&goal);
        let stops_on_miss = self.config.node.stop_on_missed_waypoint;
        let tour = Tour::new(goal.poses.len(), goal_index as usize, number_of_loops, stops_on_miss);
        match self.ready_snapshot().and(tour) {
            Ok(tour) => {
                self.drive_to_waypoint(WaypointsGoal { id, poses: goal.poses, tour, legs: 0, pause: None }.into())
            }
            Err(failure) => {
                self.make_way();
                self.log.warn(format_args!("follow_waypoints: {failure}"));
                if let Some(replacement) = &mut self.nav2.replacement {
                    replacement.waypoints.finish(&id, Ending::Aborted, Verdict::of(Some(&failure)).message());
                }
            }
        }
    }

    pub(super) fn drive_to_waypoint(&mut self, mut goal: Box<WaypointsGoal>) {
        (goal.legs, goal.pause) = (goal.legs + 1, None);
        self.nav2.navigate.adopt(goal.leg_id(), self.now());
        self.nav2.replacement.iter().for_each(|replacement| replacement.send_current_waypoint(&goal));
        // The pose counts from now on, however long ago it was sent.
        let mut pose: PoseStamped = goal.poses[goal.tour.index].clone();
        pose.header.stamp = Default::default();
        let request = self.request(&pose, self.config.node.obstructed_goal_tolerance, 0.0);
        self.drive(request, Owner::Nav2(Nav2Goal::Waypoints(goal)));
    }

    /// Ends the drive to a waypoint, or the pause there. If the tour goes on, it stays the robot's goal.
    pub(super) fn leave_waypoint(&mut self, mut goal: Box<WaypointsGoal>, ending: Ending, failure: Option<&Failure>) {
        self.nav2.finish_navigation(&goal.leg_id(), ending, failure);
        let (ending, failure) = match goal.tour.advance(failure) {
            TourStep::Next => {
                goal.pause = Some(if failure.is_none() { self.config.node.waypoint_pause } else { 0.0 });
                self.driver.mission =
                    Some(ActiveGoal::without_plan(Owner::Nav2(Nav2Goal::Waypoints(goal)), self.now()));
                return;
            }
            TourStep::Done => (Ending::Succeeded, None),
            TourStep::Failed(failure) => (ending, Some(failure)),
        };
        if let Some(replacement) = &mut self.nav2.replacement {
            replacement.finish_waypoints(&goal, ending, failure.as_ref());
        }
    }
}
