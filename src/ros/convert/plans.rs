//! Plans and failures.

use r2r::csbrm::msg::{Cost, ErrorCode, PoseCovariance};
use r2r::csbrm::srv::PlanPath;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::std_msgs::msg::Header;

use super::{covariance_message, duration, header, pose_message, seconds, text};
use crate::{Failure, FailureKind, Plan, Waypoint};

/// The `error_code` and `error_msg` of a reply.
pub(in crate::ros) fn error_fields(failure: Option<&Failure>) -> (u16, String) {
    let Some(failure) = failure else { return (ErrorCode::NONE as u16, String::new()) };
    let code = match failure.kind {
        FailureKind::Unknown => ErrorCode::UNKNOWN as u16,
        FailureKind::TfError => ErrorCode::TF_ERROR as u16,
        FailureKind::StartOutsideMap => ErrorCode::START_OUTSIDE_MAP as u16,
        FailureKind::GoalOutsideMap => ErrorCode::GOAL_OUTSIDE_MAP as u16,
        FailureKind::StartOccupied => ErrorCode::START_OCCUPIED as u16,
        FailureKind::GoalOccupied => ErrorCode::GOAL_OCCUPIED as u16,
        FailureKind::Timeout => ErrorCode::TIMEOUT as u16,
        FailureKind::NoValidPath => ErrorCode::NO_VALID_PATH as u16,
        FailureKind::NotReady => ErrorCode::NOT_READY as u16,
        FailureKind::NotLocalised => ErrorCode::NOT_LOCALISED as u16,
        FailureKind::RiskTooHigh => ErrorCode::RISK_TOO_HIGH as u16,
        FailureKind::InvalidRequest => ErrorCode::INVALID_REQUEST as u16,
        FailureKind::SensorTimeout => ErrorCode::SENSOR_TIMEOUT as u16,
        FailureKind::Preempted => ErrorCode::PREEMPTED as u16,
    };
    (code, text(&failure.message))
}

/// The path of a plan that starts at the header's time. It is empty where there is no plan.
pub(in crate::ros) fn path_message(start: Header, plan: Option<&Plan>) -> Path {
    let convert = |waypoint: &Waypoint| PoseStamped {
        header: header(seconds(&start.stamp) + waypoint.time, &start.frame_id),
        pose: pose_message(&waypoint.pose),
    };
    let poses = plan.iter().flat_map(|plan| &plan.waypoints).map(convert).collect();
    Path { header: start, poses }
}

pub(in crate::ros) fn plan_response(
    start: Header,
    result: Result<&Plan, &Failure>,
    planning_time: f64,
) -> PlanPath::Response {
    let (error_code, error_msg) = error_fields(result.err());
    let (path, planning_time) = (path_message(start, result.ok()), duration(planning_time));
    let Ok(plan) = result else {
        return PlanPath::Response { error_code, error_msg, path, planning_time, ..Default::default() };
    };
    let convert = |waypoint: &Waypoint| PoseCovariance { covariance: covariance_message(&waypoint.covariance) };
    let cost = &plan.cost;
    PlanPath::Response {
        error_code,
        error_msg: text(&plan.note),
        path,
        covariances: plan.waypoints.iter().map(convert).collect(),
        collision_probability: plan.collision_probability,
        cost: cost.total,
        cost_terms: Cost { mean: cost.mean, covariance: cost.covariance, collision: cost.collision, time: cost.time },
        length: plan.length,
        duration: duration(plan.duration),
        planning_time,
    }
}
