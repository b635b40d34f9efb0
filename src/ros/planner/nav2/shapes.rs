//! The fields of Nav2's messages that differ between distributions.
//!
//! They are copied by name, through serde, to and from the structs here. A field that a distribution lacks is passed
//! over, so the same code serves all of them. The fields that all share are used directly.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::std_msgs::msg::Header;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Failure;
use crate::ros::convert::error_fields;

/// `None` where a field has another type. YAML's values are used because they can hold a NaN.
fn reshaped<T: DeserializeOwned>(fields: &impl Serialize) -> Option<T> {
    serde_yaml::from_value(serde_yaml::to_value(fields).ok()?).ok()
}

/// A list of poses, which from Kilted on is a `nav_msgs/Goals`.
#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum PoseList {
    Plain(Vec<PoseStamped>),
    Goals { header: Header, goals: Vec<PoseStamped> },
}

impl PoseList {
    /// A pose that names no frame is in that of its list.
    pub(super) fn of(field: &impl Serialize) -> Vec<PoseStamped> {
        match reshaped(field) {
            Some(Self::Plain(poses)) => poses,
            Some(Self::Goals { header, mut goals }) => {
                let unplaced = goals.iter_mut().filter(|pose| pose.header.frame_id.is_empty());
                unplaced.for_each(|pose| pose.header = header.clone());
                goals
            }
            None => Vec::new(),
        }
    }
}

/// What later distributions add to a goal.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct GoalExtras {
    /// Of ComputePathToPose, from Lyrical on.
    pub(super) viapoints: Vec<PoseStamped>,
    /// Of FollowWaypoints, from Jazzy on.
    pub(super) number_of_loops: u32,
    pub(super) goal_index: u32,
}

impl GoalExtras {
    pub(super) fn of(goal: &impl Serialize) -> Self {
        reshaped(goal).unwrap_or_default()
    }
}

/// How a result or a reply says what went wrong. On Humble most have no room for it.
#[derive(Clone, Serialize)]
pub(super) struct Verdict {
    pub(super) error_code: u16,
    error_msg: String,
    success: bool,
    message: String,
}

impl Verdict {
    /// With the package's own error code.
    pub(super) fn of(failure: Option<&Failure>) -> Self {
        let (error_code, error_msg) = error_fields(failure);
        Self { error_code, message: error_msg.clone(), error_msg, success: failure.is_none() }
    }

    /// With an action's own code for the failure.
    pub(super) fn coded(failure: Option<&Failure>, code: impl FnOnce(&Failure) -> u16) -> Self {
        Self { error_code: failure.map_or(0, code), ..Self::of(failure) }
    }

    /// A message that holds as much of the verdict as it has room for.
    pub(super) fn message<T: DeserializeOwned + Default>(&self) -> T {
        reshaped(self).unwrap_or_default()
    }
}

/// The `missed_waypoints` of FollowWaypoints: indices on Humble, MissedWaypoints on Jazzy, and later WaypointStatuses.
pub(super) fn missed_waypoints<'a, T: DeserializeOwned>(
    missed: impl Iterator<Item = (usize, &'a PoseStamped, &'a Failure)>,
) -> Vec<T> {
    /// WaypointStatus's constant.
    const FAILED: u8 = 3;
    #[derive(Serialize)]
    struct Fields<'a> {
        index: usize,
        goal: &'a PoseStamped,
        waypoint_status: u8,
        waypoint_index: usize,
        waypoint_pose: &'a PoseStamped,
        #[serde(flatten)]
        verdict: Verdict,
    }
    let entry = |(index, goal, failure)| {
        let verdict = Verdict::of(Some(failure));
        let fields =
            Fields { index, goal, waypoint_status: FAILED, waypoint_index: index, waypoint_pose: goal, verdict };
        reshaped(&fields).or_else(|| reshaped(&index))
    };
    missed.filter_map(entry).collect()
}
