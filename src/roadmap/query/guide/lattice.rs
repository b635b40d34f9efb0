//! A route through the free space, by an A* over a lattice that prefers room to either side.

use rustc_hash::FxHashMap;

use crate::belief::Vector;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::query::refusal::Refusal;
use crate::roadmap::query::search::{Search, Space, ordered};
use crate::roadmap::tuning::guiding::*;
use crate::world::Scene;

/// The most points that a search expands from either end, which bounds its memory. Without a map, where the free space
/// has no end, it is a tenth.
const MAX_POINTS: usize = 1_500_000;
/// The gap that a point gets which is moved out of an obstacle, m.
const NUDGED_GAP: f64 = 0.005;
/// The points along each side of a tile.
const TILE: i32 = 8;

pub(crate) struct Lattice<'a> {
    pub(crate) scene: &'a Scene,
    /// Metres.
    pub(crate) pitch: f64,
    /// A route's length counts double where its gap is this, m.
    comfort: f64,
    /// Places where an earlier route failed.
    shunned: &'a [Vector<3>],
    /// The most points that the search from either end expands.
    most: usize,
    /// No route is longer, m.
    longest: f64,
    /// No route has a smaller gap, m.
    least_gap: f64,
}

impl<'a> Lattice<'a> {
    /// A lattice that is fine enough for any passage that a robot on the floor fits through.
    pub(crate) fn new(roadmap: &'a Roadmap, shunned: &'a [Vector<3>]) -> Self {
        let (scene, profile) = (&*roadmap.scene, roadmap.profile());
        let footprint = scene.footprint();
        let pitch = match scene.dimensions() {
            2 => (LATTICE_PITCH_RADII * footprint.inner()).clamp(MIN_LATTICE_PITCH, MAX_LATTICE_PITCH),
            _ => profile.spacing() * LATTICE_PITCH_IN_SPACE,
        };
        let most = if profile.settings.mapless { MAX_POINTS / 10 } else { MAX_POINTS };
        let comfort = COMFORT_GAP.max(pitch) + footprint.outer() - footprint.inner();
        Self { scene, pitch, comfort, shunned, most, longest: f64::INFINITY, least_gap: 0.0 }
    }

    /// Limits the search to a way that is only worth so many metres of searching.
    pub(super) fn allow_for(&mut self, length: f64) {
        self.most = (LATTICE_EFFORT * length.min(LONGEST_SHORTCUT) / self.pitch) as usize;
    }

    /// Limits the search from each end to so many points.
    pub(super) fn allow_points(&mut self, most: usize) {
        self.most = most;
    }

    /// Limits it to routes that are shorter than this, and keep a gap.
    pub(super) fn beat(&mut self, length: f64, least_gap: f64) {
        (self.longest, self.least_gap) = (length, least_gap);
    }

    /// How many times as long a route counts at a position with this gap.
    #[inline]
    pub(crate) fn cost_per_metre(&self, at: &Vector<3>, gap: f64) -> f64 {
        let is_shunned =
            self.shunned.iter().any(|place| (place - at).norm() < self.scene.radius().max(2.0 * self.pitch));
        (if is_shunned { SHUNNED_COST } else { 1.0 }) + (self.comfort / gap).powi(2)
    }

    /// Points from `start` to `goal`. It walks from both ends in turn, so that one that is walled in settles it quickly.
    pub(super) fn route(&self, start: &Vector<3>, goal: &Vector<3>) -> Result<Vec<Vector<3>>, Refusal> {
        let mut walks = [self.walk(*start, *goal), self.walk(*goal, *start)];
        for _ in (0..self.most).take_while(|count| count % 16 > 0 || !self.scene.is_overdue()) {
            for (walk, is_backwards) in walks.iter_mut().zip([false, true]) {
                let number = walk.advance().ok_or(Refusal::NoPassage)?;
                if walk.space.arrives(walk.node(number)) {
                    let passed =
                        walk.path(number).into_iter().map(|number| walk.space.position(walk.node(number).cell));
                    let route = Vec::from_iter(passed.chain([walk.space.to]));
                    return Ok(if is_backwards { route.into_iter().rev().collect() } else { route });
                }
            }
        }
        Err(Refusal::NoPassage)
    }

    /// For a goal that `start` has no route to: the nearest point within `tolerance` that it has one to, with the first
    /// of these gaps that any such point has.
    pub(crate) fn nearest_reached(
        &self,
        start: &Vector<3>,
        goal: &Vector<3>,
        tolerance: f64,
        gaps: &[f64],
    ) -> Option<Vector<3>> {
        let (mut walk, mut near) = (self.walk(*start, *goal), Vec::new());
        for _ in 0..self.most {
            let Some(number) = walk.advance() else { break };
            if walk.space.arrives(walk.node(number)) || (number % 16 == 0 && self.scene.is_overdue()) {
                return None;
            }
            near.extend(Some(walk.space.position(walk.node(number).cell)).filter(|at| (at - goal).norm() <= tolerance));
        }
        let nearest = |gap: &f64| {
            near.iter().filter(|at| self.scene.gap(at) >= *gap).max_by_key(|at| ordered((*at - goal).norm()))
        };
        gaps.iter().find_map(nearest).copied()
    }

    fn walk(&self, from: Vector<3>, to: Vector<3>) -> Search<Walk<'_>> {
        let walk = Walk { lattice: self, from, to, tiles: FxHashMap::default(), points: Vec::new() };
        Search::new(walk, [(0.0, Step { cell: [0; 3], cost: 0.0, length: 0.0 })])
    }
}

type Cell = [i32; 3];

fn tile_of([x, y, z]: Cell) -> Cell {
    [x.div_euclid(TILE), y.div_euclid(TILE), z]
}

fn index_in_tile([x, y, _]: Cell) -> usize {
    (y.rem_euclid(TILE) * TILE + x.rem_euclid(TILE)) as usize
}

/// A path, by its last point.
#[derive(Clone, Copy)]
struct Step {
    cell: Cell,
    cost: f32,
    length: f32,
}

/// What is known of one point of the lattice.
#[derive(Clone, Copy)]
struct LatticePoint {
    /// NaN until it is looked up.
    gap: f32,
    /// How far it is moved from its place in the lattice, m.
    nudge: [f32; 2],
    cost: f32,
    is_final: bool,
}

impl LatticePoint {
    fn nudge(&self) -> Vector<3> {
        Vector::<2>::from(self.nudge.map(f64::from)).push(0.0)
    }

    /// Finds its gap. A point that is only just blocked moves into the free space, so that a passage which is narrower
    /// than the pitch holds points too.
    fn look_up(&mut self, Lattice { scene, pitch, least_gap, .. }: &Lattice, place: &Vector<3>) {
        let gap = scene.gap(place);
        self.gap = gap as f32;
        if *least_gap > 0.0 || !(-0.5 * pitch..NUDGED_GAP).contains(&gap) || self.is_final {
            return;
        }
        let slope = |axis: Vector<3>| scene.gap(&(place + axis * NUDGED_GAP)) - gap;
        let outwards = Vector::<2>::new(slope(Vector::<3>::x()), slope(Vector::<3>::y())).try_normalize(1e-9);
        let nudge = outwards.unwrap_or_default() * (NUDGED_GAP - gap);
        let nudged = scene.gap(&(place + nudge.push(0.0)));
        if nudged > gap {
            (self.gap, self.nudge) = (nudged as f32, [nudge.x as f32, nudge.y as f32]);
        }
    }
}

/// The lattice as it is laid out from one end.
struct Walk<'a> {
    lattice: &'a Lattice<'a>,
    from: Vector<3>,
    to: Vector<3>,
    /// Where each square tile begins among the points. One hash table of them all would stall a large search whenever
    /// it grew.
    tiles: FxHashMap<Cell, usize>,
    points: Vec<LatticePoint>,
}

impl Walk<'_> {
    fn point(&mut self, cell: Cell) -> &mut LatticePoint {
        let first = *self.tiles.entry(tile_of(cell)).or_insert_with(|| {
            let first = self.points.len();
            let unknown = LatticePoint { gap: f32::NAN, nudge: [0.0; 2], cost: f32::INFINITY, is_final: false };
            self.points.resize(first + (TILE * TILE) as usize, unknown);
            first
        });
        &mut self.points[first + index_in_tile(cell)]
    }

    fn position(&self, cell: Cell) -> Vector<3> {
        let point = self.tiles.get(&tile_of(cell)).map(|first| self.points[first + index_in_tile(cell)]);
        self.place_of(cell) + point.map_or_else(Vector::zeros, |point| point.nudge())
    }

    fn place_of(&self, cell: Cell) -> Vector<3> {
        self.from + Vector::<3>::from(cell.map(f64::from)) * self.lattice.pitch
    }

    fn arrives(&self, step: &Step) -> bool {
        let here = self.position(step.cell);
        (self.to - here).norm() <= 2.0 * self.lattice.pitch && self.lattice.scene.is_clear(&here, &self.to, 0.0)
    }
}

impl Space for Walk<'_> {
    type Node = Step;

    fn close(&mut self, step: &Step) -> bool {
        !std::mem::replace(&mut self.point(step.cell).is_final, true)
    }

    fn expand(&mut self, step: &Step, offer: &mut impl FnMut(f64, Step)) {
        let (lattice, here, goal) = (self.lattice, self.position(step.cell), self.to);
        let scene = lattice.scene;
        for index in 0..3_i32.pow(scene.dimensions() as u32) {
            let offset = [index % 3 - 1, index / 3 % 3 - 1, if scene.dimensions() == 3 { index / 9 - 1 } else { 0 }];
            let cell = [0, 1, 2].map(|axis| step.cell[axis] + offset[axis]);
            let place = self.place_of(cell);
            let point = self.point(cell);
            if point.gap.is_nan() {
                point.look_up(lattice, &place);
            }
            let (there, gap) = (place + point.nudge(), f64::from(point.gap));
            if point.is_final || gap <= lattice.least_gap {
                continue;
            }
            let (stride, rest) = ((there - here).norm(), (goal - there).norm());
            let cost = step.cost + (stride * lattice.cost_per_metre(&there, gap)) as f32;
            let length = step.length + stride as f32;
            let is_better = cost < point.cost && f64::from(length) + rest <= lattice.longest;
            if is_better && (gap > stride || scene.is_clear(&here, &there, 0.0)) {
                point.cost = cost;
                offer(f64::from(cost) + LATTICE_HEURISTIC_WEIGHT * rest, Step { cell, cost, length });
            }
        }
    }
}
