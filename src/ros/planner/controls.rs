//! What an operator has asked for beside goals: a pause, a speed limit and speed zones.

use crate::files::NodeSettings;
use crate::{Error, Executor, Grid};

#[derive(Default)]
pub(super) struct Controls {
    pub(super) is_paused: bool,
    /// m/s.
    pub(super) speed_limit: Option<f64>,
    /// In percent of the top speed.
    pub(super) speed_zones: Option<Grid>,
}

impl Controls {
    /// Fails where the robot is to pause and cannot stop.
    pub(super) fn apply_to(&self, executor: &mut Executor) -> Result<(), Error> {
        executor.set_speed_zones(self.speed_zones.clone());
        executor.limit_speed(self.speed_limit)?;
        executor.resume();
        if self.is_paused { executor.pause() } else { Ok(()) }
    }
}

/// The percentage of the top speed that each cell of a mask allows, or 0 where it has no limit.
pub(super) fn speed_zones(mask: &Grid, settings: &NodeSettings) -> Result<Grid, Error> {
    let percentage = |&cell: &i8| match settings.speed_mask_base + settings.speed_mask_multiplier * f64::from(cell) {
        percent if (1..=100).contains(&cell) && percent > 0.0 && percent <= 100.0 => percent.floor().max(1.0) as i8,
        _ => 0,
    };
    Grid::new(
        mask.width(),
        mask.height(),
        mask.resolution(),
        mask.origin(),
        mask.cells().iter().map(percentage).collect(),
    )
}
