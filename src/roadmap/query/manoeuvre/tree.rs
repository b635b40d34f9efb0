//! One half of the hybrid A*. It keeps exact poses, and expands only the cheapest in each cell of position, heading and
//! gear.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use rustc_hash::{FxHashMap, FxHashSet};

use super::corridor::Corridor;
use super::cost::Costs;
use super::primitives::Primitives;
use crate::belief::{Pose, wrap};
use crate::roadmap::nodes::Place;
use crate::roadmap::query::priority::ordered;
use crate::roadmap::query::route::Route;
use crate::roadmap::tuning::manoeuvres::{BRIDGE_SAMPLE, CELL_PRIMITIVES, MANOEUVRE_HEURISTIC_WEIGHT};

/// A tree from the end grows backwards in time. The value is the index of its roots' velocity.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Growth {
    FromStart = 0,
    FromEnd = 1,
}

struct Vertex {
    pose: Pose,
    /// An index into [`Primitives::velocities`].
    velocity: usize,
    /// Between it and its root.
    cost: f64,
    /// The nearest mark of the corridor.
    mark: usize,
    /// The vertex towards the root, and the index of the primitive between the two.
    parent: Option<(usize, usize)>,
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

pub(super) struct Tree<'a> {
    costs: &'a Costs<'a>,
    primitives: &'a Primitives,
    corridor: Corridor,
    growth: Growth,
    /// By the velocity that they grow from.
    branchings: Vec<Vec<Branching>>,
    vertices: Vec<Vertex>,
    frontier: BinaryHeap<(Reverse<u64>, usize)>,
    closed: FxHashSet<[i32; 4]>,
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
        let (vertices, frontier, closed, squares) = Default::default();
        let mut tree = Self { costs, primitives, corridor, growth, branchings, vertices, frontier, closed, squares };
        for root in roots.iter().filter(|root| costs.lattice.scene.gap_at(&root.pose) > 0.0) {
            tree.add(Vertex { pose: root.pose, velocity: growth as usize, cost: 0.0, mark: 0, parent: None });
        }
        tree
    }

    pub(super) fn place(&self, vertex: usize) -> Place {
        let Vertex { pose, velocity, .. } = self.vertices[vertex];
        Place { twist: self.primitives.velocities[velocity], ..Place::at_rest(Pose { yaw: wrap(pose.yaw), ..pose }) }
    }

    pub(super) fn cost(&self, vertex: usize) -> f64 {
        self.vertices[vertex].cost
    }

    /// Expands the most promising vertex that may lead to a cost under `to_beat`, and returns it.
    pub(super) fn grow(&mut self, to_beat: f64) -> Option<usize> {
        let index = loop {
            let (_, index) = self.frontier.pop()?;
            let Vertex { pose, velocity, cost, mark, .. } = self.vertices[index];
            if cost + self.corridor.length_from(mark) < to_beat && self.closed.insert(self.cell(&pose, velocity)) {
                break index;
            }
        };
        let Vertex { pose, velocity, cost, mark, .. } = self.vertices[index];
        self.squares.entry(self.square(&pose)).or_default().push(index);
        let frame = pose.isometry();
        let place = |step: &Pose| {
            let at = frame.transform_point(&step.position().xy().into());
            Pose::planar(at.x, at.y, pose.yaw + step.yaw)
        };
        let child = |branching: &Branching| {
            let end = Some(place(branching.poses.last()?))
                .filter(|end| !self.closed.contains(&self.cell(end, branching.velocity)))?;
            let cost = cost + branching.cost + self.costs.of_obstacles(branching.poses.iter().map(place))?;
            Some(Vertex {
                pose: end,
                velocity: branching.velocity,
                cost,
                mark,
                parent: Some((index, branching.primitive)),
            })
        };
        for child in Vec::from_iter(self.branchings[velocity].iter().filter_map(child)) {
            self.add(child);
        }
        Some(index)
    }

    fn add(&mut self, vertex: Vertex) {
        let (mark, remaining) = self.corridor.estimate(&vertex.pose, vertex.mark);
        self.frontier.push((ordered(vertex.cost + MANOEUVRE_HEURISTIC_WEIGHT * remaining), self.vertices.len()));
        self.vertices.push(Vertex { mark, ..vertex });
    }

    fn cell(&self, pose: &Pose, velocity: usize) -> [i32; 4] {
        let (side, speed) = (CELL_PRIMITIVES * self.primitives.length, self.primitives.velocities[velocity].x);
        let sector = (pose.yaw.rem_euclid(TAU) * self.costs.radius / side) as i32;
        [
            (pose.x / side).floor() as i32,
            (pose.y / side).floor() as i32,
            sector,
            i32::from(speed > 0.0) - i32::from(speed < 0.0),
        ]
    }

    fn square(&self, pose: &Pose) -> [i32; 2] {
        [pose.x, pose.y].map(|at| (at / self.costs.longest_bridge()).floor() as i32)
    }

    /// The likely cost of the cheapest whole way over a bridge between a vertex and the other tree, if that is under
    /// `to_beat`, with the vertices that the bridge leaves and reaches.
    pub(super) fn likeliest_bridge(&self, vertex: usize, other: &Self, to_beat: f64) -> Option<(f64, [usize; 2])> {
        let (here, [x, y]) = (&self.vertices[vertex], self.square(&self.vertices[vertex].pose));
        let squares = (0..9).filter_map(|index| other.squares.get(&[x + index % 3 - 1, y + index / 3 - 1]));
        // The first vertices of a square are its cheapest, and the last are the furthest along.
        let sample = squares.flat_map(|all| all.iter().step_by(all.len().div_ceil(BRIDGE_SAMPLE)));
        let mut best = (to_beat, None);
        for &index in sample {
            let (there, mut ends) = (&other.vertices[index], [vertex, index]);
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

    /// Adds the way between a vertex and its root to a route, in the order of time.
    pub(super) fn extend(&self, route: &mut Route, mut vertex: usize) {
        let mut legs = Vec::new();
        while let Some((parent, primitive)) = self.vertices[vertex].parent {
            legs.push((primitive, if self.growth == Growth::FromStart { vertex } else { parent }));
            vertex = parent;
        }
        if self.growth == Growth::FromStart {
            legs.reverse();
        }
        for (primitive, to) in legs {
            route.push(self.primitives.all[primitive].trajectory.clone(), self.place(to), 0);
        }
    }
}
