//! The obstacles that scans show and the map lacks, as one query sees them.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::Sphere;
use crate::belief::Vector;

/// Cells along the side of a tile.
const CELLS: usize = 20;
/// How much further than the robot's outline distances are exact, m.
const HORIZON: f64 = 0.6;

/// Points in the map frame, and the distances to them. Those are worked out tile by tile, where they are asked for.
#[derive(Debug, Default)]
pub(crate) struct Overlay {
    /// The side of a tile, m. No distance is given as longer.
    side: f64,
    /// Every tile that holds a point or borders one that does.
    tiles: FxHashMap<[i32; 2], Tile>,
    /// People who stand. Their bodies and feet reach beyond the legs that a scan shows.
    bodies: Vec<Sphere>,
}

#[derive(Debug, Default)]
struct Tile {
    points: Vec<Vector<2>>,
    /// At the cells' corners, row by row.
    distances: OnceLock<Box<[[f32; CELLS + 1]; CELLS + 1]>>,
}

impl Overlay {
    /// For a robot that a disc of this radius holds.
    pub(crate) fn new(points: impl IntoIterator<Item = Vector<2>>, radius: f64) -> Self {
        let mut overlay = Self { side: radius + HORIZON, ..Self::default() };
        for point in points {
            let key = overlay.key(&point);
            overlay.tiles.entry(key).or_default().points.push(point);
        }
        for key in Vec::from_iter(overlay.tiles.keys().copied()).into_iter().flat_map(around) {
            overlay.tiles.entry(key).or_default();
        }
        overlay
    }

    pub(crate) fn with_bodies(self, bodies: Vec<Sphere>) -> Self {
        Self { bodies, ..self }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tiles.is_empty() && self.bodies.is_empty()
    }

    #[inline]
    fn key(&self, point: &Vector<2>) -> [i32; 2] {
        (point / self.side).data.0[0].map(|tiles| tiles.floor() as i32)
    }

    /// Metres to the nearest point or body, up to the side of a tile.
    #[inline]
    pub(crate) fn clearance(&self, point: &Vector<3>) -> f64 {
        let to_bodies = self.bodies.iter().map(|body| ((body.centre - point).xy().norm() - body.radius).max(0.0));
        to_bodies.fold(self.distance_to_points(point), f64::min)
    }

    #[inline]
    fn distance_to_points(&self, point: &Vector<3>) -> f64 {
        let key = self.key(&point.xy());
        let Some(tile) = self.tiles.get(&key) else { return self.side };
        let distances = tile.distances.get_or_init(|| self.distances(key));
        let at = (point.xy() / self.side - Vector::<2>::from(key.map(f64::from))) * CELLS as f64;
        let [column, row] = at.data.0[0].map(|cells| (cells as usize).min(CELLS - 1));
        let (right, up) = (at.x - column as f64, at.y - row as f64);
        let along = |row: usize| {
            f64::from(distances[row][column]) * (1.0 - right) + f64::from(distances[row][column + 1]) * right
        };
        along(row) * (1.0 - up) + along(row + 1) * up
    }

    fn distances(&self, key: [i32; 2]) -> Box<[[f32; CELLS + 1]; CELLS + 1]> {
        let (corner, cell) = (Vector::<2>::from(key.map(f64::from)) * self.side, (self.side / CELLS as f64) as f32);
        let mut squares = Box::new([[self.side.powi(2) as f32; CELLS + 1]; CELLS + 1]);
        for point in around(key).filter_map(|key| self.tiles.get(&key)).flat_map(|tile| &tile.points) {
            let offset = (point - corner).cast::<f32>();
            let across: [f32; CELLS + 1] = std::array::from_fn(|column| (column as f32 * cell - offset.x).powi(2));
            for (row, squares) in squares.iter_mut().enumerate() {
                let up = (row as f32 * cell - offset.y).powi(2);
                for (square, across) in squares.iter_mut().zip(across) {
                    *square = if across + up < *square { across + up } else { *square };
                }
            }
        }
        squares.as_flattened_mut().iter_mut().for_each(|square| *square = square.sqrt());
        squares
    }
}

/// A tile and its eight neighbours.
fn around([column, row]: [i32; 2]) -> impl Iterator<Item = [i32; 2]> {
    (0..9).map(move |index| [column.saturating_add(index % 3 - 1), row.saturating_add(index / 3 - 1)])
}
