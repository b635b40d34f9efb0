//! Answers for Nav2's lifecycle managers, for the states of its servers, and for AMCL's pose.

use r2r::ServiceRequest;
use r2r::lifecycle_msgs::srv::GetState;
use r2r::nav2_msgs::srv::ManageLifecycleNodes;
use r2r::std_srvs::srv::Trigger;

use crate::ros::convert::lifecycle_state;
use crate::ros::node::{Node, Started};
use crate::ros::planner::state::PlannerNode;
use crate::{Failure, FailureKind};

/// The servers whose work the planner does. Scripts wait until one of them is active.
const SERVERS: [&str; 5] =
    ["bt_navigator", "behavior_server", "controller_server", "planner_server", "waypoint_follower"];

// The commands of ManageLifecycleNodes. Humble lacks the last two.
const STARTUP: u8 = 0;
const PAUSE: u8 = 1;
const RESUME: u8 = 2;
const RESET: u8 = 3;
const SHUTDOWN: u8 = 4;
const CONFIGURE: u8 = 5;
const CLEANUP: u8 = 6;

pub(super) fn serve(node: &mut Node<PlannerNode>, replaces_amcl: bool) -> Started<()> {
    for server in SERVERS {
        node.serve::<GetState::Service>(&format!("{server}/get_state"), |node, call| {
            let is_active = node.clients.nav2.require_active().is_ok() && node.roadmaps.ready(&node.context).is_ok();
            node.context.replies.send(call, lifecycle_state(is_active));
        })?;
    }
    node.serve("lifecycle_manager_navigation/manage_nodes", on_manage_nodes)?;
    node.serve::<Trigger::Service>("lifecycle_manager_navigation/is_active", |node, call| {
        let success = node.clients.nav2.require_active().is_ok();
        node.context.replies.send(call, Trigger::Response { success, ..Default::default() });
    })?;
    if !replaces_amcl {
        return Ok(());
    }
    // The filter never pauses, as it would lose the robot.
    node.serve::<GetState::Service>("amcl/get_state", |node, call| {
        node.context.replies.send(call, lifecycle_state(true))
    })?;
    node.serve::<ManageLifecycleNodes::Service>("lifecycle_manager_localization/manage_nodes", |node, call| {
        node.context.replies.send(call, ManageLifecycleNodes::Response { success: true });
    })?;
    node.serve::<Trigger::Service>("lifecycle_manager_localization/is_active", |node, call| {
        node.context.replies.send(call, Trigger::Response { success: true, ..Default::default() });
    })
}

/// Scripts end with a shutdown. That stops the robot and leaves the node as it is, ready for the next script.
fn on_manage_nodes(node: &mut PlannerNode, call: ServiceRequest<ManageLifecycleNodes::Service>) {
    let command = call.message.command;
    if matches!(command, PAUSE | RESET | CLEANUP | SHUTDOWN) {
        let reason = "the lifecycle manager was told to pause, reset or shut down";
        node.end_mission(Some(Failure::new(FailureKind::Preempted, reason)));
    }
    if let Some(replacement) = &mut node.clients.nav2.replacement {
        match command {
            STARTUP | RESUME => replacement.is_active = true,
            PAUSE | RESET | CLEANUP => replacement.is_active = false,
            _ => {}
        }
    }
    let success = [STARTUP, PAUSE, RESUME, RESET, SHUTDOWN, CONFIGURE, CLEANUP].contains(&command);
    node.context.replies.send(call, ManageLifecycleNodes::Response { success });
}
