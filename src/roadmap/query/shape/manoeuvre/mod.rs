//! A car-like robot's way where it cannot follow the band: from its start, to its goal, and round tight corners.
//!
//! A hybrid A* (Dolgov, Thrun, Montemerlo and Diebel, 2008) grows a tree of motion primitives from each end, forwards
//! and in reverse gear. An ordinary mean trajectory joins the two trees, and others then cut the corners of the result.

mod corridor;
mod cost;
mod primitives;
mod shortcuts;
mod tree;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use corridor::Corridor;
pub(super) use cost::Caution;
use cost::Costs;
use primitives::Primitives;
use tree::{Growth, Tree};

use crate::belief::{Pose, Vector, wrap};
use crate::roadmap::Goal;
use crate::roadmap::edges::Trajectory;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::mean::Mean;
use crate::roadmap::query::search::ordered;
use crate::roadmap::tuning::manoeuvres::{EXTRA_ROUNDS, GOAL_HEADINGS, MAX_ROUNDS, ROUNDS_PER_BRIDGE};
use crate::roadmap::tuning::shaping::AT_GOAL;

/// Where a manoeuvre ends.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Place(&'a Place),
    /// At rest, and with any heading if the goal has none.
    Goal(Goal),
}

/// The cheapest way so far from one tree to the other.
struct Bridge {
    cost: f64,
    /// The vertex that it leaves, and the one that it reaches.
    ends: [usize; 2],
    trajectory: Trajectory,
}

/// A mean near the `guide` that turns no tighter than the turning radius, and keeps away from obstacles.
pub(super) fn manoeuvre(
    roadmap: &Roadmap,
    from: &Place,
    to: Target,
    guide: &[Vector<3>],
    caution: Caution,
) -> Option<Mean> {
    let ends = match to {
        Target::Place(place) => vec![place.clone()],
        Target::Goal(goal) if stands_at(roadmap, from, &goal) => {
            return Some(Mean::of(from, (roadmap.connector.ramp(from, &from.twist, 1)?, Place::at_rest(from.pose))));
        }
        Target::Goal(Goal { position, yaw, .. }) => {
            let any = || (0..GOAL_HEADINGS).map(|index| TAU * f64::from(index) / f64::from(GOAL_HEADINGS)).collect();
            let yaws: Vec<f64> = yaw.map_or_else(any, |yaw| vec![yaw]);
            yaws.into_iter().map(|yaw| Place::at_rest(Pose::at(&position, wrap(yaw)))).collect()
        }
    };
    let (costs, primitives) = (Costs::new(roadmap, caution), Primitives::new(roadmap, [from.twist, ends[0].twist]));
    let tree = |growth, roots: &[Place]| {
        Tree::new(&costs, &primitives, Corridor::new(&costs, guide, growth == Growth::FromEnd), growth, roots)
    };
    let mut trees = [tree(Growth::FromStart, std::slice::from_ref(from)), tree(Growth::FromEnd, &ends)];
    let Bridge { ends: [leaves, reaches], trajectory, .. } = bridge(&costs, &mut trees)?;

    let mut mean = Mean::starting_at(from);
    trees[0].extend(&mut mean, leaves);
    mean.push(trajectory, trees[1].place(reaches));
    trees[1].extend(&mut mean, reaches);
    Some(shortcuts::shortened(&costs, mean))
}

fn stands_at(roadmap: &Roadmap, place: &Place, goal: &Goal) -> bool {
    let plan = &roadmap.profile().settings.plan;
    let faces = goal.yaw.is_none_or(|yaw| wrap(yaw - place.pose.yaw).abs() <= AT_GOAL * plan.yaw_tolerance);
    faces && place.speed() == 0.0 && (goal.position - place.position()).norm() <= AT_GOAL * plan.goal_tolerance
}

/// Grows the trees in turn. After the first bridge it goes on for a while, in search of a cheaper one.
fn bridge(costs: &Costs, trees: &mut [Tree; 2]) -> Option<Bridge> {
    let (mut best, mut last_round) = (None::<Bridge>, MAX_ROUNDS);
    let mut offers: BinaryHeap<(Reverse<u64>, [usize; 2])> = BinaryHeap::new();
    for round in 0..MAX_ROUNDS {
        let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
        let grown = trees.each_mut().map(|tree| tree.grow(to_beat));
        if round > last_round || costs.roadmap.scene.is_overdue() || (grown == [None; 2] && offers.is_empty()) {
            break;
        }
        for (side, vertex) in grown.into_iter().enumerate() {
            let offer = vertex.and_then(|vertex| trees[side].likeliest_bridge(vertex, &trees[1 - side], to_beat));
            offers.extend(offer.map(|(cost, ends)| (ordered(cost), ends)));
        }
        if !round.is_multiple_of(ROUNDS_PER_BRIDGE) && grown != [None; 2] {
            continue;
        }
        let Some((_, ends)) = offers.pop().filter(|(cost, _)| *cost > ordered(to_beat)) else { continue };
        let (from, to) = (trees[0].place(ends[0]), trees[1].place(ends[1]));
        let Some((trajectory, cost)) = costs.solved(&from, &to) else { continue };
        let cost = trees[0].cost(ends[0]) + cost + trees[1].cost(ends[1]);
        if cost < to_beat {
            (best, last_round) = (Some(Bridge { cost, ends, trajectory }), last_round.min(round + EXTRA_ROUNDS));
        }
    }
    best
}
