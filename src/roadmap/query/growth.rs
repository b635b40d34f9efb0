//! Grows the roadmap for one query that it fails, along a route through the free space.
//!
//! The new sites last only for that query, so no answer depends on which queries came before.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::guide::ordered;
use crate::belief::Vector;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::{Failure, FailureKind};
use crate::world::Scene;

/// Lattice points per spacing, in the plane and in space.
const FINENESS: [f64; 2] = [25.0, 6.0];
/// The most points that the search from either end visits.
const MAX_POINTS: usize = 2_000_000;
/// The distance between new sites, in spacings.
const STRIDE: f64 = 0.45;
/// A route's length counts double where its gap is this many settled standard deviations.
const COMFORT: f64 = 6.0;

type Cell = [i32; 3];

/// An A* over a lattice, which prefers room to either side.
struct Walk<'a> {
    scene: &'a Scene,
    from: Vector<3>,
    to: Vector<3>,
    pitch: f64,
    comfort: f64,
    /// The cost to each point, the point before it, and whether both are final.
    known: FxHashMap<Cell, (f64, Cell, bool)>,
    queue: BinaryHeap<(Reverse<u64>, Cell)>,
}

enum Progress {
    Going,
    Stuck,
    Arrived(Vec<Vector<3>>),
}

impl<'a> Walk<'a> {
    fn new(roadmap: &'a Roadmap, from: Vector<3>, to: Vector<3>) -> Self {
        let (profile, scene) = (roadmap.profile(), &*roadmap.scene);
        let (pitch, comfort) = (profile.spacing() / FINENESS[scene.dimensions() - 2], COMFORT * profile.settled.sqrt());
        let pitch =
            if scene.world().grid().is_some() { pitch.min(scene.radius().max(4.0 * scene.grain())) } else { pitch };
        let known = FxHashMap::from_iter([([0; 3], (0.0, [0; 3], false))]);
        Self { scene, from, to, pitch, comfort, known, queue: BinaryHeap::from([(ordered(0.0), [0; 3])]) }
    }

    fn position(&self, cell: Cell) -> Vector<3> {
        self.from + Vector::<3>::from(cell.map(f64::from)) * self.pitch
    }

    fn advance(&mut self) -> Progress {
        let Some((_, cell)) = self.queue.pop().filter(|_| self.known.len() < MAX_POINTS) else {
            return Progress::Stuck;
        };
        let Some((cost, _, is_final @ false)) = self.known.get_mut(&cell) else { return Progress::Going };
        let (cost, here) = (*cost, self.from + Vector::<3>::from(cell.map(f64::from)) * self.pitch);
        *is_final = true;
        if (self.to - here).norm() <= 2.0 * self.pitch && self.scene.is_clear(&here, &self.to, 0.0) {
            let cells = std::iter::successors(Some(cell), |&cell| (cell != [0; 3]).then(|| self.known[&cell].1));
            return Progress::Arrived(std::iter::once(self.to).chain(cells.map(|cell| self.position(cell))).collect());
        }
        for offset in 0..3_i32.pow(self.scene.dimensions() as u32) {
            let rise = if self.scene.dimensions() == 3 { offset / 9 - 1 } else { 0 };
            let next = [cell[0] + offset % 3 - 1, cell[1] + offset / 3 % 3 - 1, cell[2] + rise];
            let (there, known) = (self.position(next), self.known.get(&next));
            if known.is_some_and(|known| known.2) || !self.scene.is_clear(&here, &there, 0.0) {
                continue;
            }
            let cost = cost + (there - here).norm() * (1.0 + (self.comfort / self.scene.gap(&there)).powi(2));
            if known.is_none_or(|known| cost < known.0) {
                self.known.insert(next, (cost, cell, false));
                self.queue.push((ordered(cost + 1.5 * (self.to - there).norm()), next));
            }
        }
        Progress::Going
    }
}

impl Roadmap {
    /// This roadmap with a chain of sites from `start` to `goal`, unless the free space does not join them.
    pub(super) fn grown(&self, start: &Vector<3>, goal: &Vector<3>) -> Result<Self, Failure> {
        let walled_off = || {
            Failure::new(
                FailureKind::NoValidPath,
                "no passage was found between start and goal that the robot fits through",
            )
        };
        let route = self.route(start, goal).ok_or_else(walled_off)?;
        let (mut sites, stride) = (self.network.sites.clone(), STRIDE * self.profile().spacing());
        let (first, mut last) = (sites.len() as u32, 0);
        sites.push(route[0]);
        for (index, point) in route.iter().enumerate().skip(1) {
            // A site stands where the straight way from the last one gets too long, or starts to cut a corner.
            let is_due = route.get(index + 1).is_none_or(|next| {
                let least = route[last..=index + 1].iter().map(|at| self.scene.gap(at)).fold(f64::INFINITY, f64::min);
                (next - route[last]).norm() > stride || !self.scene.is_clear(&route[last], next, 0.6 * least)
            });
            if is_due && *point != route[last] {
                sites.push(*point);
                last = index;
            }
        }
        let chain: Vec<_> = (first + 1..sites.len() as u32).map(|site| [site - 1, site]).collect();
        let grown = Self::on_sites(self.connector.clone(), self.scene.clone(), sites, &chain);
        grown.inherit(self, &|_, _, _| true);
        Ok(grown)
    }

    /// Walks from both ends in turn, so that the one that is walled in settles it quickly.
    fn route(&self, start: &Vector<3>, goal: &Vector<3>) -> Option<Vec<Vector<3>>> {
        let mut walks = [Walk::new(self, *start, *goal), Walk::new(self, *goal, *start)];
        loop {
            for walk in &mut walks {
                match walk.advance() {
                    Progress::Going => {}
                    Progress::Stuck => return None,
                    Progress::Arrived(route) => return Some(route),
                }
            }
        }
    }
}
