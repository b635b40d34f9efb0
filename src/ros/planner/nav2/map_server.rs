//! `map_server/load_map`, and the `map` topic for a map that the planner has read from a file.

use std::path::Path;
use std::thread;

use r2r::ServiceRequest;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::nav2_msgs::srv::LoadMap;

use crate::ros::convert::grid_message;
use crate::ros::node::{Node, Started};
use crate::ros::planner::handlers::maps::on_map;
use crate::ros::planner::state::PlannerNode;
use crate::{Error, Failure, FailureKind, Grid, read_map};

// LoadMap's results.
const SUCCESS: u8 = 0;
const MAP_DOES_NOT_EXIST: u8 = 1;
const INVALID_MAP_DATA: u8 = 2;
const UNDEFINED_FAILURE: u8 = 255;

pub(super) fn serve(node: &mut Node<PlannerNode>) -> Started<()> {
    let mailbox = node.mailbox.clone();
    node.serve::<LoadMap::Service>("map_server/load_map", move |_, call| {
        // The main thread must not wait for a file.
        let mailbox = mailbox.clone();
        thread::spawn(move || {
            let url = &call.message.map_url;
            let path = Path::new(url.strip_prefix("file://").unwrap_or(url));
            let code = if path.exists() { INVALID_MAP_DATA } else { MAP_DOES_NOT_EXIST };
            let read = read_map(path).map_err(|error| (code, error));
            mailbox.post(|node| on_map_read(node, call, read));
        });
    })
}

fn on_map_read(
    node: &mut PlannerNode,
    call: ServiceRequest<LoadMap::Service>,
    read: Result<(Grid, Vec<String>), (u8, Error)>,
) {
    let mapless = (UNDEFINED_FAILURE, Error::invalid("a `mapless` robot takes no map"));
    let response = match if node.context.config.settings.mapless { Err(mapless) } else { read } {
        Ok((grid, warnings)) => {
            warnings.iter().for_each(|warning| node.context.log.warn(warning));
            // A goal belongs to the map that it was given on.
            node.end_mission(Some(Failure::new(FailureKind::Preempted, "another map was loaded")));
            LoadMap::Response { map: share_map(node, &grid), result: SUCCESS }
        }
        Err((result, error)) => {
            node.context.log.warn(format_args!("map_server/load_map: {error}"));
            LoadMap::Response { result, ..Default::default() }
        }
    };
    node.context.replies.send(call, response);
}

/// Under `replace_nav2`, publishes the map that was read at the start.
pub(in crate::ros::planner) fn share_map_file(node: &mut PlannerNode) {
    if let Some(grid) = node.roadmaps.maps.layers().grid.clone().filter(|_| node.clients.nav2.replacement.is_some()) {
        share_map(node, &grid);
    }
}

/// The planner takes the map as the message has it, so that it sees no change when the message comes back to it.
fn share_map(node: &mut PlannerNode, grid: &Grid) -> OccupancyGrid {
    let message = grid_message(node.context.map_header(), grid);
    on_map(node, message.clone());
    if let Some(replacement) = &node.clients.nav2.replacement {
        let _ = replacement.map.publish(&message);
    }
    message
}
