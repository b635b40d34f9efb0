//! Nav2's four actions, so that its behavior trees and RViz panel can use this planner.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose, NavigateThroughPoses, NavigateToPose};
use r2r::unique_identifier_msgs::msg::UUID;

use super::goal::Owner;
use super::nav2_servers::Servers;
use super::request::Request;
use super::state::PlannerNode;
use crate::files::NodeSettings;
use crate::ros::action::{ActionServer, Ending, Handlers};
use crate::ros::convert::{duration, error_fields, path_message};
use crate::ros::node::{Node, Started};
use crate::world::Cancel;
use crate::{Belief, Failure, FailureKind};

/// ComputePathThroughPoses has its own codes: this one for a request without poses, and ComputePathToPose's plus 100.
const NO_VIAPOINTS_GIVEN: u16 = 309;

/// The name of an action through poses. Unless one is set, it follows that of its sibling, so that a planner which was
/// moved off Nav2's names stays off them.
fn name_through(set: &str, sibling: &str) -> String {
    match (set, sibling.rsplit_once("to_pose")) {
        ("", Some((before, after))) => format!("{before}through_poses{after}"),
        ("", None) => format!("{sibling}_through_poses"),
        _ => set.into(),
    }
}

impl Servers {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        // Any `planner_id` is accepted: there is one planner, and Nav2's default trees ask for "GridBased".
        let compute_path = Handlers {
            server: |node: &mut PlannerNode| &mut node.nav2.compute_path,
            now: PlannerNode::now,
            start: |node, id, goal: ComputePathToPose::Goal| {
                node.on_compute_path(id, &[goal.goal], goal.use_start.then_some(&goal.start));
            },
            cancel: PlannerNode::cancel_path,
        };
        let compute_path_through = Handlers {
            server: |node: &mut PlannerNode| &mut node.nav2.compute_path_through,
            now: PlannerNode::now,
            start: |node, id, goal: ComputePathThroughPoses::Goal| {
                if goal.goals.is_empty() {
                    let (error_code, error_msg) = (NO_VIAPOINTS_GIVEN, "there are no poses".into());
                    let result = ComputePathThroughPoses::Result { error_code, error_msg, ..Default::default() };
                    return node.nav2.compute_path_through.finish(&id, Ending::Aborted, result);
                }
                node.on_compute_path(id, &goal.goals, goal.use_start.then_some(&goal.start));
            },
            cancel: PlannerNode::cancel_path,
        };
        let navigate = Handlers {
            server: |node: &mut PlannerNode| &mut node.nav2.navigate,
            now: PlannerNode::now,
            start: |node, id, goal: NavigateToPose::Goal| {
                node.drive(
                    node.request(&goal.pose, node.config.node.obstructed_goal_tolerance, 0.0),
                    Owner::NavigateToPose(id),
                );
            },
            cancel: PlannerNode::cancel,
        };
        let navigate_through = Handlers {
            server: |node: &mut PlannerNode| &mut node.nav2.navigate_through,
            now: PlannerNode::now,
            start: |node, id, goal: NavigateThroughPoses::Goal| {
                node.drive(node.request_through(&goal.poses), Owner::NavigateThroughPoses(id));
            },
            cancel: PlannerNode::cancel,
        };
        let (compute, drive) = (&settings.compute_path_to_pose_action, &settings.navigate_to_pose_action);
        let compute_through = name_through(&settings.compute_path_through_poses_action, compute);
        let drive_through = name_through(&settings.navigate_through_poses_action, drive);
        Ok(Self {
            compute_path: ActionServer::new(node, compute, compute_path)?,
            compute_path_through: ActionServer::new(node, &compute_through, compute_path_through)?,
            navigate: ActionServer::new(node, drive, navigate)?,
            navigate_through: ActionServer::new(node, &drive_through, navigate_through)?,
            planning: Vec::new(),
        })
    }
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
        let (error_code, error_msg) = error_fields(poses.as_ref().err().copied());
        let mut path = Path { header: self.map_header(), poses: poses.unwrap_or_default() };
        // Nav2's controller transforms each pose at its stamp, and TF does not know the future.
        path.poses.iter_mut().for_each(|pose| pose.header = path.header.clone());
        let (mut to_pose, mut through) =
            (ComputePathToPose::Result::default(), ComputePathThroughPoses::Result::default());
        through.error_code = error_code + if (200..250).contains(&error_code) { 100 } else { 0 };
        (through.path, through.planning_time, through.error_msg) = (path.clone(), duration(seconds), error_msg.clone());
        (to_pose.path, to_pose.planning_time, to_pose.error_code, to_pose.error_msg) =
            (path, duration(seconds), error_code, error_msg);
        self.nav2.compute_path.finish(id, ending, to_pose);
        self.nav2.compute_path_through.finish(id, ending, through);
    }
}
