//! The map, the keep-out mask and the landmarks, in any order of arrival, and what a request changes of the map.

use std::sync::Arc;

use nalgebra::Isometry3;
use r2r::csbrm::msg::LandmarkArray;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::std_msgs::msg::Header;

use super::builder::BuildOrder;
use super::layers::Layers;
use super::request::{Purpose, Request};
use super::state::{Maps, PlannerNode};
use crate::files::NodeSettings;
use crate::ros::convert::{grid_of, landmarks_of};
use crate::ros::node::{Node, Started};
use crate::{Grid, Pose, Vector};

/// Cells that the robot stood on count as free until it asks for a plan from further away than this, m.
const VACATED_REACH: f64 = 1.0;

/// The map is extended for a goal that leaves the robot less room than this to its edge, m.
const EDGE_GAP: f64 = 0.2;

impl Maps {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        node.subscribe_to_state("map", PlannerNode::on_map)?;
        node.subscribe_to_state("keepout_filter_mask", PlannerNode::on_mask)?;
        node.subscribe_to_state("landmarks", PlannerNode::on_landmarks)?;
        let ((grid, landmarks), mask) =
            (node.read_world_files(settings)?, node.read_grid(&settings.keepout_mask_file)?);
        Ok(Self {
            layers: Layers { grid, landmarks: landmarks.map(Arc::from), mask, ..Layers::default() },
            ..Self::default()
        })
    }
}

impl PlannerNode {
    /// Asks the builder for a snapshot of the present inputs and settings, once they are complete.
    pub(super) fn order_roadmap(&mut self) {
        if self.missing_for_roadmap().is_empty() {
            self.queries.ordered += 1;
            let _ = self.queries.orders.send(BuildOrder {
                number: self.queries.ordered,
                settings: self.config.settings.clone(),
                layers: self.maps.layers.clone(),
            });
        }
        self.report();
    }

    /// A map or landmarks may be stamped long ago, so they are placed by the transform of the present.
    fn placement(&self, header: &Header) -> Result<Isometry3<f64>, String> {
        let frame = self.frame_in(&self.config.node.map_frame, &header.frame_id, self.now());
        frame.map_err(|failure| format!("{failure}. It will be used once TF has one"))
    }

    /// The grid in a message, or else the message if it has to wait for a transform.
    pub(super) fn placed(
        &mut self,
        topic: &'static str,
        message: OccupancyGrid,
    ) -> (Option<Grid>, Option<OccupancyGrid>) {
        match self.drops.accept(topic, self.placement(&message.header)) {
            Some(frame) => (self.drops.accept(topic, grid_of(message, &frame)), None),
            None => (None, Some(message)),
        }
    }

    pub(super) fn on_map(&mut self, message: OccupancyGrid) {
        if self.config.settings.mapless {
            return;
        }
        let grid;
        (grid, self.maps.unplaced_map) = self.placed("map", message);
        if grid.is_some() && grid != self.maps.layers.grid {
            self.maps.layers.grid = grid;
            self.order_roadmap();
        }
    }

    fn on_mask(&mut self, message: OccupancyGrid) {
        if !self.config.settings.needs_map() && self.maps.layers.grid.is_none() {
            self.drops.accept("keepout_filter_mask", Err::<(), _>("a keep-out mask needs a map to lie on"));
        }
        let mask;
        (mask, self.maps.unplaced_mask) = self.placed("keepout_filter_mask", message);
        if mask.is_some() && mask != self.maps.layers.mask {
            self.maps.layers.mask = mask;
            self.order_roadmap();
        }
    }

    fn on_landmarks(&mut self, message: LandmarkArray) {
        self.maps.unplaced_landmarks = None;
        let Some(frame) = self.drops.accept("landmarks", self.placement(&message.header)) else {
            self.maps.unplaced_landmarks = Some(message);
            return;
        };
        let landmarks = self.drops.accept("landmarks", landmarks_of(message, &frame)).map(Arc::from);
        if landmarks.is_some() && landmarks != self.maps.layers.landmarks {
            self.maps.layers.landmarks = landmarks;
            self.order_roadmap();
        }
    }

    pub(super) fn place_waiting_inputs(&mut self) {
        match self.maps.unplaced_map.take() {
            Some(map) if self.placement(&map.header).is_ok() => self.on_map(map),
            map => self.maps.unplaced_map = map,
        }
        match self.maps.unplaced_mask.take() {
            Some(mask) if self.placement(&mask.header).is_ok() => self.on_mask(mask),
            mask => self.maps.unplaced_mask = mask,
        }
        match self.controls.unplaced_mask.take() {
            Some(mask) if self.placement(&mask.header).is_ok() => self.on_speed_mask(mask),
            mask => self.controls.unplaced_mask = mask,
        }
        match self.maps.unplaced_landmarks.take() {
            Some(landmarks) if self.placement(&landmarks.header).is_ok() => self.on_landmarks(landmarks),
            landmarks => self.maps.unplaced_landmarks = landmarks,
        }
    }

    /// Whether a goal lies beyond the map that was given.
    pub(super) fn is_beyond_map(&self, goal: &Vector<3>) -> bool {
        self.maps.layers.grid.as_ref().is_some_and(|grid| grid.depth(goal) < 0.0)
    }

    /// Frees the cells that the robot stands on, and under `world.allow_unknown` extends the map to the goal.
    pub(super) fn fit_map_to(&mut self, request: &Request, purpose: Purpose) {
        let (settings, layers, goal) = (&self.config.settings, &self.maps.layers, request.goal.position);
        let mut beyond = layers.beyond;
        // A growing map's edge passes over the goal, and must not count as an obstacle beside it.
        let is_at_edge =
            layers.grid.as_ref().is_some_and(|grid| grid.depth(&goal) < settings.robot.outline().outer() + EDGE_GAP);
        let extension = &mut beyond[purpose as usize];
        *extension = Some(goal).filter(|_| settings.world.allow_unknown && (is_at_edge || *extension == Some(goal)));
        let mut vacated = layers.vacated;
        if let (None, Some(belief), Some(grid)) = (request.start, self.belief(), &layers.grid) {
            let is_blotted =
                |pose: &Pose| grid.cleared_under(pose, &settings.robot.outline(), &settings.world).is_some();
            let is_near = |old: &Pose| (old.position() - belief.pose.position()).norm() < VACATED_REACH;
            vacated = vacated.filter(is_near).or_else(|| Some(belief.pose).filter(is_blotted));
        }
        if (beyond, vacated) != (layers.beyond, layers.vacated) {
            (self.maps.layers.beyond, self.maps.layers.vacated) = (beyond, vacated);
            self.order_roadmap();
        }
    }
}
