//! The goals of Nav2's actions that move the robot.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::unique_identifier_msgs::msg::UUID;

use super::tour::Tour;

pub(in crate::ros::planner) enum Nav2Goal {
    ToPose(UUID),
    ThroughPoses(UUID),
    Waypoints(Box<WaypointsGoal>),
    Move(UUID, Behavior),
}

/// The short moves, which Nav2 calls behaviors.
#[derive(Clone, Copy)]
pub(in crate::ros::planner) enum Behavior {
    /// Counter-clockwise where `sign` is 1, and clockwise where it is −1.
    Spin {
        sign: f64,
    },
    BackUp,
    DriveOnHeading,
}

pub(in crate::ros::planner) struct WaypointsGoal {
    pub(super) id: UUID,
    pub(super) poses: Vec<PoseStamped>,
    pub(super) tour: Tour,
    /// How many drives to a waypoint have begun.
    pub(super) legs: u64,
    /// The seconds for which the robot stands before the next, while it does.
    pub(super) pause: Option<f64>,
}

impl WaypointsGoal {
    /// The drive to a waypoint shows as a goal of `navigate_to_pose`, as in Nav2. RViz's panel follows it there.
    pub(super) fn leg_id(&self) -> UUID {
        let mut id = self.id.clone();
        id.uuid.iter_mut().zip(self.legs.to_le_bytes()).for_each(|(byte, count)| *byte ^= count);
        id
    }
}

impl Nav2Goal {
    pub(in crate::ros::planner) fn has_id(&self, id: &UUID) -> bool {
        match self {
            Self::ToPose(own) | Self::ThroughPoses(own) | Self::Move(own, _) => own == id,
            Self::Waypoints(goal) => goal.id == *id || goal.leg_id() == *id,
        }
    }

    /// What the robot is doing, where that takes no plan.
    pub(in crate::ros::planner) fn activity(&self) -> Option<&'static str> {
        match self {
            Self::Move(_, Behavior::Spin { .. }) => Some("spinning"),
            Self::Move(_, Behavior::BackUp) => Some("backing up"),
            Self::Move(_, Behavior::DriveOnHeading) => Some("driving on its heading"),
            Self::Waypoints(goal) => goal.pause.map(|_| "standing at a waypoint"),
            Self::ToPose(_) | Self::ThroughPoses(_) => None,
        }
    }
}
