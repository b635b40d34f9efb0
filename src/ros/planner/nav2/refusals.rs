//! What Nav2 offers and csbrm does not. A client would wait for ever for a server that is missing, so each has one that
//! fails at once, with the reason in the result where that has room for it, and in the log.

#![allow(unused, reason = "which of these a build has depends on its nav2_msgs")]

use r2r::WrappedServiceTypeSupport;
use r2r::nav2_msgs::{action, srv};

use super::shapes::Verdict;
use crate::ros::action::{Action, abort_every_goal};
use crate::ros::node::{Node, Started};
use crate::ros::planner::state::PlannerNode;
use crate::{Failure, FailureKind};

/// Each action is given with its own code for an unknown failure.
pub(super) fn serve(node: &mut Node<PlannerNode>) -> Started<()> {
    const OWN_PLANS: &str = "it drives only its own plans, whose risk it knows; use `navigate_through_poses`";
    const NO_DOCKING: &str = "it does not dock";
    const NO_ROUTES: &str = "it has no route graph; use `navigate_through_poses`";

    #[cfg(nav2_has = "FollowPath")]
    refuse_action::<action::FollowPath::Action>(node, "follow_path", 100, OWN_PLANS)?;
    #[cfg(nav2_has = "ComputeRoute")]
    refuse_action::<action::ComputeRoute::Action>(node, "compute_route", 400, NO_ROUTES)?;
    #[cfg(nav2_has = "ComputeAndTrackRoute")]
    refuse_action::<action::ComputeAndTrackRoute::Action>(node, "compute_and_track_route", 400, NO_ROUTES)?;
    #[cfg(nav2_has = "SmoothPath")]
    refuse_action::<action::SmoothPath::Action>(node, "smooth_path", 500, "its paths are smooth as they are")?;
    #[cfg(nav2_has = "FollowGPSWaypoints")]
    refuse_action::<action::FollowGPSWaypoints::Action>(node, "follow_gps_waypoints", 600, "give poses in the map")?;
    #[cfg(nav2_has = "AssistedTeleop")]
    refuse_action::<action::AssistedTeleop::Action>(node, "assisted_teleop", 730, "it takes no velocity commands")?;
    #[cfg(nav2_has = "DockRobot")]
    refuse_action::<action::DockRobot::Action>(node, "dock_robot", 999, NO_DOCKING)?;
    #[cfg(nav2_has = "UndockRobot")]
    refuse_action::<action::UndockRobot::Action>(node, "undock_robot", 999, NO_DOCKING)?;
    #[cfg(nav2_has = "FollowObject")]
    refuse_action::<action::FollowObject::Action>(node, "follow_object", 999, "its goals stand still")?;
    #[cfg(nav2_has = "Toggle")]
    refuse_service::<srv::Toggle::Service>(node, "collision_monitor/toggle", "its guard is always on")?;

    for costmap in ["local_costmap", "global_costmap"] {
        #[cfg(nav2_has = "GetCostmap")]
        refuse_service::<srv::GetCostmap::Service>(
            node,
            &format!("{costmap}/get_costmap"),
            "see `map` and `obstacles`",
        )?;
        #[cfg(nav2_has = "ClearCostmapExceptRegion")]
        for name in [&format!("clear_except_{costmap}"), "clear_costmap_except_region"] {
            let name = format!("{costmap}/{name}");
            refuse_service::<srv::ClearCostmapExceptRegion::Service>(node, &name, "it forgets all obstacles or none")?;
        }
    }
    Ok(())
}

fn refusal(name: &str, reason: &str) -> Failure {
    Failure::new(FailureKind::Unknown, format!("csbrm does not offer `{name}`: {reason}"))
}

fn refuse_action<A: Action>(node: &mut Node<PlannerNode>, name: &str, code: u16, reason: &str) -> Started<()> {
    let failure = refusal(name, reason);
    let verdict = Verdict::coded(Some(&failure), |_| code);
    abort_every_goal::<_, A>(node, name, move || verdict.message(), move |node| node.context.log.warn(&failure))
}

fn refuse_service<T>(node: &mut Node<PlannerNode>, name: &str, reason: &str) -> Started<()>
where
    T: WrappedServiceTypeSupport<Response: Send> + 'static,
{
    let failure = refusal(name, reason);
    node.serve::<T>(name, move |node, call| {
        node.context.log.warn(&failure);
        node.context.replies.send(call, Verdict::of(Some(&failure)).message());
    })
}
