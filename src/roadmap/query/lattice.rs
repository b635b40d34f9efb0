//! A route through the free space, by an A* over a lattice that prefers room to either side.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::priority::ordered;
use super::refusal::Refusal;
use crate::belief::Vector;
use crate::roadmap::tuning::chains::*;
use crate::world::Scene;

pub(super) struct Lattice<'a> {
    pub(super) scene: &'a Scene,
    /// Metres.
    pub(super) pitch: f64,
    /// A route's length counts double where its gap is this, m.
    pub(super) comfort: f64,
    /// The most points that the search from either end visits.
    pub(super) most: usize,
    /// Places where an earlier route failed.
    pub(super) shunned: &'a [Vector<3>],
}

impl<'a> Lattice<'a> {
    /// A lattice that is fine enough for any passage that the robot fits through.
    pub(super) fn fine(scene: &'a Scene, shunned: &'a [Vector<3>]) -> Self {
        let footprint = scene.footprint();
        let pitch = (LATTICE_PITCH_RADII * footprint.inner()).clamp(MIN_LATTICE_PITCH, MAX_LATTICE_PITCH);
        Self {
            scene,
            pitch,
            comfort: COMFORT_GAP + footprint.outer() - footprint.inner(),
            most: MAX_LATTICE_POINTS,
            shunned,
        }
    }

    /// How many times as long a route counts at a position with this gap.
    #[inline]
    pub(super) fn cost_per_metre(&self, at: &Vector<3>, gap: f64) -> f64 {
        let is_shunned =
            self.shunned.iter().any(|place| (place - at).norm() < self.scene.radius().max(2.0 * self.pitch));
        (if is_shunned { SHUNNED_COST } else { 1.0 }) + (self.comfort / gap).powi(2)
    }

    /// The points of [`Self::route`], from `start` to `goal`.
    pub(super) fn forwards(&self, start: &Vector<3>, goal: &Vector<3>) -> Result<Vec<Vector<3>>, Refusal> {
        let (mut route, is_forwards) = self.route(start, goal)?;
        if !is_forwards {
            route.reverse();
        }
        Ok(route)
    }

    /// Points from one end to the other, and whether they begin at `start`.
    ///
    /// It walks from both ends in turn, so that the one that is walled in settles it quickly.
    pub(super) fn route(&self, start: &Vector<3>, goal: &Vector<3>) -> Result<(Vec<Vector<3>>, bool), Refusal> {
        let mut walks = [Walk::new(self, *start, *goal), Walk::new(self, *goal, *start)];
        loop {
            for (index, walk) in walks.iter_mut().enumerate() {
                match walk.advance() {
                    WalkStatus::Going => {}
                    WalkStatus::Arrived(route) => return Ok((route, index == 1)),
                    WalkStatus::Stuck => return Err(Refusal::NoPassage),
                }
            }
        }
    }

    /// For a goal that `start` has no route to: the nearest point within `tolerance` that it has one to, with the first
    /// of these gaps that any such point has.
    pub(super) fn nearest_reached(
        &self,
        start: &Vector<3>,
        goal: &Vector<3>,
        tolerance: f64,
        gaps: &[f64],
    ) -> Option<Vector<3>> {
        let mut walk = Walk::new(self, *start, *goal);
        if let WalkStatus::Arrived(_) =
            std::iter::repeat_with(|| walk.advance()).find(|it| !matches!(it, WalkStatus::Going))?
        {
            return None;
        }
        if self.scene.is_overdue() {
            return None;
        }
        let distance = |cell: &Cell| (walk.position(*cell) - goal).norm();
        gaps.iter().find_map(|&gap| {
            let fits = walk
                .known
                .iter()
                .filter(|(cell, it)| it.is_final && f64::from(it.gap) >= gap && distance(cell) <= tolerance);
            fits.map(|(cell, _)| cell)
                .max_by_key(|cell| (ordered(distance(cell)), *cell))
                .map(|cell| walk.position(cell))
        })
    }
}

type Cell = [i32; 3];

/// What is known of one point of the lattice.
#[derive(Clone, Copy)]
struct LatticePoint {
    /// NaN until it is looked up.
    gap: f32,
    cost: f32,
    /// The step that led here.
    step: [i8; 3],
    is_final: bool,
}

/// The points along each side of a tile.
const TILE: i32 = 8;

/// Points in square tiles. One hash table of them all would stall a large search whenever it grew.
#[derive(Default)]
struct Points {
    firsts: FxHashMap<Cell, usize>,
    points: Vec<LatticePoint>,
}

impl Points {
    fn at(&mut self, [x, y, z]: Cell) -> &mut LatticePoint {
        let first = *self.firsts.entry([x.div_euclid(TILE), y.div_euclid(TILE), z]).or_insert_with(|| {
            let (first, unknown) =
                (self.points.len(), LatticePoint { gap: f32::NAN, cost: f32::INFINITY, step: [0; 3], is_final: false });
            self.points.resize(first + (TILE * TILE) as usize, unknown);
            first
        });
        &mut self.points[first + (y.rem_euclid(TILE) * TILE + x.rem_euclid(TILE)) as usize]
    }

    fn iter(&self) -> impl Iterator<Item = (Cell, &LatticePoint)> {
        self.firsts.iter().flat_map(|([x, y, z], first)| {
            let cells = (0..TILE * TILE).map(move |at| [x * TILE + at % TILE, y * TILE + at / TILE, *z]);
            cells.zip(&self.points[*first..])
        })
    }
}

struct Walk<'a> {
    lattice: &'a Lattice<'a>,
    from: Vector<3>,
    to: Vector<3>,
    known: Points,
    /// How many points have been looked up.
    visited: usize,
    queue: BinaryHeap<(Reverse<u64>, Cell)>,
}

enum WalkStatus {
    Going,
    Stuck,
    /// From the walk's end back to its beginning.
    Arrived(Vec<Vector<3>>),
}

impl<'a> Walk<'a> {
    fn new(lattice: &'a Lattice, from: Vector<3>, to: Vector<3>) -> Self {
        let mut known = Points::default();
        *known.at([0; 3]) = LatticePoint { gap: 0.0, cost: 0.0, step: [0; 3], is_final: false };
        Self { lattice, from, to, known, visited: 0, queue: BinaryHeap::from([(ordered(0.0), [0; 3])]) }
    }

    /// From the walk's end, through this cell, back to its beginning.
    fn route_through(&mut self, mut cell: Cell) -> Vec<Vector<3>> {
        let mut route = vec![self.to, self.position(cell)];
        while cell != [0; 3] {
            let step = self.known.at(cell).step;
            cell = [0, 1, 2].map(|axis| cell[axis] - i32::from(step[axis]));
            route.push(self.position(cell));
        }
        route
    }

    fn position(&self, cell: Cell) -> Vector<3> {
        self.from + Vector::<3>::from(cell.map(f64::from)) * self.lattice.pitch
    }

    fn advance(&mut self) -> WalkStatus {
        let Lattice { scene, pitch, most, .. } = *self.lattice;
        let Some((_, cell)) = self.queue.pop().filter(|_| self.visited < most) else { return WalkStatus::Stuck };
        if self.visited.is_multiple_of(16) && scene.is_overdue() {
            return WalkStatus::Stuck;
        }
        let point = self.known.at(cell);
        if std::mem::replace(&mut point.is_final, true) {
            return WalkStatus::Going;
        }
        let (cost, here) = (f64::from(point.cost), self.position(cell));
        if (self.to - here).norm() <= 2.0 * pitch && scene.is_clear(&here, &self.to, 0.0) {
            return WalkStatus::Arrived(self.route_through(cell));
        }
        for offset in 0..3_i8.pow(scene.dimensions() as u32) {
            let step = [offset % 3 - 1, offset / 3 % 3 - 1, if scene.dimensions() == 3 { offset / 9 - 1 } else { 0 }];
            let next = [0, 1, 2].map(|axis| cell[axis] + i32::from(step[axis]));
            let there = self.position(next);
            let point = self.known.at(next);
            if point.gap.is_nan() {
                (point.gap, self.visited) = (scene.gap(&there) as f32, self.visited + 1);
            }
            if point.is_final || point.gap <= 0.0 {
                continue;
            }
            let (gap, length) = (f64::from(point.gap), (there - here).norm());
            let cost = cost + length * self.lattice.cost_per_metre(&there, gap);
            if (cost as f32) < point.cost && (gap > length || scene.is_clear(&here, &there, 0.0)) {
                (point.cost, point.step) = (cost as f32, step);
                self.queue.push((ordered(cost + LATTICE_HEURISTIC_WEIGHT * (self.to - there).norm()), next));
            }
        }
        WalkStatus::Going
    }
}
