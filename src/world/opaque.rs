//! Which cells of a map stop a lidar's beam.
//!
//! An occupied cell does. An unknown one usually does not: it is the blur before a wall, a gap between two rays of the
//! survey, or a frontier. But some maps draw their walls only as the edge of the unknown. There, unknown cells do.

use super::{Grid, WorldSettings};

/// An unknown cell this near before an occupied one is the blur of that wall, m.
const FRINGE: f64 = 0.15;
/// A map draws its walls as unknown where under this share of the free space's border has an occupied cell.
/// Maps from SLAM have 0.3 or more, even with many rays through glass.
const DRAWN_SHARE: f64 = 0.125;

/// For each cell, whether it stops a beam.
pub(super) fn opaque_cells(grid: &Grid, settings: &WorldSettings) -> Vec<bool> {
    // A robot that may enter unknown space has been told that it is no wall.
    let is_unknown_opaque = !settings.allow_unknown && drawn_share(grid, settings) < DRAWN_SHARE;
    grid.cells().iter().map(|&cell| settings.is_occupied(cell) || (is_unknown_opaque && is_unknown(cell))).collect()
}

fn is_unknown(cell: i8) -> bool {
    !(0..=100).contains(&cell)
}

/// The share of the free space's border at which an occupied cell lies within the fringe. It is 1 with no border.
fn drawn_share(grid: &Grid, settings: &WorldSettings) -> f64 {
    let (cells, width) = (grid.cells(), grid.width());
    let depth = (FRINGE / grid.resolution()).round().max(1.0) as usize + 1;
    let is_free = |index: usize| !is_unknown(cells[index]) && !settings.is_occupied(cells[index]);
    let (mut border, mut drawn) = (0usize, 0usize);
    for index in 0..cells.len() {
        for stride in [1, width] {
            let next = index + stride;
            if next >= cells.len()
                || cells[index] == cells[next]
                || is_free(index) == is_free(next)
                || (stride == 1 && next % width == 0)
            {
                continue;
            }
            let inwards = |step: usize| {
                if is_free(index) { Some(next + step * stride) } else { index.checked_sub(step * stride) }
            };
            let mut behind = (0..depth).filter_map(|step| cells.get(inwards(step)?));
            border += 1;
            drawn += usize::from(behind.any(|&cell| settings.is_occupied(cell)));
        }
    }
    if border == 0 { 1.0 } else { drawn as f64 / border as f64 }
}
