//! What differs between two worlds, and which places that touches.

use std::collections::BTreeSet;

use nalgebra::Point2;
use rayon::prelude::*;

use super::scene::EMBEDDING;
use super::{Grid, Places, World, distance_to_segment};
use crate::belief::Vector;

/// Changed cells are gathered in squares of about this side, m.
const TILE: f64 = 0.25;

/// The obstacles and landmarks that differ between two worlds, seen from above.
#[derive(Debug)]
pub(crate) struct Change {
    /// The centres of the tiles in which a cell changed.
    tiles: Vec<Vector<3>>,
    tile_places: Places,
    /// From a tile's centre to beyond any point whose clearance its cells decide when the robot touches them.
    tile_radius: f64,
    /// Landmarks that came, went or moved, or that have changed tiles in range.
    beacons: Vec<ChangedLandmark>,
    beacon_places: Places,
    range: f64,
}

#[derive(Debug)]
struct ChangedLandmark {
    position: Vector<3>,
    /// The changed tiles in range, or `None` if the landmark itself changed.
    tiles: Option<Vec<usize>>,
}

impl Change {
    /// The change from `old` to `new` for a sensor of this range, or `None` if their cells or settings differ in
    /// kind. A map that has grown or moved its origin has changed only where its cells say something else.
    ///
    /// With `sees_surfaces`, a cell also counts as changed where it turns from unknown to occupied.
    pub(crate) fn between(old: &World, new: &World, range: f64, sees_surfaces: bool) -> Option<Self> {
        let shape = |world: &World| world.grid().map(|grid| grid.resolution());
        if shape(old) != shape(new) || old.settings() != new.settings() {
            return None;
        }
        let (tiles, tile_radius) = changed_tiles(old, new, sees_surfaces);
        let tile_places = Places::new(tiles.iter().copied());
        let mut beacons = Vec::new();
        for (world, other) in [(old, new), (new, old)] {
            for landmark in world.landmarks() {
                let position = landmark.position.xy().push(0.0);
                let same = other.landmark_index(&landmark.id).is_some_and(|at| other.landmarks()[at] == *landmark);
                if !same {
                    beacons.push(ChangedLandmark { position, tiles: None });
                } else if std::ptr::eq(world, new) && range > 0.0 {
                    let near = tile_places.within(&position, range.min(1e9) + tile_radius + 2.0 * EMBEDDING);
                    let buried =
                        near.iter().any(|&tile| (tiles[tile] - position).norm() < tile_radius + 2.0 * EMBEDDING);
                    if !near.is_empty() {
                        beacons.push(ChangedLandmark { position, tiles: (!buried).then_some(near) });
                    }
                }
            }
        }
        let beacon_places = Places::new(beacons.iter().map(|beacon| beacon.position));
        Some(Self { tiles, tile_places, tile_radius, beacons, beacon_places, range })
    }

    /// Whether an obstacle came or went within `radius` of a point.
    pub(crate) fn moves_obstacles(&self, centre: &Vector<3>, radius: f64) -> bool {
        let nearest = self.tile_places.nearest(centre).next();
        nearest.is_some_and(|tile| (self.tiles[tile] - centre).xy().norm() <= radius + self.tile_radius)
    }

    /// Whether a sensor within `radius` of a point may see other landmarks than before.
    pub(crate) fn alters_view(&self, centre: &Vector<3>, radius: f64) -> bool {
        let centre = centre.xy().push(0.0);
        let near = self.beacon_places.within(&centre, self.range.min(1e9) + radius);
        near.into_iter().map(|index| &self.beacons[index]).any(|ChangedLandmark { position, tiles }| {
            let distance = (centre - position).norm();
            // The sight lines fill a cone from the landmark, a little wider for the table's directions.
            let shades = |tile: &Vector<3>| {
                let along = (tile - position).norm() + self.tile_radius;
                let share = (along / (distance - radius).max(1e-9)).min(1.0);
                let width = share * radius + (1.0 - share) * EMBEDDING + 0.01 * along + self.tile_radius;
                distance_to_segment(tile, position, &centre) <= width
            };
            tiles.as_ref().is_none_or(|tiles| tiles.iter().any(|&tile| shades(&self.tiles[tile])))
        })
    }

    /// The corners of a box that holds every changed obstacle, if there is one.
    pub(crate) fn extent(&self) -> Option<(Vector<3>, Vector<3>)> {
        let margin = Vector::<3>::repeat(self.tile_radius);
        let boxes = self.tiles.iter().map(|tile| (tile - margin, tile + margin));
        boxes.reduce(|(low, high), (other_low, other_high)| (low.inf(&other_low), high.sup(&other_high)))
    }
}

/// The centres of the tiles in which a cell differs, and a radius that holds a tile with two cells to spare.
fn changed_tiles(old: &World, new: &World, sees_surfaces: bool) -> (Vec<Vector<3>>, f64) {
    let (Some(old_grid), Some(grid)) = (old.grid(), new.grid()) else { return (Vec::new(), 0.0) };
    // Whether a cell stops the robot, stops a ray, and has a surface. Beyond the map it is as in unknown space.
    let state = |world: &World, index: Option<usize>| match (index, &world.0.map, world.floor()) {
        (Some(index), Some((_, field)), Some((_, floor))) => {
            let has_surface = sees_surfaces && world.surfaces().is_some_and(|surfaces| surfaces.is_opaque(index));
            [floor.blocked()[index], field.blocked()[index], has_surface]
        }
        _ => [true, true, false],
    };
    if sees_surfaces {
        // Made here, so that the threads below do not wait for one another.
        let _ = (old.surfaces(), new.surfaces());
    }
    let (to_old, to_new) = (old_grid.frame().inverse() * grid.frame(), grid.frame().inverse() * old_grid.frame());
    let shape = |grid: &Grid| (grid.width(), grid.height(), grid.origin());
    let is_aligned = shape(old_grid) == shape(grid);
    let old_index = |index| if is_aligned { Some(index) } else { old_grid.index(to_old * grid.middle(index)) };
    let differs = |&index: &usize| state(new, Some(index)) != state(old, old_index(index));
    let mut cells: Vec<_> = (0..grid.cells().len()).into_par_iter().filter(differs).map(|at| grid.middle(at)).collect();
    let held =
        (0..if is_aligned { 0 } else { old_grid.cells().len() }).filter(|&at| state(old, Some(at)) != state(new, None));
    cells.extend(held.map(|index| to_new * old_grid.middle(index)).filter(|at| grid.index(*at).is_none()));

    let side = (TILE / grid.resolution()).ceil();
    let tiles = BTreeSet::from_iter(cells.iter().map(|cell| [cell.x, cell.y].map(|at| (at / side).floor() as i64)));
    let centre =
        |tile: [i64; 2]| (grid.frame() * Point2::from(tile.map(|at| (at as f64 + 0.5) * side))).coords.push(0.0);
    (tiles.into_iter().map(centre).collect(), (0.71 * side + 2.0) * grid.resolution())
}
