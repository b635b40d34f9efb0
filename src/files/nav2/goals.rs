//! When a goal counts as reached, where and how fast a path may lead, and what happens at a waypoint.

use super::draft::Draft;
use super::servers::{CONTROLLER, Servers};
use crate::Error;

/// The goal checker's default, in m and in rad.
const TOLERANCE: f64 = 0.25;

pub(super) fn import(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    // Up to Foxy there is one goal checker, and so no list.
    let single = servers.first_plugin(CONTROLLER, "goal_checker_plugin", "goal_checker")?;
    let checker = servers.first_plugin(CONTROLLER, "goal_checker_plugins", &single)?;
    for (key, name) in [("plan.goal_tolerance", "xy_goal_tolerance"), ("plan.yaw_tolerance", "yaw_goal_tolerance")] {
        draft.take_or_default(key, servers.number(CONTROLLER, &format!("{checker}.{name}"))?, TOLERANCE);
    }

    let planner = servers.first_plugin("planner_server", "planner_plugins", "GridBased")?;
    match servers.flag("planner_server", &format!("{planner}.allow_unknown"))? {
        Some(allowed) => draft.take("world.allow_unknown", allowed),
        None => draft.assume("world.allow_unknown", false, "not stated; the robot stays where the map is known"),
    }

    if let Some(tolerance) = servers.number("planner_server", &format!("{planner}.tolerance"))? {
        draft.take("obstructed_goal_tolerance", tolerance);
    }
    import_speed_mask(servers, draft)?;
    import_waypoints(servers, draft)
}

/// The scale of a mask of speed limits, from the server that describes it to the costmap's filter.
fn import_speed_mask(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    /// The filter's `type` for limits in percent.
    const PERCENT: f64 = 1.0;
    /// And for limits in m/s.
    const ABSOLUTE: f64 = 2.0;
    for node in servers.nodes().filter(|node| servers.states(node, "mask_topic")) {
        match servers.number(node, "type")?.map(|kind| kind.value) {
            Some(PERCENT) if !draft.has("speed_mask_base") => {
                draft.take_or_default("speed_mask_base", servers.number(node, "base")?, 0.0);
                draft.take_or_default("speed_mask_multiplier", servers.number(node, "multiplier")?, 1.0);
            }
            Some(ABSOLUTE) => draft.notes.push(format!("The mask of `{node}` is in m/s, but csbrm takes percent")),
            _ => {}
        }
    }
    Ok(())
}

fn import_waypoints(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    const FOLLOWER: &str = "waypoint_follower";
    if let Some(stops) = servers.flag(FOLLOWER, "stop_on_failure")? {
        draft.take("stop_on_missed_waypoint", stops);
    }
    let task = servers.first_plugin(FOLLOWER, "waypoint_task_executor_plugin", "wait_at_waypoint")?;
    let is_enabled = servers.flag(FOLLOWER, &format!("{task}.enabled"))?.is_none_or(|enabled| enabled.value);
    match servers.number(FOLLOWER, &format!("{task}.waypoint_pause_duration"))? {
        Some(pause) if is_enabled => draft.take("waypoint_pause", pause.map(|milliseconds| milliseconds / 1e3)),
        None if is_enabled && servers.states(FOLLOWER, &task) => {
            draft.notes.push(format!("csbrm does not run the waypoint task `{task}`"));
        }
        _ => {}
    }
    Ok(())
}
