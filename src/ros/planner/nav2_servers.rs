//! The servers of Nav2's four actions, and the feedback and results of the two that drive.

use r2r::csbrm::action::Navigate;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose, NavigateThroughPoses, NavigateToPose};
use r2r::unique_identifier_msgs::msg::UUID;

use crate::Failure;
use crate::ros::action::{Action, ActionServer, Ending};
use crate::ros::convert::error_fields;
use crate::world::Cancel;

impl Action for ComputePathToPose::Action {}
impl Action for ComputePathThroughPoses::Action {}
impl Action for NavigateToPose::Action {}
impl Action for NavigateThroughPoses::Action {}

pub(super) struct Servers {
    pub(super) compute_path: ActionServer<ComputePathToPose::Action>,
    pub(super) compute_path_through: ActionServer<ComputePathThroughPoses::Action>,
    pub(super) navigate: ActionServer<NavigateToPose::Action>,
    pub(super) navigate_through: ActionServer<NavigateThroughPoses::Action>,
    /// The goals whose paths are being planned.
    pub(super) planning: Vec<(UUID, Cancel)>,
}

impl Servers {
    /// With `poses_remaining`, the goal is one through poses.
    #[allow(clippy::needless_update, reason = "later distributions add fields")]
    pub(super) fn send_feedback(&self, id: &UUID, feedback: Navigate::Feedback, poses_remaining: Option<usize>) {
        let Navigate::Feedback { belief, navigation_time, estimated_time_remaining, .. } = feedback;
        let current_pose = PoseStamped { header: belief.header, pose: belief.pose.pose };
        let number_of_recoveries = i16::try_from(feedback.replans).unwrap_or(i16::MAX);
        let distance_remaining = feedback.distance_remaining as f32;
        match poses_remaining {
            None => self.navigate.send_feedback(
                id,
                NavigateToPose::Feedback {
                    current_pose,
                    navigation_time,
                    estimated_time_remaining,
                    number_of_recoveries,
                    distance_remaining,
                    ..Default::default()
                },
            ),
            Some(count) => self.navigate_through.send_feedback(
                id,
                NavigateThroughPoses::Feedback {
                    current_pose,
                    navigation_time,
                    estimated_time_remaining,
                    number_of_recoveries,
                    distance_remaining,
                    number_of_poses_remaining: i16::try_from(count).unwrap_or(i16::MAX),
                    ..Default::default()
                },
            ),
        }
    }

    /// Only the server that has the goal ends it.
    pub(super) fn finish_navigation(&mut self, id: &UUID, ending: Ending, failure: Option<&Failure>) {
        let (mut to_pose, mut through) = (NavigateToPose::Result::default(), NavigateThroughPoses::Result::default());
        (to_pose.error_code, to_pose.error_msg) = error_fields(failure);
        (through.error_code, through.error_msg) = error_fields(failure);
        self.navigate.finish(id, ending, to_pose);
        self.navigate_through.finish(id, ending, through);
    }
}
