//! The frames, and the topics of the odometry, the map and the commands.

use super::draft::Draft;
use super::servers::{CONTROLLER, Found, Servers, Stated};
use crate::Error;

pub(super) fn import(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    import_frames(servers, draft)?;
    import_topics(servers, draft)?;
    import_command_type(servers, draft)?;
    draft.assume("replace_nav2", true, "Nav2 is not running beside csbrm");
    if servers.nodes().any(|node| servers.states(node, "use_sim_time")) {
        draft.notes.push("`use_sim_time` is left to the command line, as Nav2's launch files overwrite it".into());
    }
    if servers.has("collision_monitor") {
        draft.notes.push("The collision monitor's zones are not taken: csbrm's guard stops for the outline".into());
    }
    Ok(())
}

/// The first of the nodes' keys that is stated.
fn first(places: &[(&str, &str)], read: impl Fn(&str, &str) -> Found<String>) -> Found<String> {
    places.iter().find_map(|(node, key)| read(node, key).transpose()).transpose()
}

fn import_frames(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    let frame = |node: &str, key: &str| {
        Ok(servers.text(node, key)?.map(|frame| frame.map(|name| name.trim_start_matches('/').to_owned())))
    };
    let base =
        [("local_costmap", "robot_base_frame"), ("global_costmap", "robot_base_frame"), ("amcl", "base_frame_id")];
    draft.take_or_default("base_frame", first(&base, frame)?, "base_link".into());

    let map = first(&[("global_costmap", "global_frame"), ("amcl", "global_frame_id")], frame)?;
    let map_name = map.as_ref().map_or("map", |map| &map.value);
    let odom = first(&[("amcl", "odom_frame_id"), ("local_costmap", "global_frame")], frame)?;
    let is_one_frame = odom.as_ref().is_some_and(|odom| odom.value == map_name);
    let has_static_map = servers.names("global_costmap", "plugins")?.iter().any(|layer| layer.contains("static"));
    match map {
        Some(map) if is_one_frame && map.value.ends_with("odom") && !has_static_map => {
            draft.take("odom_frame", map.clone());
            draft.take("mapless", map.map(|_| true));
        }
        map => {
            draft.take_or_default("map_frame", map, "map".into());
            // A local costmap may lie in the map's frame, which says nothing of the odometry's.
            draft.take_or_default("odom_frame", odom.filter(|_| !is_one_frame), "odom".into());
        }
    }
    Ok(())
}

fn import_topics(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    let places: [(_, &[_]); 4] = [
        ("odom", &[(CONTROLLER, "odom_topic"), ("bt_navigator", "odom_topic"), ("velocity_smoother", "odom_topic")]),
        ("map", &[("global_costmap", "static_layer.map_topic"), ("amcl", "map_topic")]),
        ("cmd_vel", &[("collision_monitor", "cmd_vel_out_topic")]),
        ("speed_limit", &[(CONTROLLER, "speed_limit_topic")]),
    ];
    for (name, places) in places {
        let topic = first(places, |node, key| servers.topic(node, key))?;
        if let Some(Stated { value, source }) = topic.filter(|topic| topic.value.trim_start_matches('/') != name) {
            draft.notes.push(format!("`{name}` must be remapped to `{value}` ({source}), as in the command below"));
            draft.remaps.push((name, value));
        }
    }
    Ok(())
}

fn import_command_type(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    const KEY: &str = "enable_stamped_cmd_vel";
    // The last node on the way to the base decides.
    let mut senders = ["collision_monitor", "velocity_smoother", CONTROLLER].into_iter();
    match senders.find_map(|node| servers.flag(node, KEY).transpose()).transpose()? {
        Some(stated) => draft.take(KEY, stated),
        None if servers.states("bt_navigator", "error_code_name_prefixes") => {
            draft.assume(KEY, true, "the file is for Kilted or later, where Nav2 sends TwistStamped");
        }
        None => draft.assume(KEY, false, "Nav2 sends Twist up to Jazzy; from Kilted on, set this to true"),
    }
    Ok(())
}
