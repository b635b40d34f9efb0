//! What a plan may count on from a scan at each place.
//!
//! Rays are cast from the points of a lattice, each when a plan first comes near it. Between the points their
//! covariances are averaged, so the poorest view nearby decides.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use super::constraints::{LEVER, beam_information, constrained};
use super::settings::LidarSettings;
use crate::belief::{Matrix, Pose, Vector, inverse_spd, turned, wrap};
use crate::world::{Scene, World};

/// The distance between lattice points, m.
const PITCH: f64 = 0.4;
/// A scanner with less room than this is close before a wall, m.
const CLOSE: f64 = 0.25;
/// Lattice points along the side of a tile, which is allocated as one.
const TILE: usize = 8;
/// The most tiles. A larger world gets a coarser lattice.
const MAX_TILES: f64 = 1e6;
/// Rays in a whole turn.
const RAYS: usize = 64;
/// The headings for which a limited view is worked out.
const HEADINGS: usize = 16;
/// A whole view counts as this many independent beams. The matcher gets several times as much.
const PLANNED_BEAMS: f64 = 6.0;
/// The information that is taken off every direction, in rays. One ray may meet a feature that few beams do.
const LEAST_RAYS: f64 = 1.0;
/// The matcher needs about this much surface in view, m.
const MIN_SURFACE: f64 = 1.5;
/// One ray may meet a thin post, so it stands for no more than this, m.
const MAX_SURFACE_PER_RAY: f64 = 0.25;
/// The multiple of the false information that is taken off.
const CAUTION: f64 = 2.0;
/// Added to an information matrix so that it has an inverse, 1/m².
const REGULARISER: f64 = 0.01;

/// For each heading, the covariance of (x, y, [`LEVER`] × yaw) after one scan.
type ByHeading = Box<[Matrix<3>]>;

/// The lattice of one scene.
pub(super) struct InformationField {
    low: Vector<2>,
    pitch: f64,
    columns: usize,
    tiles: Vec<OnceLock<Box<[OnceLock<ByHeading>]>>>,
}

impl InformationField {
    pub(super) fn new(scene: &Scene) -> Self {
        let (low, high) = scene.world().bounds();
        let size = (high - low).xy();
        let pitch = PITCH.max((size.product() / MAX_TILES).sqrt() / TILE as f64).max(size.max() / MAX_TILES);
        let [columns, rows] = size.data.0[0].map(|side| (side / pitch + 1.0) as usize / TILE + 1);
        Self { low: low.xy(), pitch, columns, tiles: (0..columns * rows).map(|_| OnceLock::new()).collect() }
    }

    /// The information of one scan about (x, y, z, yaw).
    pub(super) fn at(&self, sensor: &LidarSettings, world: &World, pose: &Pose) -> Matrix<4> {
        let mount = sensor.mount();
        let lever =
            if mount.x == 0.0 && mount.y == 0.0 { Vector::zeros() } else { turned(&mount.position(), pose.yaw) };
        let eye = (pose.position() + lever).xy();
        let heading = match sensor.sees_all_round() {
            true => 0,
            false => ((pose.yaw + mount.yaw) / TAU * HEADINGS as f64).round().rem_euclid(HEADINGS as f64) as usize,
        };
        let ([column, row], room) =
            (((eye - self.low) / self.pitch).data.0[0].map(|at| at as usize), world.clearance(&eye.push(0.0)));
        let (mut sum, mut count) = (Matrix::<3>::zeros(), 0.0);
        for [right, up] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            let (column, row) = (column.saturating_add(right), row.saturating_add(up));
            let point = self.low + Vector::<2>::new(column as f64, row as f64) * self.pitch;
            let distance = (point - eye).norm();
            // Two free discs that overlap have no wall between their centres.
            let is_joined = room > distance || room + world.clearance(&point.push(0.0)) > distance;
            if let Some(cell) = self.cell(column, row).filter(|_| is_joined) {
                sum += cell.get_or_init(|| outlook(sensor, world, &point))[heading];
                count += 1.0;
            }
        }
        // A limited view from close before a wall may hold far less than any from the lattice.
        if count == 0.0 || (!sensor.sees_all_round() && room < CLOSE) {
            sum += covariance(sensor, world, &rays(sensor, world, &eye), heading);
            count += 1.0;
        }
        let covariance = sum / count;
        let Some(information) = inverse_spd(&covariance) else { return Matrix::zeros() };
        let from_pose = Matrix::<3, 4>::new(1.0, 0.0, 0.0, -lever.y, 0.0, 1.0, 0.0, lever.x, 0.0, 0.0, 0.0, LEVER);
        from_pose.transpose() * (information - Matrix::<3>::identity() * REGULARISER) * from_pose
    }

    fn cell(&self, column: usize, row: usize) -> Option<&OnceLock<ByHeading>> {
        let tile = (row / TILE).checked_mul(self.columns)?.checked_add(column / TILE)?;
        let tile = self.tiles.get(tile).filter(|_| column / TILE < self.columns)?;
        Some(
            &tile.get_or_init(|| (0..TILE * TILE).map(|_| OnceLock::new()).collect())
                [row % TILE * TILE + column % TILE],
        )
    }
}

/// The information of one scan on each axis of the position, in a room with walls all round, 1/m².
pub(super) fn typical(sensor: &LidarSettings) -> f64 {
    0.25 * PLANNED_BEAMS / sensor.range_sigma.powi(2) * (sensor.field_of_view / TAU).min(1.0)
}

/// The farthest from the robot that a cell of the map can change what it counts on, m.
pub(super) fn reach(sensor: &LidarSettings) -> f64 {
    sensor.max_range + sensor.mount().position().norm() + 2.0 * PITCH
}

/// What one ray adds.
#[derive(Debug, Clone, Copy, Default)]
struct Ray {
    information: Matrix<3>,
    /// The metres of surface that it stands for.
    surface: f64,
}

fn angle_of(ray: usize) -> f64 {
    TAU * (ray as f64 + 0.5) / RAYS as f64
}

fn outlook(sensor: &LidarSettings, world: &World, eye: &Vector<2>) -> ByHeading {
    let (rays, headings) = (rays(sensor, world, eye), if sensor.sees_all_round() { 1 } else { HEADINGS });
    (0..headings).map(|heading| covariance(sensor, world, &rays, heading)).collect()
}

fn rays(sensor: &LidarSettings, world: &World, eye: &Vector<2>) -> [Ray; RAYS] {
    std::array::from_fn(|ray| {
        let (sin, cos) = angle_of(ray).sin_cos();
        let direction = Vector::<2>::new(cos, sin);
        let seen = world.cast(&eye.push(0.0), &direction, sensor.max_range - PITCH).and_then(|range| {
            let face = world.surfaces()?.entered(&(eye + direction * range), &direction)?;
            let surface = (range * TAU / RAYS as f64).min(MAX_SURFACE_PER_RAY);
            Some(Ray { information: beam_information(face, &(direction * range), CAUTION), surface })
        });
        seen.unwrap_or_default()
    })
}

/// After one scan that faces the heading of this index.
fn covariance(sensor: &LidarSettings, world: &World, rays: &[Ray; RAYS], heading: usize) -> Matrix<3> {
    // A surface lies anywhere within its cell.
    let variance = sensor.range_sigma.powi(2) + world.grid().map_or(0.0, |grid| grid.resolution().powi(2) / 12.0);
    let (facing, spare) = (TAU * heading as f64 / HEADINGS as f64, TAU / HEADINGS as f64);
    let is_in_view = |ray: &usize| {
        sensor.sees_all_round() || 2.0 * wrap(angle_of(*ray) - facing).abs() + spare <= sensor.field_of_view
    };
    let sum: Matrix<3> = (0..RAYS).filter(is_in_view).map(|ray| rays[ray].information).sum();
    let surface: f64 = (0..RAYS).filter(is_in_view).map(|ray| rays[ray].surface).sum();
    let mut information = Matrix::<3>::identity() * REGULARISER;
    for (direction, strength) in constrained(&sum, LEAST_RAYS).filter(|_| surface >= MIN_SURFACE) {
        information +=
            direction * direction.transpose() * ((strength - LEAST_RAYS) * PLANNED_BEAMS / RAYS as f64 / variance);
    }
    inverse_spd(&information).unwrap_or(Matrix::identity() / REGULARISER)
}
