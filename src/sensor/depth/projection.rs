//! From a cloud to a sweep: at each bearing, the nearest thing between the floor and the robot's top.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Matrix3, Vector3};

use super::floor::Floor;
use super::settings::DepthSettings;
use crate::Error;
use crate::belief::{Pose, Vector};
use crate::sensor::cloud::{Cloud, Points};
use crate::sensor::{Beam, Fan, RangeNoise, SourceName, Sweep};
use crate::world::Footprint;

/// The bearings in a whole turn.
const BEARINGS: usize = 180;
/// Points within this of each other in range are averaged, m.
const RANGE_CELL: f32 = 0.05;
/// About the most points that are read: to find obstacles, and to find the floor. A VGA camera then still has a point
/// in every 1.5 square centimetres at 2 m.
const OBSTACLE_POINTS: usize = 64_000;
const FLOOR_POINTS: usize = 1_500;
/// For each so many points that are read, a cell needs one more to count. Fewer are flying pixels.
const POINTS_PER_VOTE: usize = 20_000;
/// What each metre of range adds to the height that still counts as floor, m.
const FLOOR_TOLERANCE: f32 = 0.01;
/// Drivers mark an invalid point as NaN or as zero. Nothing is measured nearer than this, m.
const LEAST_RANGE: f32 = 0.02;
/// That of a stereo camera, whose error grows with the square of the range.
const NOISE: RangeNoise = RangeNoise { constant: 0.01, per_metre: 0.0, per_square_metre: 0.004 };

/// The obstacle points at one bearing and range, as offsets from the sensor.
#[derive(Clone, Copy, Default)]
struct Cell {
    count: u32,
    sum: Vector3<f32>,
}

/// All that was seen at one bearing.
#[derive(Clone, Copy)]
struct Column {
    lowest_slope: f32,
    highest_slope: f32,
}

/// The cloud seen from above, by bearing and range from the sensor.
struct PolarGrid {
    columns: [Column; BEARINGS],
    /// Bearing by bearing.
    cells: Vec<Cell>,
    cells_per_bearing: usize,
}

/// Takes points from the sensor's frame to offsets from the sensor along the robot's axes.
struct Mount {
    rotation: Matrix3<f32>,
    eye: Vector3<f32>,
}

pub(super) fn sweep_of(cloud: &Cloud, settings: &DepthSettings, robot: &Footprint) -> Result<Sweep, Error> {
    let points = cloud.points()?;
    let rotation = cloud.mount.rotation.to_rotation_matrix().into_inner().cast();
    let mount = Mount { rotation, eye: cloud.mount.translation.vector.cast() };
    let floor = floor_in(&points, &mount, settings);
    let grid = PolarGrid::of(&points, &mount, &floor, settings, robot.height() as f32);

    let mut sweep = Sweep {
        source: SourceName::new(&cloud.topic, &cloud.frame, &settings.topics),
        mount: Pose::at(&cloud.mount.translation.vector, 0.0),
        increment: f64::from(TAU) / BEARINGS as f64,
        min_range: settings.min_range,
        max_range: settings.max_range,
        noise: NOISE,
        ..Sweep::default()
    };
    let votes = 1 + (points.len().min(OBSTACLE_POINTS) / POINTS_PER_VOTE) as u32;
    grid.add_beams(&mut sweep, votes, robot);
    Ok(sweep)
}

fn floor_in(points: &Points, mount: &Mount, settings: &DepthSettings) -> Floor {
    let mut sample = Vec::with_capacity(FLOOR_POINTS + 1);
    points.sample(FLOOR_POINTS, |point| {
        let offset = mount.rotation * Vector3::from(point);
        if (LEAST_RANGE..settings.max_range as f32).contains(&offset.norm()) {
            sample.push((offset + mount.eye).cast::<f64>());
        }
    });
    Floor::fitted(&sample)
}

impl PolarGrid {
    fn of(points: &Points, mount: &Mount, floor: &Floor, settings: &DepthSettings, top: f32) -> Self {
        let (max_range, min_height) = (settings.max_range as f32, settings.min_height as f32);
        let cells_per_bearing = (max_range / RANGE_CELL) as usize + 1;
        let mut grid = Self {
            columns: [Column { lowest_slope: f32::INFINITY, highest_slope: f32::NEG_INFINITY }; BEARINGS],
            cells: vec![Cell::default(); BEARINGS * cells_per_bearing],
            cells_per_bearing,
        };
        points.sample(OBSTACLE_POINTS, |point| {
            let offset = mount.rotation * Vector3::from(point);
            let range = offset.xy().norm();
            if !(range >= LEAST_RANGE && range.is_finite() && offset.z.is_finite()) {
                return;
            }
            let bearing =
                (((quick_atan2(offset.y, offset.x) + PI) * (BEARINGS as f32 / TAU)) as usize).min(BEARINGS - 1);
            let (column, slope) = (&mut grid.columns[bearing], offset.z / range);
            column.lowest_slope = column.lowest_slope.min(slope);
            column.highest_slope = column.highest_slope.max(slope);

            let height = floor.height_of(&(offset + mount.eye));
            if range < max_range && height > min_height + FLOOR_TOLERANCE * range && height <= top {
                let cell = &mut grid.cells[bearing * cells_per_bearing + (range / RANGE_CELL) as usize];
                (cell.count, cell.sum) = (cell.count + 1, cell.sum + offset);
            }
        });
        grid
    }

    /// At each bearing, the nearest obstacle outside the robot's outline, or else a miss. What lies inside the outline
    /// may be the robot itself, so it gives a return of its own and hides nothing.
    fn add_beams(&self, sweep: &mut Sweep, votes: u32, robot: &Footprint) {
        let mut fans = Vec::new();
        for (index, (column, cells)) in self.columns.iter().zip(self.cells.chunks(self.cells_per_bearing)).enumerate() {
            if column.lowest_slope > column.highest_slope {
                continue;
            }
            let bearing = (index as f32 + 0.5) * TAU / BEARINGS as f32 - PI;
            fans.push(Fan { bearing, lowest: column.lowest_slope, highest: column.highest_slope });
            let eye = sweep.eye();
            let mut beams = cells.iter().filter(|cell| cell.count >= votes).map(|cell| {
                let offset: Vector<3> = (cell.sum / cell.count as f32).cast();
                let (level, range) = (offset.xy(), offset.xy().norm());
                Beam { end: eye + level, direction: level / range, range, bearing, phase: 0.0, rise: offset.z as f32 }
            });
            let is_outside = |beam: &Beam| robot.distance(&beam.end) > 0.0;
            sweep.returns.extend(beams.clone().next().filter(|nearest| !is_outside(nearest)));
            match beams.find(is_outside) {
                Some(beam) => sweep.returns.push(beam),
                None => sweep.misses.push(Beam::level(&eye, bearing.into(), sweep.max_range)),
            }
        }
        sweep.fans = Some(fans);
    }
}

/// Within 0.004 rad, which is a tenth of the angle between two bearings.
#[inline(always)]
fn quick_atan2(y: f32, x: f32) -> f32 {
    let is_steep = y.abs() > x.abs();
    let ratio = if is_steep { x.abs() / y.abs() } else { y.abs() / x.abs() };
    let in_octant = ratio * (0.25 * PI + 0.273 * (1.0 - ratio));
    let in_quadrant = if is_steep { FRAC_PI_2 - in_octant } else { in_octant };
    (if x < 0.0 { PI - in_quadrant } else { in_quadrant }).copysign(y)
}
