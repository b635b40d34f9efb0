//! The map, the masks and the landmarks, in any order of arrival.

use r2r::csbrm::msg::LandmarkArray;
use r2r::nav_msgs::msg::OccupancyGrid;

use crate::ros::node::{Node, Started};
use crate::ros::planner::controls::speed_zones;
use crate::ros::planner::placement::Placers;
use crate::ros::planner::state::PlannerNode;

pub(in crate::ros::planner) fn subscribe(node: &mut Node<PlannerNode>) -> Started<Placers> {
    let placers = Placers::default();
    node.subscribe_to_state(placers.map.topic, on_map)?;
    node.subscribe_to_state(placers.keep_out_mask.topic, on_keep_out_mask)?;
    node.subscribe_to_state(placers.landmarks.topic, on_landmarks)?;
    node.subscribe_to_state(placers.speed_mask.topic, on_speed_mask)?;
    Ok(placers)
}

/// Takes the messages that waited for a transform which TF now has.
pub(super) fn place_waiting(node: &mut PlannerNode) {
    if let Some(map) = node.placers.map.take_placeable(&node.context) {
        on_map(node, map);
    }
    if let Some(mask) = node.placers.keep_out_mask.take_placeable(&node.context) {
        on_keep_out_mask(node, mask);
    }
    if let Some(mask) = node.placers.speed_mask.take_placeable(&node.context) {
        on_speed_mask(node, mask);
    }
    if let Some(landmarks) = node.placers.landmarks.take_placeable(&node.context) {
        on_landmarks(node, landmarks);
    }
}

pub(in crate::ros::planner) fn on_map(node: &mut PlannerNode, message: OccupancyGrid) {
    if node.context.config.settings.mapless {
        return;
    }
    let Some(grid) = node.placers.map.place(message, &mut node.context) else { return };
    if node.roadmaps.maps.set_map(grid) {
        node.order_roadmap();
    }
}

fn on_keep_out_mask(node: &mut PlannerNode, message: OccupancyGrid) {
    let placer = &mut node.placers.keep_out_mask;
    if !node.context.config.settings.needs_map() && node.roadmaps.maps.layers().grid.is_none() {
        node.context.drops.accept(placer.topic, Err::<(), _>("a keep-out mask needs a map to lie on"));
    }
    let Some(mask) = placer.place(message, &mut node.context) else { return };
    if node.roadmaps.maps.set_keep_out_mask(mask) {
        node.order_roadmap();
    }
}

fn on_landmarks(node: &mut PlannerNode, message: LandmarkArray) {
    let Some(landmarks) = node.placers.landmarks.place(message, &mut node.context) else { return };
    if node.roadmaps.maps.set_landmarks(landmarks) {
        node.order_roadmap();
    }
}

fn on_speed_mask(node: &mut PlannerNode, message: OccupancyGrid) {
    let placer = &mut node.placers.speed_mask;
    let Some(mask) = placer.place(message, &mut node.context) else { return };
    if let Some(zones) = node.context.drops.accept(placer.topic, speed_zones(&mask, &node.context.config.node)) {
        node.host.set_speed_zones(zones);
    }
}
