//! The occupancy grid as an image of the frame's size, whatever its own size and yaw.

use image::{GrayImage, Luma};
use nalgebra::Isometry2;

use super::frame::Frame;
use crate::{Grid, Vector};

pub(super) const OCCUPIED: u8 = 40;
pub(super) const UNKNOWN: u8 = 215;

/// From metres along the grid's rows and columns to the map frame.
fn placement(grid: &Grid) -> Isometry2<f64> {
    let [x, y, yaw] = grid.origin();
    Isometry2::new(Vector::<2>::new(x, y), yaw)
}

fn is_known(cell: &i8) -> bool {
    (0..=100).contains(cell)
}

/// Points whose bounding box holds every known cell: the two ends of the known stretch of each row.
pub(super) fn known_extent(grid: &Grid) -> impl Iterator<Item = Vector<2>> {
    let placement = placement(grid);
    let rows = grid.cells().chunks_exact(grid.width()).enumerate();
    let corners = rows.filter_map(|(row, cells)| {
        Some([[cells.iter().position(is_known)?, row], [cells.iter().rposition(is_known)? + 1, row + 1]])
    });
    corners.flatten().map(move |corner| {
        placement.transform_point(&corner.map(|index| index as f64 * grid.resolution()).into()).coords
    })
}

/// Where a pixel covers several cells it shows the darkest, so that a thin wall does not vanish.
pub(super) fn draw(grid: &Grid, frame: &Frame) -> GrayImage {
    let to_grid = placement(grid).inverse();
    let shade = |point: Vector<2>| {
        let index = to_grid.transform_point(&point.into()) / grid.resolution();
        let inside = (0.0..grid.width() as f64).contains(&index.x) && (0.0..grid.height() as f64).contains(&index.y);
        let cell = inside.then(|| grid.cells()[index.y as usize * grid.width() + index.x as usize]).filter(is_known);
        cell.map_or(UNKNOWN, |cell| 255 - (u16::from(255 - OCCUPIED) * cell as u16 / 100) as u8)
    };
    let samples = (1.0 / (frame.scale * grid.resolution())).ceil().clamp(1.0, 10.0) as u32;
    let within = |pixel: u32, sample: u32| f64::from(pixel) + (f64::from(sample) + 0.5) / f64::from(samples);
    GrayImage::from_fn(frame.size[0], frame.size[1], |x, y| {
        let points = (0..samples * samples).map(|at| frame.point(within(x, at % samples), within(y, at / samples)));
        Luma([points.map(shade).min().unwrap_or(UNKNOWN)])
    })
}
