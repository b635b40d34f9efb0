//! The inputs that a world is made of.

use std::sync::Arc;

use crate::{Error, Grid, Landmark, Pose, Settings, Vector, World};

/// All that a world is made of.
#[derive(Clone, Default)]
pub(super) struct Layers {
    pub(super) grid: Option<Grid>,
    pub(super) landmarks: Option<Arc<[Landmark]>>,
    pub(super) mask: Option<Grid>,
    /// Where the robot stood on cells that the map has as blocked.
    pub(super) vacated: Option<Pose>,
    /// For each [`Purpose`](super::request::Purpose), the goal that the map is extended to.
    pub(super) beyond: [Option<Vector<3>>; 2],
}

impl Layers {
    pub(super) fn world(&self, settings: &Settings) -> Result<World, Error> {
        if settings.mapless {
            return World::mapless(&settings.world);
        }
        let mut grid = self.grid.clone();
        if let Some(grid) = &mut grid {
            let cleared =
                self.vacated.and_then(|pose| grid.cleared_under(&pose, &settings.robot.outline(), &settings.world));
            let extended = |grid: Grid, goal| grid.extended_to(goal).unwrap_or(grid);
            *grid = self.beyond.iter().flatten().fold(cleared.unwrap_or_else(|| grid.clone()), extended);
        }
        let barred = grid.as_ref().zip(self.mask.as_ref()).and_then(|(grid, mask)| grid.barred_by(mask));
        World::with_keep_out(grid, barred, self.landmarks.as_deref().unwrap_or_default().to_vec(), &settings.world)
    }
}
