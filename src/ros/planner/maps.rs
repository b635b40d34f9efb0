//! The last good map, keep-out mask and landmarks, and what a request changes of the map.

use std::sync::Arc;

use super::layers::Layers;
use super::request::{Purpose, Request};
use crate::files::NodeSettings;
use crate::ros::node::{Node, Started};
use crate::{Belief, Grid, Landmark, Pose, Settings, Vector};

/// Cells that the robot stood on count as free until it asks for a plan from further away than this, m.
const VACATED_REACH: f64 = 1.0;

/// The map is extended for a goal that leaves the robot less room than this to its edge, m.
const EDGE_GAP: f64 = 0.2;

/// Each method that takes an input returns whether the world has changed.
pub(super) struct Maps {
    layers: Layers,
}

impl Maps {
    /// Begins with the files that the settings name.
    pub(super) fn read<S: 'static>(node: &Node<S>, settings: &NodeSettings) -> Started<Self> {
        let (grid, landmarks) = node.read_world_files(settings)?;
        let mask = node.read_grid(&settings.keepout_mask_file)?;
        Ok(Self { layers: Layers { grid, landmarks: landmarks.map(Arc::from), mask, ..Layers::default() } })
    }

    pub(super) fn layers(&self) -> &Layers {
        &self.layers
    }

    /// The inputs without which there can be no roadmap.
    pub(super) fn missing(&self, settings: &Settings) -> Vec<&'static str> {
        let map = (settings.needs_map() && self.layers.grid.is_none()).then_some("map");
        let landmarks = (settings.needs_landmarks() && self.layers.landmarks.is_none()).then_some("landmarks");
        map.into_iter().chain(landmarks).collect()
    }

    /// Whether a goal lies beyond the map that was given.
    pub(super) fn is_beyond_map(&self, goal: &Vector<3>) -> bool {
        self.layers.grid.as_ref().is_some_and(|grid| grid.depth(goal) < 0.0)
    }

    pub(super) fn set_map(&mut self, grid: Grid) -> bool {
        set_if_new(&mut self.layers.grid, grid)
    }

    pub(super) fn set_keep_out_mask(&mut self, mask: Grid) -> bool {
        set_if_new(&mut self.layers.mask, mask)
    }

    pub(super) fn set_landmarks(&mut self, landmarks: Vec<Landmark>) -> bool {
        set_if_new(&mut self.layers.landmarks, landmarks.into())
    }

    /// Frees the cells that the robot stands on, and under `world.allow_unknown` extends the map to the goal.
    pub(super) fn fit_to(
        &mut self,
        request: &Request,
        purpose: Purpose,
        belief: Option<Belief>,
        settings: &Settings,
    ) -> bool {
        let (layers, goal) = (&mut self.layers, request.goal.position);
        let mut beyond = layers.beyond;
        // A growing map's edge passes over the goal, and must not count as an obstacle beside it.
        let is_at_edge =
            layers.grid.as_ref().is_some_and(|grid| grid.depth(&goal) < settings.robot.outline().outer() + EDGE_GAP);
        let extension = &mut beyond[purpose as usize];
        *extension = Some(goal).filter(|_| settings.world.allow_unknown && (is_at_edge || *extension == Some(goal)));
        let mut vacated = layers.vacated;
        if let (None, Some(belief), Some(grid)) = (request.start, belief, &layers.grid) {
            let is_on_blocked_cells =
                |pose: &Pose| grid.cleared_under(pose, &settings.robot.outline(), &settings.world).is_some();
            let is_near = |old: &Pose| (old.position() - belief.pose.position()).norm() < VACATED_REACH;
            vacated = vacated.filter(is_near).or_else(|| Some(belief.pose).filter(is_on_blocked_cells));
        }
        let has_changed = beyond != layers.beyond || vacated != layers.vacated;
        if has_changed {
            (layers.beyond, layers.vacated) = (beyond, vacated);
        }
        has_changed
    }
}

fn set_if_new<T: PartialEq>(layer: &mut Option<T>, value: T) -> bool {
    let is_new = layer.as_ref() != Some(&value);
    if is_new {
        *layer = Some(value);
    }
    is_new
}
