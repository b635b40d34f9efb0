//! The distance from any point to a grid's obstacles.
//!
//! Distances are kept at the cells' corners. From a corner, the nearest point of a square cell is a corner too, so
//! the transform of Felzenszwalb and Huttenlocher gives the exact distance to the cells' edges, not their centres.

use rayon::prelude::*;

use super::{Grid, WorldSettings};

/// A grid's obstacles and the distances to them. Everything outside the grid is an obstacle.
#[derive(Debug)]
pub(super) struct Field {
    width: usize,
    height: usize,
    resolution: f64,
    origin: [f64; 2],
    /// The cosine and sine of the grid's yaw, each over the resolution.
    axes: [f64; 2],
    blocked: Vec<bool>,
    /// Metres, at (width + 1) × (height + 1) corners.
    distances: Vec<f32>,
}

impl Field {
    pub(super) fn new(grid: &Grid, settings: &WorldSettings) -> Self {
        let (threshold, unknown) = (settings.occupied_threshold as i8, !settings.allow_unknown);
        let is_blocked = |&cell: &i8| if (0..=100).contains(&cell) { cell >= threshold } else { unknown };
        Self::of_cells(grid, grid.cells().iter().map(is_blocked).collect())
    }

    /// With these cells of the grid as the obstacles.
    pub(super) fn of_cells(grid: &Grid, blocked: Vec<bool>) -> Self {
        let (width, height, resolution) = (grid.width(), grid.height(), grid.resolution());
        let mut distances = column_distances(&blocked, width, height);
        distances
            .par_chunks_mut(width + 1)
            .for_each_init(Vec::new, |parabolas, row| lower_envelope(row, parabolas, resolution));
        let [x, y, yaw] = grid.origin();
        let axes = [yaw.cos() / resolution, yaw.sin() / resolution];
        Self { width, height, resolution, origin: [x, y], axes, blocked, distances }
    }

    /// A point of the map frame, in cells from the grid's origin.
    #[inline(always)]
    fn in_cells(&self, x: f64, y: f64) -> [f64; 2] {
        let (x, y, [cos, sin]) = (x - self.origin[0], y - self.origin[1], self.axes);
        [cos * x + sin * y, cos * y - sin * x]
    }

    /// A point given in cells, in the map frame.
    pub(super) fn in_map(&self, column: f64, row: f64) -> [f64; 2] {
        let [cos, sin] = self.axes.map(|axis| axis * self.resolution.powi(2));
        [self.origin[0] + cos * column - sin * row, self.origin[1] + sin * column + cos * row]
    }

    #[inline(always)]
    fn holds(&self, [column, row]: [f64; 2]) -> bool {
        column >= 0.0 && row >= 0.0 && column < self.width as f64 && row < self.height as f64
    }

    pub(super) fn contains(&self, x: f64, y: f64) -> bool {
        self.holds(self.in_cells(x, y))
    }

    pub(super) fn blocked(&self) -> &[bool] {
        &self.blocked
    }

    /// Metres to the nearest obstacle; 0 inside one.
    #[inline(always)]
    pub(super) fn distance(&self, x: f64, y: f64) -> f64 {
        let at = self.in_cells(x, y);
        if !self.holds(at) {
            return 0.0;
        }
        let (column, row) = (at[0] as u32, at[1] as u32);
        let (right, up) = (at[0] - f64::from(column), at[1] - f64::from(row));
        let first = row as usize * (self.width + 1) + column as usize;
        let along = |first: usize| {
            f64::from(self.distances[first]) * (1.0 - right) + f64::from(self.distances[first + 1]) * right
        };
        along(first) * (1.0 - up) + along(first + self.width + 1) * up
    }

    /// Metres along a unit direction to the first blocked cell within `limit`, unless the ray leaves the grid first.
    pub(super) fn hit(&self, from: [f64; 2], direction: [f64; 2], limit: f64) -> Option<f64> {
        let range = self.cast(from, direction, limit);
        let inside = range + 1e-3 * self.resolution;
        (range < limit && self.contains(from[0] + direction[0] * inside, from[1] + direction[1] * inside))
            .then_some(range)
    }

    /// Metres along a unit direction to the first blocked cell, or `limit` if that is nearer.
    pub(super) fn cast(&self, from: [f64; 2], direction: [f64; 2], limit: f64) -> f64 {
        let start = self.in_cells(from[0], from[1]);
        let [cos, sin] = self.axes;
        let rate = [cos * direction[0] + sin * direction[1], cos * direction[1] - sin * direction[0]];
        let pace = rate.map(f64::recip);
        let mut travelled = 0.0;
        while travelled < limit {
            // The nudge puts a point on a cell's edge into the cell that the ray enters.
            let ahead = travelled + 1e-6 * self.resolution;
            let at = [start[0] + rate[0] * ahead, start[1] + rate[1] * ahead];
            let cell = at.map(|value| value as usize);
            if !self.holds(at) || self.blocked[cell[1] * self.width + cell[0]] {
                return travelled;
            }
            let exit = |axis: usize| match rate[axis] {
                0.0 => f64::INFINITY,
                rate => ((cell[axis] + usize::from(rate > 0.0)) as f64 - start[axis]) * pace[axis],
            };
            let open = f64::from(self.distances[cell[1] * (self.width + 1) + cell[0]]) - 1.5 * self.resolution;
            travelled = exit(0).min(exit(1)).max(ahead + open.max(0.0));
        }
        limit
    }
}

/// For each corner, the cells up or down its column to a corner that touches an obstacle or the grid's edge.
fn column_distances(blocked: &[bool], width: usize, height: usize) -> Vec<f32> {
    let stride = width + 1;
    let mut distances = vec![0.0f32; stride * (height + 1)];
    for row in 1..height {
        let (below, above) = (&blocked[(row - 1) * width..][..width], &blocked[row * width..][..width]);
        let (previous, current) = distances[(row - 1) * stride..][..2 * stride].split_at_mut(stride);
        for column in 1..width {
            let touches = below[column - 1] | below[column] | above[column - 1] | above[column];
            current[column] = if touches { 0.0 } else { previous[column] + 1.0 };
        }
    }
    for row in (1..height).rev() {
        let (current, next) = distances[row * stride..][..2 * stride].split_at_mut(stride);
        for (distance, above) in current.iter_mut().zip(next) {
            *distance = distance.min(*above + 1.0);
        }
    }
    distances
}

/// The squared distance to one column's nearest obstacle, along a row.
struct Parabola {
    column: f64,
    height: f64,
    /// The column from which it is the lowest.
    from: f64,
}

/// Turns a row of distances along columns, in cells, into distances in the plane, in metres.
fn lower_envelope(row: &mut [f32], parabolas: &mut Vec<Parabola>, resolution: f64) {
    // A corner on an obstacle hides all beyond it, so each free run is solved alone, with the two that end it.
    let mut first = 0;
    while let Some(skipped) = row[first..].iter().position(|&distance| distance > 0.0) {
        first += skipped;
        let end = first + row[first..].iter().take_while(|&&distance| distance > 0.0).count();
        parabolas.clear();
        for (column, &distance) in row.iter().enumerate().take(end + 1).skip(first - 1) {
            let mut next = Parabola { column: column as f64, height: f64::from(distance).powi(2), from: f64::MIN };
            while let Some(last) = parabolas.last() {
                let rise = next.height - last.height;
                next.from = 0.5 * (rise / (next.column - last.column) + next.column + last.column);
                if next.from > last.from {
                    break;
                }
                parabolas.pop();
            }
            parabolas.push(next);
        }
        let mut lowest = 0;
        for (column, distance) in row.iter_mut().enumerate().take(end).skip(first) {
            while parabolas.get(lowest + 1).is_some_and(|next| next.from < column as f64) {
                lowest += 1;
            }
            let Parabola { column: centre, height, .. } = parabolas[lowest];
            *distance = ((column as f64 - centre).powi(2) + height).sqrt() as f32 * resolution as f32;
        }
        first = end;
    }
}
