//! Places maps, masks and landmarks in the map frame. A latched message may arrive before the transform to its frame,
//! and then waits here.

use nalgebra::Isometry3;
use r2r::csbrm::msg::LandmarkArray;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::std_msgs::msg::Header;

use super::context::Context;
use crate::ros::convert::{grid_of, landmarks_of};
use crate::{Error, Grid, Landmark};

/// A message whose contents lie in its header's frame.
pub(super) trait Placeable {
    type Contents;
    fn header(&self) -> &Header;
    fn contents(self, frame: &Isometry3<f64>) -> Result<Self::Contents, Error>;
}

impl Placeable for OccupancyGrid {
    type Contents = Grid;

    fn header(&self) -> &Header {
        &self.header
    }

    fn contents(self, frame: &Isometry3<f64>) -> Result<Grid, Error> {
        grid_of(self, frame)
    }
}

impl Placeable for LandmarkArray {
    type Contents = Vec<Landmark>;

    fn header(&self) -> &Header {
        &self.header
    }

    fn contents(self, frame: &Isometry3<f64>) -> Result<Vec<Landmark>, Error> {
        landmarks_of(self, frame)
    }
}

/// Places the messages of one topic.
pub(super) struct Placer<T> {
    pub(super) topic: &'static str,
    waiting: Option<T>,
}

impl<T: Placeable> Placer<T> {
    fn new(topic: &'static str) -> Self {
        Self { topic, waiting: None }
    }

    /// The message's contents in the map frame, unless it is malformed or has to wait. It replaces one that waits.
    pub(super) fn place(&mut self, message: T, context: &mut Context) -> Option<T::Contents> {
        self.waiting = None;
        let Some(frame) = context.drops.accept(self.topic, frame_of(&message, context)) else {
            self.waiting = Some(message);
            return None;
        };
        context.drops.accept(self.topic, message.contents(&frame))
    }

    /// The message that waits, once TF has its frame.
    pub(super) fn take_placeable(&mut self, context: &Context) -> Option<T> {
        self.waiting.take_if(|message| frame_of(message, context).is_ok())
    }
}

/// A map or landmarks may be stamped long ago, so they are placed by the transform of the present.
fn frame_of(message: &impl Placeable, context: &Context) -> Result<Isometry3<f64>, String> {
    let frame = context.frames.in_map(&message.header().frame_id, context.now());
    frame.map_err(|failure| format!("{failure}. It will be used once TF has one"))
}

pub(super) struct Placers {
    pub(super) map: Placer<OccupancyGrid>,
    pub(super) keep_out_mask: Placer<OccupancyGrid>,
    pub(super) speed_mask: Placer<OccupancyGrid>,
    pub(super) landmarks: Placer<LandmarkArray>,
}

impl Default for Placers {
    fn default() -> Self {
        Self {
            map: Placer::new("map"),
            keep_out_mask: Placer::new("keepout_filter_mask"),
            speed_mask: Placer::new("speed_filter_mask"),
            landmarks: Placer::new("landmarks"),
        }
    }
}
