//! The occupancy grid.

use std::sync::Arc;

use nalgebra::{Point2, Similarity2};

use crate::{Error, Pose};

/// An occupancy grid, laid out as `nav_msgs/OccupancyGrid` is. Cloning it is cheap.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    width: usize,
    height: usize,
    resolution: f64,
    origin: [f64; 3],
    cells: Arc<[i8]>,
}

impl Grid {
    /// The most cells that a grid may have.
    pub const MAX_CELLS: usize = 100_000_000;

    /// A grid of `resolution` metres per cell.
    ///
    /// `origin` is (x, y, yaw) of the outer corner of cell (0, 0). `cells` runs row by row from that corner, with
    /// 0 for free, up to 100 for occupied, and any other value for unknown.
    pub fn new(width: usize, height: usize, resolution: f64, origin: [f64; 3], cells: Vec<i8>) -> Result<Self, Error> {
        Self::check_size(width, height)?;
        if cells.len() != width * height {
            return Err(Error::invalid(format!("a map of {width} × {height} cells has {} values", cells.len())));
        }
        if !(1e-3..=100.0).contains(&resolution) {
            return Err(Error::invalid(format!("the map's resolution is {resolution}, but must be 0.001 to 100 m")));
        }
        if !origin.iter().all(|value| value.abs() <= 1e8) {
            return Err(Error::invalid(format!("the map's origin {origin:?} must be finite and within 1e8 m")));
        }
        // A ROS message carries the resolution in single precision. Rounding it the same way here makes a map the
        // same map whether it came from a file or from a topic.
        let resolution = (resolution as f32).to_string().parse().unwrap_or(resolution);
        Ok(Self { width, height, resolution, origin, cells: cells.into() })
    }

    /// Refuses a size that is empty or past the limit. Readers call it before they allocate.
    pub(crate) fn check_size(width: usize, height: usize) -> Result<(), Error> {
        match width.checked_mul(height) {
            Some(0) => Err(Error::invalid(format!("the map is empty: {width} × {height} cells"))),
            Some(cells) if cells <= Self::MAX_CELLS => Ok(()),
            _ => Err(Error::invalid(format!(
                "the map has {width} × {height} cells, past the limit of {} cells",
                Self::MAX_CELLS
            ))),
        }
    }

    /// Cells in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// Metres per cell.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    /// (x, y, yaw) of the outer corner of cell (0, 0).
    pub fn origin(&self) -> [f64; 3] {
        self.origin
    }

    /// The occupancy of each cell, row by row.
    pub fn cells(&self) -> &[i8] {
        &self.cells
    }

    /// The value of the cell that holds a point of the map frame, if one does.
    pub(crate) fn value_at(&self, x: f64, y: f64) -> Option<i8> {
        self.index(self.frame().inverse_transform_point(&Point2::new(x, y))).map(|index| self.cells[index])
    }

    /// The outer corner of cell (0, 0).
    pub(super) fn corner(&self) -> Pose {
        Pose::planar(self.origin[0], self.origin[1], self.origin[2])
    }

    /// Takes a point in cells from the corner to the map frame.
    pub(super) fn frame(&self) -> Similarity2<f64> {
        Similarity2::from_isometry(self.corner().isometry(), self.resolution)
    }

    /// The index of the cell that holds a point given in cells, if one does.
    pub(super) fn index(&self, at: Point2<f64>) -> Option<usize> {
        let is_inside = (0.0..self.width as f64).contains(&at.x) && (0.0..self.height as f64).contains(&at.y);
        is_inside.then(|| at.y as usize * self.width + at.x as usize)
    }

    /// The middle of the cell with this index, in cells.
    pub(super) fn middle(&self, index: usize) -> Point2<f64> {
        Point2::new((index % self.width) as f64 + 0.5, (index / self.width) as f64 + 0.5)
    }
}
