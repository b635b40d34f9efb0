//! How well the sensors fix the pose at each place.

use std::f64::consts::FRAC_PI_2;

use rayon::prelude::*;

use super::Planner;
use crate::belief::inverse_spd;
use crate::sensor::{Information, View};
use crate::{Error, Grid, Matrix, Pose, Vector};

/// The side of a cell, m.
const CELL: f64 = 0.2;
/// The most cells, and the most along a side. A larger world gets larger cells.
const MAX_CELLS: [f64; 2] = [250_000.0, 5_000.0];
/// The standard deviations that are shown as 0 and as 100, m. The scale between them is logarithmic.
const SCALE: [f64; 2] = [1.0, 0.01];

impl Planner {
    /// For each place, the position's standard deviation on its worst axis after one second of the measurements that
    /// a plan counts on, on the [`SCALE`]. A cell is −1 where the robot does not fit.
    pub(crate) fn localizability(&self) -> Result<Grid, Error> {
        let (low, high) = self.world().bounds();
        let size = (high - low).xy();
        let cell = CELL.max((size.product() / MAX_CELLS[0]).sqrt()).max(size.max() / MAX_CELLS[1]);
        let [width, height] = size.data.0[0].map(|side| ((side / cell).ceil() as usize).max(1));
        let height_of_robot = if self.roadmap.scene.dimensions() == 3 { 0.5 * (low.z + high.z) } else { 0.0 };
        let value = |index: usize| {
            let offset = Vector::<2>::new((index % width) as f64, (index / width) as f64).add_scalar(0.5) * cell;
            let position = (low.xy() + offset).push(height_of_robot);
            if self.roadmap.scene.gap(&position) <= 0.0 {
                return -1;
            }
            let share = (self.position_sigma_at(&position) / SCALE[0]).ln() / (SCALE[1] / SCALE[0]).ln();
            (100.0 * share.clamp(0.0, 1.0)).round() as i8
        };
        Grid::new(width, height, cell, [low.x, low.y, 0.0], (0..width * height).into_par_iter().map(value).collect())
    }

    /// The geometric mean over four headings, as a sensor may not see all round.
    fn position_sigma_at(&self, position: &Vector<3>) -> f64 {
        let (scene, sensors) = (&*self.roadmap.scene, &self.settings().sensors);
        let reach = sensors.reach();
        let landmarks = scene.world().landmarks_within(position, reach.occluded_landmarks + reach.lever);
        let variance = |quarter: u8| {
            let pose = Pose::at(position, f64::from(quarter) * FRAC_PI_2);
            let (view, mut information) = (View::exact(scene, &landmarks, pose), Information::default());
            sensors.enabled().for_each(|sensor| sensor.inform(&view, &mut information));
            let covariance =
                inverse_spd(&(information.pose + Matrix::<4>::identity() * 0.01)).unwrap_or(Matrix::identity());
            let (xx, xy, yy) = (covariance[(0, 0)], covariance[(0, 1)], covariance[(1, 1)]);
            0.5 * (xx + yy) + (0.5 * (xx - yy)).hypot(xy)
        };
        (0..4).map(variance).product::<f64>().powf(1.0 / 8.0)
    }
}
