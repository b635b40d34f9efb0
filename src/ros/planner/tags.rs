//! Finds the tags that a detector publishes as frames on TF.

use nalgebra::Isometry3;
use r2r::std_msgs::msg::Header;

use crate::files::NodeSettings;
use crate::frames::bare;
use crate::{Observation, World};

/// The tags that a camera saw at one time.
pub(super) struct TaggedImage {
    pub(super) header: Header,
    pub(super) tags: Vec<Observation>,
}

/// Collects the tags among the transforms of one message.
pub(super) struct TagCollector<'a> {
    settings: &'a NodeSettings,
    world: &'a World,
    images: Vec<TaggedImage>,
}

impl<'a> TagCollector<'a> {
    /// There is none unless `observations_from_tf` is set.
    pub(super) fn new(settings: &'a NodeSettings, world: &'a World) -> Option<Self> {
        settings.observations_from_tf.then(|| Self { settings, world, images: Vec::new() })
    }

    pub(super) fn consider(&mut self, header: &Header, frame: &str, pose: &Isometry3<f64>) {
        let Some(tag) = self.tag_in(header, frame, pose) else { return };
        match self.images.last_mut() {
            Some(image) if image.header == *header => image.tags.push(tag),
            _ => self.images.push(TaggedImage { header: header.clone(), tags: vec![tag] }),
        }
    }

    pub(super) fn into_images(self) -> Vec<TaggedImage> {
        self.images
    }

    /// The observation that a transform is, if its frame is a landmark's id, or `family:id` as apriltag_ros names it.
    ///
    /// A frame that hangs from the map or the odometry says where a landmark is, and not what a sensor sees.
    fn tag_in(&self, header: &Header, frame: &str, pose: &Isometry3<f64>) -> Option<Observation> {
        let (parent, frame) = (bare(&header.frame_id), bare(frame));
        let mut names = [Some(frame), frame.rsplit_once(':').map(|(_, id)| id)].into_iter().flatten();
        let id = names.find(|id| self.world.landmark_index(id).is_some())?;
        (parent != self.settings.map_frame && parent != self.settings.odom_frame)
            .then(|| Observation::new(id, pose.translation.vector.into()))
    }
}
