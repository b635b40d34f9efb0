//! Plans and failures.

use r2r::csbrm::msg::{Cost, ErrorCode, PoseCovariance};
use r2r::csbrm::srv::PlanPath;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::std_msgs::msg::Header;

use super::{covariance_message, duration, header, pose_message, seconds, text};
use crate::belief::wrap;
use crate::world::distance_to_segment;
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

/// How far a waypoint that is left out may lie from the straight way between the two that are kept, m.
const MAX_SAG: f64 = 0.01;
/// How far the heading may turn between two poses that are kept, rad.
const MAX_TURN: f64 = 0.4;

/// As few of a plan's waypoints as keep its shape, at most `spacing` metres apart. With zero it gives all.
fn thinned(plan: Option<&Plan>, spacing: f64) -> Vec<&Waypoint> {
    let all = plan.map_or(&[][..], |plan| &plan.waypoints);
    let (mut kept, mut last) = (Vec::from_iter(all.first()), 0);
    for index in 1..all.len() {
        let can_skip = all.get(index + 1).is_some_and(|next| {
            let (from, to) = (all[last].pose.position(), next.pose.position());
            let sags = |between: &Waypoint| distance_to_segment(&between.pose.position(), &from, &to) > MAX_SAG;
            (to - from).norm() < spacing
                && wrap(next.pose.yaw - all[last].pose.yaw).abs() <= MAX_TURN
                && !all[last + 1..=index].iter().any(sags)
        });
        if !can_skip {
            kept.push(&all[index]);
            last = index;
        }
    }
    kept
}

/// The path of a plan that starts at the header's time. It is empty where there is no plan.
pub(in crate::ros) fn path_message(start: Header, plan: Option<&Plan>, spacing: f64) -> Path {
    path_through(start, &thinned(plan, spacing))
}

fn path_through(start: Header, waypoints: &[&Waypoint]) -> Path {
    let convert = |waypoint: &&Waypoint| PoseStamped {
        header: header(seconds(&start.stamp) + waypoint.time, &start.frame_id),
        pose: pose_message(&waypoint.pose),
    };
    Path { poses: waypoints.iter().map(convert).collect(), header: start }
}

pub(in crate::ros) fn plan_response(
    start: Header,
    result: Result<&Plan, &Failure>,
    planning_time: f64,
    spacing: f64,
) -> PlanPath::Response {
    let (error_code, error_msg) = error_fields(result.err());
    let waypoints = thinned(result.ok(), spacing);
    let (path, planning_time) = (path_through(start, &waypoints), duration(planning_time));
    let Ok(plan) = result else {
        return PlanPath::Response { error_code, error_msg, path, planning_time, ..Default::default() };
    };
    let convert = |waypoint: &Waypoint| PoseCovariance { covariance: covariance_message(&waypoint.covariance) };
    let cost = &plan.cost;
    PlanPath::Response {
        error_code,
        error_msg: text(&plan.note),
        path,
        covariances: waypoints.into_iter().map(convert).collect(),
        collision_probability: plan.collision_probability,
        cost: cost.total,
        cost_terms: Cost { mean: cost.mean, covariance: cost.covariance, collision: cost.collision, time: cost.time },
        length: plan.length,
        duration: duration(plan.duration),
        planning_time,
    }
}
