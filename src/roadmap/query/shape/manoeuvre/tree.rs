//! One half of the hybrid A*. It keeps exact poses, and expands only the cheapest in each cell of position, heading and
//! gear.

use std::f64::consts::TAU;

use rustc_hash::{FxHashMap, FxHashSet};

use super::corridor::Corridor;
use super::cost::Costs;
use super::primitives::Primitives;
use crate::belief::{Pose, Twist, wrap};
use crate::roadmap::nodes::Place;
use crate::roadmap::query::mean::Mean;
use crate::roadmap::query::search::{Search, Space};
use crate::roadmap::tuning::manoeuvres::{BRIDGE_SAMPLE, CELL_PRIMITIVES, MANOEUVRE_HEURISTIC_WEIGHT};

/// A tree from the end grows backwards in time. The value is the index of its roots' velocity.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Growth {
    FromStart = 0,
    FromEnd = 1,
}

#[derive(Clone, Copy)]
struct Vertex {
    pose: Pose,
    /// An index into [`Primitives::velocities`].
    velocity: usize,
    /// Between it and its root.
    cost: f64,
    /// The nearest mark of the corridor.
    mark: usize,
    /// The index of the primitive between it and its parent. A root has none.
    primitive: usize,
}

/// A primitive as this tree takes it.
struct Branching {
    primitive: usize,
    /// The index of the velocity at its far end.
    velocity: usize,
    /// From the near end to the far one, in the frame of the near one.
    poses: Vec<Pose>,
    cost: f64,
}

/// The poses that primitives reach.
struct Poses<'a> {
    costs: &'a Costs<'a>,
    corridor: Corridor,
    /// By the velocity that they grow from.
    branchings: Vec<Vec<Branching>>,
    velocities: &'a [Twist],
    /// The side of a cell, m.
    side: f64,
    closed: FxHashSet<[i32; 4]>,
    /// The cost of the cheapest whole way so far.
    to_beat: f64,
}

pub(super) struct Tree<'a> {
    costs: &'a Costs<'a>,
    primitives: &'a Primitives,
    growth: Growth,
    search: Search<Poses<'a>>,
    /// Expanded vertices, in squares as wide as the longest bridge.
    squares: FxHashMap<[i32; 2], Vec<usize>>,
}

impl<'a> Tree<'a> {
    pub(super) fn new(
        costs: &'a Costs,
        primitives: &'a Primitives,
        corridor: Corridor,
        growth: Growth,
        roots: &[Place],
    ) -> Self {
        let mut branchings = Vec::from_iter(primitives.velocities.iter().map(|_| Vec::new()));
        for (index, primitive) in primitives.all.iter().enumerate() {
            let (ends, mut poses) = (primitive.ends, primitive.poses.clone());
            let last = poses[poses.len() - 1];
            let place = |pose, end: usize| Place { twist: primitives.velocities[end], ..Place::at_rest(pose) };
            let cost = costs.of_motion(&poses, [&place(poses[0], ends[0]), &place(last, ends[1])]);
            if growth == Growth::FromEnd {
                poses = poses.iter().rev().map(|pose| pose.seen_from(&last)).collect();
            }
            let (near, far) = (ends[growth as usize], ends[1 - growth as usize]);
            if far > 1 {
                branchings[near].push(Branching { primitive: index, velocity: far, poses, cost });
            }
        }
        let (velocities, side) = (&primitives.velocities, CELL_PRIMITIVES * primitives.length);
        let poses = Poses {
            costs,
            corridor,
            branchings,
            velocities,
            side,
            closed: FxHashSet::default(),
            to_beat: f64::INFINITY,
        };
        let free = roots.iter().filter(|root| costs.lattice.scene.gap_at(&root.pose) > 0.0);
        let root = |root: &Place| {
            poses.ranked(Vertex { pose: root.pose, velocity: growth as usize, cost: 0.0, mark: 0, primitive: 0 })
        };
        let roots = Vec::from_iter(free.map(root));
        Self { costs, primitives, growth, search: Search::new(poses, roots), squares: FxHashMap::default() }
    }

    pub(super) fn place(&self, vertex: usize) -> Place {
        let Vertex { pose, velocity, .. } = *self.search.node(vertex);
        Place { twist: self.primitives.velocities[velocity], ..Place::at_rest(Pose { yaw: wrap(pose.yaw), ..pose }) }
    }

    pub(super) fn cost(&self, vertex: usize) -> f64 {
        self.search.node(vertex).cost
    }

    /// Expands the most promising vertex that may lead to a cost under `to_beat`, and returns it.
    pub(super) fn grow(&mut self, to_beat: f64) -> Option<usize> {
        self.search.space.to_beat = to_beat;
        let vertex = self.search.advance()?;
        self.squares.entry(self.square(&self.search.node(vertex).pose)).or_default().push(vertex);
        Some(vertex)
    }

    fn square(&self, pose: &Pose) -> [i32; 2] {
        [pose.x, pose.y].map(|at| (at / self.costs.longest_bridge()).floor() as i32)
    }

    /// The likely cost of the cheapest whole way over a bridge between a vertex and the other tree, if that is under
    /// `to_beat`, with the vertices that the bridge leaves and reaches.
    pub(super) fn likeliest_bridge(&self, vertex: usize, other: &Self, to_beat: f64) -> Option<(f64, [usize; 2])> {
        let (here, [x, y]) = (self.search.node(vertex), self.square(&self.search.node(vertex).pose));
        let squares = (0..9).filter_map(|index| other.squares.get(&[x + index % 3 - 1, y + index / 3 - 1]));
        // The first vertices of a square are its cheapest, and the last are the furthest along.
        let sample = squares.flat_map(|all| all.iter().step_by(all.len().div_ceil(BRIDGE_SAMPLE)));
        let mut best = (to_beat, None);
        for &index in sample {
            let (there, mut ends) = (other.search.node(index), [vertex, index]);
            let mut moving = [here, there].map(|end| (&end.pose, &self.primitives.velocities[end.velocity]));
            if self.growth == Growth::FromEnd {
                moving.reverse();
                ends.reverse();
            }
            let bridge =
                (here.cost + there.cost < best.0).then(|| self.costs.estimated(moving[0], moving[1])).flatten();
            let Some(cost) = bridge.map(|bridge| here.cost + bridge + there.cost).filter(|cost| *cost < best.0) else {
                continue;
            };
            if self.costs.lattice.scene.is_clear(&here.pose.position(), &there.pose.position(), 0.0) {
                best = (cost, Some(ends));
            }
        }
        Some((best.0, best.1?))
    }

    /// Adds the way between a vertex and its root to a mean, in the order of time.
    pub(super) fn extend(&self, mean: &mut Mean, vertex: usize) {
        let path = self.search.path(vertex);
        let trajectory = |child: usize| self.primitives.all[self.search.node(child).primitive].trajectory.clone();
        match self.growth {
            Growth::FromStart => path[1..].iter().for_each(|child| mean.push(trajectory(*child), self.place(*child))),
            Growth::FromEnd => {
                path.windows(2).rev().for_each(|pair| mean.push(trajectory(pair[1]), self.place(pair[0])))
            }
        }
    }
}

impl Poses<'_> {
    /// The vertex with its nearest mark, and its priority.
    fn ranked(&self, vertex: Vertex) -> (f64, Vertex) {
        let (mark, remaining) = self.corridor.estimate(&vertex.pose, vertex.mark);
        (vertex.cost + MANOEUVRE_HEURISTIC_WEIGHT * remaining, Vertex { mark, ..vertex })
    }

    fn cell(&self, pose: &Pose, velocity: usize) -> [i32; 4] {
        let speed = self.velocities[velocity].x;
        let sector = (pose.yaw.rem_euclid(TAU) * self.costs.radius / self.side) as i32;
        let [column, row] = [pose.x, pose.y].map(|at| (at / self.side).floor() as i32);
        [column, row, sector, i32::from(speed > 0.0) - i32::from(speed < 0.0)]
    }
}

impl Space for Poses<'_> {
    type Node = Vertex;

    fn close(&mut self, vertex: &Vertex) -> bool {
        vertex.cost + self.corridor.length_from(vertex.mark) < self.to_beat
            && self.closed.insert(self.cell(&vertex.pose, vertex.velocity))
    }

    fn expand(&mut self, parent: &Vertex, offer: &mut impl FnMut(f64, Vertex)) {
        let frame = parent.pose.isometry();
        let place = |step: &Pose| {
            let at = frame.transform_point(&step.position().xy().into());
            Pose::planar(at.x, at.y, parent.pose.yaw + step.yaw)
        };
        let child = |Branching { primitive, velocity, poses, cost }: &Branching| {
            let pose = Some(place(poses.last()?)).filter(|end| !self.closed.contains(&self.cell(end, *velocity)))?;
            let cost = parent.cost + cost + self.costs.of_obstacles(poses.iter().map(place))?;
            Some(self.ranked(Vertex { pose, velocity: *velocity, cost, mark: parent.mark, primitive: *primitive }))
        };
        self.branchings[parent.velocity].iter().filter_map(child).for_each(|(priority, child)| offer(priority, child));
    }
}
