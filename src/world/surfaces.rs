//! The surfaces of a map, as a lidar meets them. Plans, the scan matcher and the simulator all go by these.
//!
//! A grid draws a slanted wall as a staircase, whose steps would look like features. So each outline is traced and
//! simplified by the method of Douglas and Peucker, and every cell face takes the normal of its straight segment.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::field::Field;
use super::opaque::opaque_cells;
use super::{Grid, WorldSettings};
use crate::belief::Vector;

/// The outward normals of a cell's four sides, anticlockwise.
const SIDES: [[i32; 2]; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];
/// How far a staircase may stray from its straight segment, in cells.
const STRAIGHTNESS: f64 = 1.2;
/// The least and the most variance of a normal's direction, rad².
const TILT_VARIANCES: [f64; 2] = [0.002, 0.15];
/// How far from a face a point may be and still find it, m.
const CAPTURE: f64 = 1.0;
/// Marks a cell that has no face near it.
const NO_FACE: u32 = u32::MAX;

/// A column, a row, and an index into [`SIDES`].
type Side = (i32, i32, u8);

/// One side of an opaque cell that borders a cell which is not.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Face {
    /// Its middle, in the map frame.
    pub(crate) point: Vector<2>,
    /// The outward unit normal of the surface that it belongs to.
    pub(crate) normal: Vector<2>,
    /// The variance of that normal's direction, rad².
    pub(crate) tilt_variance: f64,
}

/// All the faces of a map.
#[derive(Debug)]
pub(crate) struct Surfaces {
    grid: Grid,
    /// For each cell, whether it stops a beam.
    is_opaque: Vec<bool>,
    /// The cosine and sine of the grid's yaw, each over the resolution.
    axes: [f64; 2],
    faces: Vec<Face>,
    by_side: FxHashMap<Side, u32>,
    /// For each cell, the nearest face. Only scan matching needs it.
    nearest: OnceLock<Vec<u32>>,
    /// The distances to the opaque cells.
    field: OnceLock<Field>,
}

impl Surfaces {
    pub(super) fn new(grid: &Grid, settings: &WorldSettings) -> Self {
        let (sin, cos) = grid.origin()[2].sin_cos();
        let mut surfaces = Self {
            grid: grid.clone(),
            is_opaque: opaque_cells(grid, settings),
            axes: [cos, sin].map(|part| part / grid.resolution()),
            faces: Vec::new(),
            by_side: FxHashMap::default(),
            nearest: OnceLock::new(),
            field: OnceLock::new(),
        };
        let width = grid.width();
        for index in 0..surfaces.is_opaque.len() {
            // Every closed outline has a side that faces along the row, at the end of a run of opaque cells.
            if surfaces.is_opaque[index] && ((index + 1) % width == 0 || !surfaces.is_opaque[index + 1]) {
                surfaces.trace(((index % width) as i32, (index / width) as i32, 0));
            }
        }
        surfaces
    }

    /// The side of a cell, m.
    pub(crate) fn resolution(&self) -> f64 {
        self.grid.resolution()
    }

    /// Whether the cell with this index stops a beam.
    pub(super) fn is_opaque(&self, index: usize) -> bool {
        self.is_opaque[index]
    }

    pub(crate) fn faces(&self) -> &[Face] {
        &self.faces
    }

    /// The face nearest to a point, if one is near.
    #[inline]
    pub(crate) fn nearest(&self, point: &Vector<2>) -> Option<&Face> {
        let index = self.index(self.cell_at(point))?;
        self.faces.get(self.nearest.get_or_init(|| self.nearest_faces())[index] as usize)
    }

    /// The face that a ray along a unit direction enters at this point, if there is one.
    pub(crate) fn entered(&self, point: &Vector<2>, direction: &Vector<2>) -> Option<&Face> {
        let nudge = direction * (1e-3 * self.resolution());
        let ([column, row], before) = (self.cell_at(&(point + nudge)), self.cell_at(&(point - nudge)));
        let side = SIDES.iter().position(|side| *side == [before[0] - column, before[1] - row])?;
        self.by_side.get(&(column, row, side as u8)).map(|&face| &self.faces[face as usize])
    }

    /// Metres along a unit direction to the first opaque cell, if that is within `limit`.
    pub(crate) fn cast(&self, from: &Vector<2>, direction: &Vector<2>, limit: f64) -> Option<f64> {
        let field = self.field.get_or_init(|| Field::of_cells(&self.grid, self.is_opaque.clone()));
        field.hit((*from).into(), (*direction).into(), limit)
    }

    /// Fills the tables that scan matching uses, so that the first scan need not wait for them.
    #[cfg(feature = "ros")]
    pub(crate) fn prepare(&self) {
        self.nearest.get_or_init(|| self.nearest_faces());
        self.cast(&Vector::<2>::zeros(), &Vector::<2>::x(), 0.0);
    }

    #[inline]
    fn in_cells(&self, point: &Vector<2>) -> Vector<2> {
        let ([x, y, _], [cos, sin]) = (self.grid.origin(), self.axes);
        let (x, y) = (point.x - x, point.y - y);
        Vector::<2>::new(cos * x + sin * y, cos * y - sin * x)
    }

    /// All that lies left of the grid or below it counts as column or row −1.
    #[inline]
    fn cell_at(&self, point: &Vector<2>) -> [i32; 2] {
        self.in_cells(point).data.0[0].map(|cells| (cells + 1.0).max(0.0) as i32 - 1)
    }

    #[inline]
    fn index(&self, [column, row]: [i32; 2]) -> Option<usize> {
        let (column, row, width) = (column as usize, row as usize, self.grid.width());
        (column < width && row < self.grid.height()).then(|| row * width + column)
    }

    fn stops_beams(&self, cell: [i32; 2]) -> bool {
        self.index(cell).is_some_and(|index| self.is_opaque[index])
    }

    /// Adds the faces of the outline that passes this side, unless it has been traced.
    fn trace(&mut self, first: Side) {
        if self.by_side.contains_key(&first) {
            return;
        }
        let next = |&(column, row, side): &Side| {
            let (out, along) = (SIDES[side as usize], SIDES[(side as usize + 1) % 4]);
            let ahead = [column + along[0], row + along[1]];
            let next = match [ahead[0] + out[0], ahead[1] + out[1]] {
                diagonal if self.stops_beams(diagonal) => (diagonal[0], diagonal[1], (side + 3) % 4),
                _ if self.stops_beams(ahead) => (ahead[0], ahead[1], side),
                _ => (column, row, (side + 1) % 4),
            };
            (next != first).then_some(next)
        };
        let outline: Vec<Side> = std::iter::successors(Some(first), next).collect();
        let corners: Vec<_> = outline.iter().chain([&first]).map(first_corner).collect();
        let ([x, y, _], [cos, sin], cell) = (self.grid.origin(), self.axes, self.resolution());
        let rotation = nalgebra::Matrix2::new(cos, -sin, sin, cos) * cell;
        for (from, to) in straight_runs(&corners) {
            let chord = corners[to] - corners[from];
            let normal = rotation * Vector::<2>::new(chord.y, -chord.x).normalize();
            let tilt_variance = (2.0 / chord.norm_squared()).clamp(TILT_VARIANCES[0], TILT_VARIANCES[1]);
            for at in from..to {
                let point = Vector::<2>::new(x, y) + rotation * (corners[at] + corners[at + 1]) * (0.5 * cell);
                self.by_side.insert(outline[at], self.faces.len() as u32);
                self.faces.push(Face { point, normal, tilt_variance });
            }
        }
    }

    /// Hands each cell's nearest face on to its neighbours, in one sweep up the grid and one down.
    fn nearest_faces(&self) -> Vec<u32> {
        let (width, height) = (self.grid.width() as i32, self.grid.height() as i32);
        let middles: Vec<_> = self.faces.iter().map(|face| self.in_cells(&face.point).add_scalar(-0.5)).collect();
        let mut nearest = vec![NO_FACE; self.grid.cells().len()];
        for (&(column, row, side), &face) in &self.by_side {
            let out = SIDES[side as usize];
            for index in
                [[column, row], [column + out[0], row + out[1]]].into_iter().filter_map(|cell| self.index(cell))
            {
                nearest[index] = nearest[index].min(face);
            }
        }
        let farthest = (CAPTURE / self.resolution()).max(3.0).powi(2);
        for way in [1, -1] {
            let ordered = |count: i32| (0..count).map(move |step| if way > 0 { step } else { count - 1 - step });
            for row in ordered(height) {
                for column in ordered(width) {
                    let (index, centre) =
                        ((row * width + column) as usize, Vector::<2>::new(column.into(), row.into()));
                    let squared =
                        |face: u32| middles.get(face as usize).map_or(farthest, |at| (at - centre).norm_squared());
                    for [right, up] in [[-way, 0], [-way, -way], [0, -way], [way, -way]] {
                        let offer = self.index([column + right, row + up]).map_or(NO_FACE, |other| nearest[other]);
                        if offer != NO_FACE && offer != nearest[index] && squared(offer) < squared(nearest[index]) {
                            nearest[index] = offer;
                        }
                    }
                }
            }
        }
        nearest
    }
}

/// Where a side begins on an outline that runs anticlockwise round its obstacle, in cells.
fn first_corner(&(column, row, side): &Side) -> Vector<2> {
    let [right, up] = [[1, 0], [1, 1], [0, 1], [0, 0]][side as usize];
    Vector::<2>::new((column + right).into(), (row + up).into())
}

/// Splits a closed line of corners into runs that are straight, and in which no side faces backwards.
fn straight_runs(corners: &[Vector<2>]) -> Vec<(usize, usize)> {
    let (mut runs, mut pending) = (Vec::new(), vec![(0, corners.len() - 1)]);
    while let Some((from, to)) = pending.pop() {
        let chord = corners[to] - corners[from];
        let along = chord.try_normalize(1e-9);
        let stray = |at: usize| {
            along.map_or((corners[at] - corners[from]).norm(), |along| along.perp(&(corners[at] - corners[from])).abs())
        };
        let advances = || along.is_some() && (from..to).all(|at| (corners[at + 1] - corners[at]).dot(&chord) >= 0.0);
        match (from + 1..to).map(|at| (stray(at), at)).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((stray, at)) if stray > STRAIGHTNESS || !advances() => pending.extend([(from, at), (at, to)]),
            _ => runs.push((from, to)),
        }
    }
    runs
}
