//! Listens to TF: for the tree, and for the tags that a detector publishes as frames.

use r2r::geometry_msgs::msg::TransformStamped;
use r2r::tf2_msgs::msg::TFMessage;

use super::maps::place_waiting;
use super::sensors::measure_in_frame;
use crate::frames::mounted_observations;
use crate::ros::convert::{isometry_of_transform, seconds};
use crate::ros::node::{Node, Started, latched, sensor};
use crate::ros::planner::state::PlannerNode;
use crate::ros::planner::tags::{TagCollector, TaggedImage};

pub(in crate::ros::planner) fn subscribe(node: &mut Node<PlannerNode>) -> Started<()> {
    node.subscribe("/tf", sensor(), |node, message| on_tf(node, message, false))?;
    node.subscribe("/tf_static", latched().keep_last(100), |node, message| on_tf(node, message, true))
}

fn on_tf(node: &mut PlannerNode, message: TFMessage, is_static: bool) {
    let context = &mut node.context;
    let snapshot = node.roadmaps.latest().filter(|_| !is_static);
    let mut collector = snapshot.and_then(|snapshot| TagCollector::new(&context.config.node, snapshot.planner.world()));
    for TransformStamped { header, child_frame_id, transform } in &message.transforms {
        let Some(pose) = context.drops.accept("tf", isometry_of_transform(transform)) else { continue };
        let names = [&*header.frame_id, child_frame_id];
        context.drops.accept("tf", context.frames.tree.insert(names, seconds(&header.stamp), pose, is_static));
        if let Some(collector) = &mut collector {
            collector.consider(header, child_frame_id, &pose);
        }
    }
    for TaggedImage { header, tags } in collector.map(TagCollector::into_images).unwrap_or_default() {
        let used = measure_in_frame(node, &header, |camera| Ok(mounted_observations(tags, camera)));
        node.context.drops.accept("tf", used);
    }
    place_waiting(node);
}
