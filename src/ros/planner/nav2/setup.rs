//! Declares Nav2's actions, services and topics.

use super::path_servers::PathServers;
use super::servers::{Nav2Servers, Replacement};
use super::{behaviors, costmaps, lifecycle, map_server, navigation, paths, refusals, waypoints};
use crate::files::NodeSettings;
use crate::ros::node::{Node, Started, latched};
use crate::ros::planner::state::PlannerNode;

/// The name of an action through poses. Unless one is set, it follows that of its sibling, so that a planner which was
/// moved off Nav2's names stays off them.
fn name_through(set: &str, sibling: &str) -> String {
    match (set, sibling.rsplit_once("to_pose")) {
        ("", Some((before, after))) => format!("{before}through_poses{after}"),
        ("", None) => format!("{sibling}_through_poses"),
        _ => set.into(),
    }
}

pub(in crate::ros::planner) fn serve(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Nav2Servers> {
    let (compute, drive) = (&settings.compute_path_to_pose_action, &settings.navigate_to_pose_action);
    let compute_through = name_through(&settings.compute_path_through_poses_action, compute);
    let drive_through = name_through(&settings.navigate_through_poses_action, drive);
    Ok(Nav2Servers {
        paths: PathServers::new(
            paths::serve_to_pose(node, compute)?,
            paths::serve_through_poses(node, &compute_through)?,
        ),
        navigate: navigation::serve_to_pose(node, drive)?,
        navigate_through: navigation::serve_through_poses(node, &drive_through)?,
        replacement: settings.replace_nav2.then(|| replace(node, settings)).transpose()?,
    })
}

fn replace(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Replacement> {
    // A second answer under AMCL's name would keep the real one's lifecycle manager from starting it.
    let replaces_amcl = !settings.pose_from_tf;
    lifecycle::serve(node, replaces_amcl)?;
    costmaps::serve(node)?;
    map_server::serve(node)?;
    refusals::serve(node)?;
    Ok(Replacement {
        waypoints: waypoints::serve(node)?,
        spin: behaviors::serve_spin(node)?,
        backup: behaviors::serve_backup(node)?,
        drive_on_heading: behaviors::serve_drive_on_heading(node)?,
        amcl_pose: replaces_amcl.then(|| node.ros.create_publisher("amcl_pose", latched())).transpose()?,
        map: node.ros.create_publisher("map", latched())?,
        is_active: true,
    })
}
