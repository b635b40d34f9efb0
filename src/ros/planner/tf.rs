//! Listens to TF: for the tree, and for the tags that a detector publishes as frames.

use nalgebra::Isometry3;
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;

use super::inputs::Used;
use super::state::PlannerNode;
use crate::Observation;
use crate::frames::{bare, mounted_observations};
use crate::ros::convert::{isometry_of_transform, seconds};
use crate::ros::node::{Node, Started, latched, sensor};

pub(super) fn listen_to_tf(node: &mut Node<PlannerNode>) -> Started<()> {
    node.subscribe("/tf", sensor(), |node, message| node.on_tf(message, false))?;
    node.subscribe("/tf_static", latched().keep_last(100), |node, message| node.on_tf(message, true))
}

impl PlannerNode {
    fn on_tf(&mut self, message: TFMessage, is_static: bool) {
        let mut images: Vec<(&Header, Vec<Observation>)> = Vec::new();
        for TransformStamped { header, child_frame_id, transform } in &message.transforms {
            let Some(pose) = self.drops.accept("tf", isometry_of_transform(transform)) else { continue };
            let names = [&*header.frame_id, child_frame_id];
            self.drops.accept("tf", self.frames.tree.insert(names, seconds(&header.stamp), pose, is_static));
            match (self.tag_in(header, child_frame_id, &pose).filter(|_| !is_static), images.last_mut()) {
                (Some(tag), Some((image, tags))) if *image == header => tags.push(tag),
                (Some(tag), _) => images.push((header, vec![tag])),
                (None, _) => {}
            }
        }
        images.into_iter().for_each(|image| self.take("tf", Self::use_tags, image));
        self.place_waiting_inputs();
    }

    /// The observation that a transform is, if its frame is a landmark's id, or `family:id` as apriltag_ros names it.
    ///
    /// A frame that hangs from the map or the odometry says where a landmark is, and not what a sensor sees.
    fn tag_in(&self, header: &Header, frame: &str, pose: &Isometry3<f64>) -> Option<Observation> {
        let settings = Some(&self.config.node).filter(|settings| settings.observations_from_tf)?;
        let (parent, frame) = (bare(&header.frame_id), bare(frame));
        let world = self.queries.snapshot.as_ref().ok()?.planner.world();
        let mut names = [Some(frame), frame.rsplit_once(':').map(|(_, id)| id)].into_iter().flatten();
        let id = names.find(|id| world.landmark_index(id).is_some())?;
        (parent != settings.map_frame && parent != settings.odom_frame)
            .then(|| Observation::new(id, pose.translation.vector.into()))
    }

    /// Takes the tags of one image.
    fn use_tags(&mut self, (header, tags): (&Header, Vec<Observation>)) -> Used {
        let time = self.time_of(header);
        let camera = self.frame_in(&self.config.node.base_frame, &header.frame_id, time)?;
        self.measure(time, mounted_observations(tags, &camera))
    }
}
