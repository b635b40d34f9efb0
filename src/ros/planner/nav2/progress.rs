//! What a control period means for a goal that takes no plan: a short move, or the pause at a waypoint.

use super::goals::Nav2Goal;
use super::waypoints::drive_to_waypoint;
use crate::Event;
use crate::ros::planner::goal::Owner;
use crate::ros::planner::state::PlannerNode;

pub(in crate::ros::planner) fn advance_without_plan(node: &mut PlannerNode, event: Option<Event>) {
    let Some(active) = node.goals.active() else { return };
    match &active.owner {
        Owner::Nav2(Nav2Goal::Move(id, behavior)) => {
            match (event, &node.clients.nav2.replacement, node.host.executor()) {
                (Some(Event::Arrived), ..) => node.end_mission(None),
                (Some(Event::Stopped(failure)), ..) => node.end_mission(Some(failure)),
                (_, Some(replacement), Some(executor)) => replacement.send_moved(id, *behavior, executor.moved()),
                _ => {}
            }
        }
        // The clock may have been set back.
        Owner::Nav2(Nav2Goal::Waypoints(goal)) if goal.pause <= Some((node.now() - active.started).abs()) => {
            if let Some(Owner::Nav2(Nav2Goal::Waypoints(goal))) = node.goals.take_owner() {
                drive_to_waypoint(node, goal);
            }
        }
        _ => {}
    }
}
