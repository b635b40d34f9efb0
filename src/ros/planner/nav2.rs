//! Nav2's two actions, so that its behavior trees and RViz panel can use this planner.

use r2r::csbrm::action::Navigate;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::{ComputePathToPose, NavigateToPose};
use r2r::unique_identifier_msgs::msg::UUID;
use serde::de::DeserializeOwned;

use super::PlannerNode;
use super::driving::Owner;
use crate::files::NodeSettings;
use crate::ros::action::{Action, ActionServer, Ending, Handlers};
use crate::ros::convert::{duration, error_fields, path_message};
use crate::ros::node::{Node, Started};
use crate::ros::parameters::Configured;
use crate::{Failure, FailureKind, Plan};

impl Action for ComputePathToPose::Action {}
impl Action for NavigateToPose::Action {}

pub(super) struct Servers {
    compute_path: ActionServer<ComputePathToPose::Action>,
    navigate: ActionServer<NavigateToPose::Action>,
}

impl Servers {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        let compute_path = Handlers {
            server: |node: &mut PlannerNode| &mut node.nav2.compute_path,
            now: PlannerNode::now,
            start: PlannerNode::on_compute_path,
            cancel: |node, id| {
                let failure = Failure::new(FailureKind::Preempted, "the goal was cancelled");
                node.finish_path(id, Ending::Cancelled, Err(&failure), 0.0);
            },
        };
        let navigate = Handlers {
            server: |node: &mut PlannerNode| &mut node.nav2.navigate,
            now: PlannerNode::now,
            start: |node, id, goal: NavigateToPose::Goal| {
                node.drive(node.request(&goal.pose, 0.0, 0.0), Owner::NavigateToPose(id));
            },
            cancel: PlannerNode::cancel,
        };
        Ok(Self {
            compute_path: ActionServer::new(node, &settings.compute_path_to_pose_action, compute_path)?,
            navigate: ActionServer::new(node, &settings.navigate_to_pose_action, navigate)?,
        })
    }

    pub(super) fn send_feedback(&self, id: &UUID, feedback: Navigate::Feedback) {
        let feedback = NavigateToPose::Feedback {
            current_pose: PoseStamped { header: feedback.belief.header, pose: feedback.belief.pose.pose },
            navigation_time: feedback.navigation_time,
            estimated_time_remaining: feedback.estimated_time_remaining,
            number_of_recoveries: i16::try_from(feedback.replans).unwrap_or(i16::MAX),
            distance_remaining: feedback.distance_remaining as f32,
        };
        self.navigate.send_feedback(id, feedback);
    }

    pub(super) fn finish_navigation(&mut self, id: &UUID, ending: Ending, failure: Option<&Failure>) {
        self.navigate.finish(id, ending, result_with(failure));
    }
}

/// A result with those of the two error fields that it has. Humble's have neither, so they cannot be named in code.
fn result_with<T: DeserializeOwned + Default>(failure: Option<&Failure>) -> T {
    let (code, message) = error_fields(failure);
    serde_json::from_value(serde_json::json!({ "error_code": code, "error_msg": message })).unwrap_or_default()
}

impl PlannerNode {
    /// Any `planner_id` is accepted: there is one planner, and Nav2's default trees ask for "GridBased".
    fn on_compute_path(&mut self, id: UUID, goal: ComputePathToPose::Goal) {
        let mut request = self.request(&goal.goal, 0.0, 0.0);
        if goal.use_start {
            request = request.and_then(|request| self.starting_at_pose(request, &goal.start));
        }
        self.preview(request, move |node, answer| {
            let ending = if answer.result.is_ok() { Ending::Succeeded } else { Ending::Aborted };
            node.finish_path(&id, ending, answer.result.as_deref(), answer.planning_time);
        });
    }

    fn finish_path(&mut self, id: &UUID, ending: Ending, result: Result<&Plan, &Failure>, planning_time: f64) {
        let mut message: ComputePathToPose::Result = result_with(result.err());
        message.path = path_message(self.map_header(), result.ok(), 0.0);
        message.planning_time = duration(planning_time);
        self.nav2.compute_path.finish(id, ending, message);
    }
}
