//! What the control loop and the end of a goal mean for Nav2's goals.

use super::goals::Nav2Goal;
use crate::ros::action::Ending;
use crate::ros::planner::goal::Owner;
use crate::ros::planner::state::PlannerNode;
use crate::{Event, Failure};

impl PlannerNode {
    /// Acts on a control period in which the goal takes no plan: a short move, or the pause at a waypoint.
    pub(in crate::ros::planner) fn advance_without_plan(&mut self, event: Option<Event>) {
        let Some(mission) = &self.driver.mission else { return };
        match &mission.owner {
            Owner::Nav2(Nav2Goal::Move(id, behavior)) => self.advance_move(id.clone(), *behavior, event),
            // The clock may have been set back.
            Owner::Nav2(Nav2Goal::Waypoints(goal)) if goal.pause <= Some((self.now() - mission.started).abs()) => {
                if let Some(Owner::Nav2(Nav2Goal::Waypoints(goal))) = self.driver.mission.take().map(|it| it.owner) {
                    self.drive_to_waypoint(goal);
                }
            }
            _ => {}
        }
    }

    pub(in crate::ros::planner) fn end_nav2_goal(
        &mut self,
        goal: Nav2Goal,
        ending: Ending,
        failure: Option<&Failure>,
        seconds: f64,
    ) {
        match goal {
            Nav2Goal::ToPose(id) | Nav2Goal::ThroughPoses(id) => self.nav2.finish_navigation(&id, ending, failure),
            Nav2Goal::Waypoints(goal) => self.leave_waypoint(goal, ending, failure),
            Nav2Goal::Move(id, _) => self.end_move(&id, ending, failure, seconds),
        }
    }
}
