//! Changes to a map that the planner node makes before it plans on it.

use nalgebra::Point2;
use rustc_hash::FxHashSet;

use super::{Footprint, Grid, WorldSettings};
use crate::belief::{Pose, Vector};

const UNKNOWN: i8 = -1;
/// The value of a keep-out zone in a mask. Nav2 lets a robot pass any lower one.
const KEEP_OUT: i8 = 100;
/// The farthest beyond a map's edge that a goal may lie, and the room that is left round it, m.
const MAX_BEYOND: f64 = 50.0;
const ROOM: f64 = 1.5;
/// A patch of unknown cells that reaches no further than this beyond the robot is the lidar's blind zone, m.
const BLIND_ZONE: f64 = 0.3;

impl Grid {
    fn with_cells(&self, cells: Vec<i8>) -> Option<Self> {
        Self::new(self.width(), self.height(), self.resolution(), self.origin(), cells).ok()
    }

    fn in_cells(&self, point: &Vector<3>) -> Point2<f64> {
        self.frame().inverse() * Point2::from(point.xy())
    }

    /// Metres from a point to the nearest edge of the map, and negative beyond it.
    pub(crate) fn depth(&self, point: &Vector<3>) -> f64 {
        let at = self.in_cells(point).coords;
        at.inf(&(self.size() - at)).min() * self.resolution()
    }

    fn size(&self) -> Vector<2> {
        Vector::<2>::new(self.width() as f64, self.height() as f64)
    }

    /// The map with the mask's keep-out zones as obstacles. The mask may have any size, origin and resolution.
    pub(crate) fn barred_by(&self, mask: &Self) -> Option<Self> {
        let (mut cells, to_map) = (self.cells().to_vec(), self.frame().inverse() * mask.frame());
        let to_mask = to_map.inverse();
        let is_barred = |at: Point2<f64>| mask.index(at).is_some_and(|index| mask.cells()[index] == KEEP_OUT);
        // Going both ways finds every zone, whichever of the two has the finer cells.
        let under_zones = (0..cells.len()).filter(|&index| is_barred(to_mask * self.middle(index)));
        let zones = (0..mask.cells().len()).filter(|&index| mask.cells()[index] == KEEP_OUT);
        under_zones
            .chain(zones.filter_map(|index| self.index(to_map * mask.middle(index))))
            .for_each(|index| cells[index] = KEEP_OUT);
        self.with_cells(cells)
    }

    /// The map with as many unknown cells added as leave room round a point. `None` if it has that, or is too far.
    pub(crate) fn extended_to(&self, point: &Vector<3>) -> Option<Self> {
        if !(-MAX_BEYOND..ROOM).contains(&self.depth(point)) {
            return None;
        }
        let (at, size) = (self.in_cells(point).coords, self.size());
        let added = |beyond: f64| (beyond + ROOM / self.resolution()).ceil() as usize;
        let (before, after) = ((-at).map(added), (at - size).map(added));
        let (width, height) = (before.x + self.width() + after.x, before.y + self.height() + after.y);
        Self::check_size(width, height).ok()?;
        let mut cells = vec![UNKNOWN; width * height];
        for (to, from) in cells.chunks_mut(width).skip(before.y).zip(self.cells().chunks(self.width())) {
            to[before.x..][..from.len()].copy_from_slice(from);
        }
        let corner = self.frame() * Point2::from(-before.cast::<f64>());
        Self::new(width, height, self.resolution(), [corner.x, corner.y, self.origin()[2]], cells).ok()
    }

    /// The map without what a robot that stands at this pose proves wrong, if there is any: the unknown cells under it,
    /// and each patch of obstacle that it covers whole. A wall that it overlaps stays.
    pub(crate) fn cleared_under(&self, pose: &Pose, footprint: &Footprint, settings: &WorldSettings) -> Option<Self> {
        let (to_robot, centre) = (pose.isometry().inverse() * self.frame(), self.in_cells(&pose.position()));
        let beyond = |index: usize| footprint.distance(&(to_robot * self.middle(index)).coords);
        let is_unknown = |index: usize| !settings.allow_unknown && !(0..=100).contains(&self.cells()[index]);
        let is_blocked = |index: usize| is_unknown(index) || settings.is_occupied(self.cells()[index]);
        let around = |at: Point2<f64>, reach: i32| {
            let offsets =
                (-reach..=reach).flat_map(move |x| (-reach..=reach).map(move |y| Vector::<2>::new(x.into(), y.into())));
            offsets.filter_map(move |offset| self.index(at + offset))
        };
        let under = around(centre, (footprint.outer() / self.resolution()).min(1e3) as i32 + 2);
        let (mut cleared, mut seen) = (Vec::new(), FxHashSet::default());
        for first in under.filter(|&index| is_blocked(index) && beyond(index) <= 0.0) {
            cleared.extend(is_unknown(first).then_some(first));
            let (mut patch, mut next, mut is_covered) = (Vec::from_iter(seen.insert(first).then_some(first)), 0, true);
            while let Some(&index) = patch.get(next) {
                next += 1;
                if beyond(index) > if is_unknown(index) { BLIND_ZONE } else { self.resolution() } {
                    is_covered = false;
                    continue;
                }
                patch.extend(around(self.middle(index), 1).filter(|&other| is_blocked(other) && seen.insert(other)));
            }
            cleared.extend(patch.into_iter().filter(|_| is_covered));
        }
        if cleared.is_empty() {
            return None;
        }
        let mut cells = self.cells().to_vec();
        cleared.into_iter().for_each(|index| cells[index] = 0);
        self.with_cells(cells)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 4 × 4 m in cells of 0.1 m, with each cell's value from its middle.
    fn grid(value: impl Fn(f64, f64) -> i8) -> Grid {
        let middle = |index: usize| 0.1 * index as f64 + 0.05;
        Grid::new(40, 40, 0.1, [0.0; 3], (0..1600).map(|at| value(middle(at % 40), middle(at / 40))).collect()).unwrap()
    }

    #[test]
    fn a_robot_clears_a_blot_under_it_but_no_wall() {
        let cleared = |grid: Grid| {
            grid.cleared_under(&Pose::planar(2.0, 2.0, 0.0), &Footprint::disc(0.22), &WorldSettings::default())
        };
        let blot = |radius: f64, value: i8| grid(|x, y| value * i8::from((x - 2.0).hypot(y - 2.0) < radius));
        for (radius, value) in [(0.2, 100), (0.2, UNKNOWN), (0.45, UNKNOWN)] {
            assert_eq!(cleared(blot(radius, value)), Some(grid(|_, _| 0)));
        }
        assert_eq!(cleared(blot(0.5, 100)), None);
        assert_eq!(cleared(grid(|x, _| 100 * i8::from((2.0..2.1).contains(&x)))), None);
    }

    #[test]
    fn an_extended_map_keeps_its_cells_in_place() {
        let (map, goal) = (grid(|x, y| 100 * i8::from(x < 1.0 && y > 3.0)), Vector::<3>::new(-3.0, 9.0, 0.0));
        let extended = map.extended_to(&goal).unwrap();
        let at = |x, y| extended.cells()[extended.index(extended.in_cells(&Vector::<3>::new(x, y, 0.0))).unwrap()];
        assert_eq!([at(0.95, 3.05), at(1.05, 3.05), at(-0.05, 3.05), at(-3.0, 9.0)], [100, 0, UNKNOWN, UNKNOWN]);
        assert_eq!(map.extended_to(&Vector::<3>::new(1e3, 0.0, 0.0)), None);
    }

    #[test]
    fn a_mask_of_any_resolution_bars_only_its_black_cells() {
        let free = grid(|_, _| 0);
        let coarse = Grid::new(3, 1, 1.0, [1.0, 2.0, 0.0], vec![100, 60, UNKNOWN]).unwrap();
        assert_eq!(free.barred_by(&coarse), Some(grid(|x, y| 100 * i8::from(x as u8 == 1 && y as u8 == 2))));
        let fine = Grid::new(1, 1, 0.01, [0.01, 0.01, 0.0], vec![100]).unwrap();
        assert_eq!(free.barred_by(&fine), Some(grid(|x, y| 100 * i8::from(x.max(y) < 0.1))));
    }
}
