//! Finds every pose in the map that explains a scan, by branch and bound on a pyramid of the likelihood field, as in
//! Hess, Kohler, Rapp and Andor, "Real-time loop closure in 2D LIDAR SLAM" (2016).

use std::f64::consts::TAU;

use rustc_hash::FxHashMap;

use super::matcher::{Anchor, MIN_BEAMS, Match, Matcher};
use crate::belief::{Matrix, Pose, Vector, wrap};
use crate::world::{Scene, World};

/// The side of the finest cell, m.
const CELL: f64 = 0.1;
/// The most cells in one level. A larger map gets larger cells.
const MAX_CELLS: f64 = 8e6;
/// Each level's cells are twice as wide as those of the one below.
const LEVELS: usize = 5;
/// The standard deviation of the likelihood field, in cells.
const BLUR: f64 = 1.5;
/// Returns from further than this many cells are left out.
const REACH: usize = 200;
/// A pose is kept if it scores this share of the best so far, and this share of a perfect match.
const KEPT: [f64; 2] = [0.8, 0.35];
/// The most poses that are aligned and judged in the end.
const MAX_CANDIDATES: usize = 200;
/// The most nodes that are scored. A search that needs more finds nothing.
const MAX_NODES: usize = 40_000_000;
/// Two poses nearer than this are the same place: m and rad.
const SAME_PLACE: [f64; 2] = [0.5, 0.3];

pub(super) fn is_same_place(a: &Pose, b: &Pose) -> bool {
    (a.position() - b.position()).norm() < SAME_PLACE[0] && wrap(a.yaw - b.yaw).abs() < SAME_PLACE[1]
}

/// Images of the map with a margin of [`REACH`]. In level k, a cell holds the most of the 2ᵏ × 2ᵏ cells from it up.
struct Pyramid {
    /// The centre of the first cell.
    low: Vector<2>,
    cell: f64,
    size: [usize; 2],
    likelihoods: Vec<Vec<u8>>,
    /// 1 where the robot can stand.
    free: Vec<Vec<u8>>,
}

impl Pyramid {
    const MARGIN: usize = REACH + (1 << LEVELS);

    fn new(world: &World) -> Self {
        let (low, high) = world.bounds();
        let extent = (high - low).xy();
        let cell = CELL
            .max(world.grid().map_or(0.0, |grid| grid.resolution()))
            .max((extent.product() / MAX_CELLS).sqrt())
            .max(extent.max() / 2e4);
        let size = extent.data.0[0].map(|side| (side / cell) as usize + 2 * Self::MARGIN);
        let low = low.xy().add_scalar(-cell * Self::MARGIN as f64);
        let mut likelihood = vec![0u8; size[0] * size[1]];
        let falloff: [u8; 160] =
            std::array::from_fn(|tenths| (255.0 * (-0.05 * tenths as f64 / (BLUR * BLUR)).exp()) as u8);
        for face in world.surfaces().iter().flat_map(|surfaces| surfaces.faces()) {
            let at = (face.point - low) / cell;
            let around = |axis: usize| {
                (at[axis] as usize).saturating_sub(3)..(at[axis] as usize).saturating_add(5).min(size[axis])
            };
            for (column, row) in around(1).flat_map(|row| around(0).map(move |column| (column, row))) {
                let squared = (column as f64 - at.x).powi(2) + (row as f64 - at.y).powi(2);
                let entry = &mut likelihood[row * size[0] + column];
                *entry = falloff.get((10.0 * squared) as usize).map_or(*entry, |&value| value.max(*entry));
            }
        }
        let centre = |index: usize| low + Vector::<2>::new((index % size[0]) as f64, (index / size[0]) as f64) * cell;
        let free =
            (0..likelihood.len()).map(|index| u8::from(world.clearance(&centre(index).push(0.0)) > 0.0)).collect();
        Self { low, cell, size, likelihoods: pooled(likelihood, size[0]), free: pooled(free, size[0]) }
    }
}

fn pooled(finest: Vec<u8>, width: usize) -> Vec<Vec<u8>> {
    let mut levels = vec![finest];
    for half in (0..LEVELS - 1).map(|level| 1 << level) {
        let mut next = levels[levels.len() - 1].clone();
        for shift in [half, half * width] {
            let shifted = next[shift..].to_vec();
            next.iter_mut().zip(shifted).for_each(|(value, other)| *value = other.max(*value));
        }
        levels.push(next);
    }
    levels
}

/// A square of positions at one heading, and the most that any of them scores.
#[derive(Clone, Copy)]
struct Branch {
    score: u32,
    index: u32,
    heading: u16,
    level: u8,
}

struct BranchAndBound<'a> {
    pyramid: &'a Pyramid,
    /// For each heading, how far each beam's end is from the robot, as a difference of cell indices.
    offsets: Vec<Vec<i32>>,
    /// The score under which a node is dropped.
    threshold: u32,
    nodes: usize,
    /// The best leaf in each bin of place and heading.
    leaves: FxHashMap<[usize; 3], Branch>,
}

impl BranchAndBound<'_> {
    #[inline]
    fn node(&mut self, index: usize, heading: usize, level: usize) -> Option<Branch> {
        if self.pyramid.free[level][index] == 0 {
            return None;
        }
        self.nodes += 1;
        let image = &self.pyramid.likelihoods[level];
        let value =
            |&offset: &i32| u32::from(image.get(index.wrapping_add_signed(offset as isize)).copied().unwrap_or(0));
        // Most squares fall under the threshold after a few beams. The farthest tell most.
        let mut score = 255 * self.offsets[heading].len() as u32;
        for offsets in self.offsets[heading].rchunks(8) {
            score -= offsets.iter().map(|offset| 255 - value(offset)).sum::<u32>();
            if score < self.threshold {
                return None;
            }
        }
        Some(Branch { score, index: index as u32, heading: heading as u16, level: level as u8 })
    }

    fn descend(&mut self, node: Branch) {
        if node.score < self.threshold || self.nodes > MAX_NODES {
            return;
        }
        let (index, heading, width) = (node.index as usize, node.heading as usize, self.pyramid.size[0]);
        let Some(level) = (node.level as usize).checked_sub(1) else {
            self.threshold = self.threshold.max((KEPT[0] * f64::from(node.score)) as u32);
            let best = self
                .leaves
                .entry([index % width / 4, index / width / 4, heading * 24 / self.offsets.len()])
                .or_insert(node);
            *best = if node.score > best.score { node } else { *best };
            return;
        };
        let mut children = [0, 1, width, width + 1].map(|corner| self.node(index + (corner << level), heading, level));
        children.sort_unstable_by_key(|child| std::cmp::Reverse(child.map(|child| child.score)));
        children.into_iter().flatten().for_each(|child| self.descend(child));
    }
}

/// The distinct poses that explain the scan about as well as any does, best first. Poses that cannot reach the
/// score `wanted` may be left out.
pub(super) fn search(scene: &Scene, matcher: &Matcher, wanted: f64) -> Vec<Match> {
    let pyramid = scene.memo(|| Pyramid::new(scene.world()));
    let ends = matcher.even.iter().map(|seen| seen.beam.end / pyramid.cell);
    let mut ends: Vec<_> = ends.filter(|end| end.norm() < REACH as f64).collect();
    if ends.len() < MIN_BEAMS {
        return Vec::new();
    }
    ends.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    // From one heading to the next, most beams' ends move by less than the blur.
    let headings = (TAU * ends[ends.len() * 3 / 4].norm() / BLUR).clamp(72.0, 720.0) as usize;
    let ([width, height], angle) = (pyramid.size, |heading: usize| TAU * heading as f64 / headings as f64);
    let offsets = (0..headings).map(|heading| {
        let turn = nalgebra::UnitComplex::new(angle(heading));
        ends.iter()
            .map(|end| turn * end)
            .map(|end| end.y.round() as i32 * width as i32 + end.x.round() as i32)
            .collect()
    });
    let threshold = (KEPT[1].max(KEPT[0] * wanted) * 255.0 * ends.len() as f64) as u32;
    let mut search =
        BranchAndBound { pyramid, offsets: offsets.collect(), threshold, nodes: 0, leaves: FxHashMap::default() };

    let (top, mut roots) = (LEVELS - 1, Vec::new());
    let across = |side: usize| (Pyramid::MARGIN..=side - Pyramid::MARGIN).step_by(1 << top);
    for index in across(height).flat_map(|row| across(width).map(move |column| row * width + column)) {
        roots.extend((0..headings).filter_map(|heading| search.node(index, heading, top)));
    }
    roots.sort_unstable_by_key(|node| (std::cmp::Reverse(node.score), node.index, node.heading));
    roots.into_iter().for_each(|root| search.descend(root));
    if search.nodes > MAX_NODES {
        return Vec::new();
    }

    let mut leaves: Vec<_> = search.leaves.into_values().filter(|leaf| leaf.score >= search.threshold).collect();
    leaves.sort_unstable_by_key(|leaf| (std::cmp::Reverse(leaf.score), leaf.index, leaf.heading));
    let poses = leaves.into_iter().map(|leaf| {
        let (column, row) = (leaf.index as usize % width, leaf.index as usize / width);
        Pose::planar(
            pyramid.low.x + column as f64 * pyramid.cell,
            pyramid.low.y + row as f64 * pyramid.cell,
            angle(leaf.heading.into()),
        )
    });
    let aligned = |pose: Pose| matcher.finished(pose, &Anchor::new(pose, &Matrix::zeros()), 3.0 * pyramid.cell);
    let mut found: Vec<_> = distinct(poses, |pose| pose).into_iter().map(aligned).collect();
    found.sort_by(|a, b| b.fit.score().total_cmp(&a.fit.score()));
    distinct(found.into_iter(), |found| &found.pose)
}

/// The first item at each place.
fn distinct<T>(items: impl Iterator<Item = T>, pose: impl Fn(&T) -> &Pose) -> Vec<T> {
    let mut kept: Vec<T> = Vec::new();
    for item in items {
        if kept.len() < MAX_CANDIDATES && kept.iter().all(|other| !is_same_place(pose(other), pose(&item))) {
            kept.push(item);
        }
    }
    kept
}
