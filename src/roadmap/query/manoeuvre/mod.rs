//! Nodes for a car-like robot where the roadmap has no edge that it can drive: from its start, to its goal, and round
//! corners that are too tight.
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

use super::priority::ordered;
use super::refusal::Refusal;
use super::route::Route;
use crate::belief::{Pose, wrap};
use crate::roadmap::Goal;
use crate::roadmap::edges::Trajectory;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::joins::AT_GOAL;
use crate::roadmap::tuning::manoeuvres::{
    EXTRA_ROUNDS, GOAL_HEADINGS, LIKELY_ARCS, MAX_ROUNDS, ROUNDS_PER_BRIDGE, RUN_UP_RADII,
};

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

impl Roadmap {
    /// Whether queries add manoeuvres. Between a user's own nodes they do not.
    pub(super) fn manoeuvres(&self) -> bool {
        self.profile().layout.capabilities.is_car_like() && !self.has_own_nodes()
    }

    /// A route that turns no tighter than the turning radius, and keeps away from obstacles.
    pub(super) fn manoeuvre(&self, from: &Place, to: Target, caution: Caution) -> Result<Route, Refusal> {
        let ends = match to {
            Target::Place(place) => vec![place.clone()],
            Target::Goal(goal) if self.stands_at(from, &goal) => return self.stay(from),
            Target::Goal(Goal { position, yaw, .. }) => {
                let any =
                    || (0..GOAL_HEADINGS).map(|index| TAU * f64::from(index) / f64::from(GOAL_HEADINGS)).collect();
                let yaws: Vec<f64> = yaw.map_or_else(any, |yaw| vec![yaw]);
                yaws.into_iter().map(|yaw| Place::at_rest(Pose::at(&position, wrap(yaw)))).collect()
            }
        };
        let costs = Costs::new(self, caution);
        let guide = costs.lattice.forwards(&from.position(), &ends[0].position())?;
        let primitives = Primitives::new(self, [from.twist, ends[0].twist]);
        let tree = |growth, roots: &[Place]| {
            Tree::new(&costs, &primitives, Corridor::new(&costs, &guide, growth == Growth::FromEnd), growth, roots)
        };
        let mut trees = [tree(Growth::FromStart, std::slice::from_ref(from)), tree(Growth::FromEnd, &ends)];
        let Bridge { ends: [leaves, reaches], trajectory, .. } =
            self.bridge(&costs, &mut trees).ok_or(Refusal::NoPath)?;

        let mut route = Route::starting_at(from);
        trees[0].extend(&mut route, leaves);
        route.push(trajectory, trees[1].place(reaches), 0);
        trees[1].extend(&mut route, reaches);
        Ok(shortcuts::shortened(&costs, route))
    }

    fn stands_at(&self, place: &Place, goal: &Goal) -> bool {
        let plan = &self.profile().settings.plan;
        let faces = goal.yaw.is_none_or(|yaw| wrap(yaw - place.pose.yaw).abs() <= AT_GOAL * plan.yaw_tolerance);
        faces && place.speed() == 0.0 && (goal.position - place.position()).norm() <= AT_GOAL * plan.goal_tolerance
    }

    fn stay(&self, place: &Place) -> Result<Route, Refusal> {
        let mut route = Route::starting_at(place);
        route.push(self.connector.ramp(place, &place.twist, 1).ok_or(Refusal::NoPath)?, Place::at_rest(place.pose), 0);
        Ok(route)
    }

    /// Grows the trees in turn. After the first bridge it goes on for a while, in search of a cheaper one.
    fn bridge(&self, costs: &Costs, trees: &mut [Tree; 2]) -> Option<Bridge> {
        let (mut best, mut last_round) = (None::<Bridge>, MAX_ROUNDS);
        let mut offers: BinaryHeap<(Reverse<u64>, [usize; 2])> = BinaryHeap::new();
        for round in 0..MAX_ROUNDS {
            let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
            let grown = trees.each_mut().map(|tree| tree.grow(to_beat));
            if round > last_round || self.scene.is_overdue() || (grown == [None; 2] && offers.is_empty()) {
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
}

/// About what a manoeuvre between two places costs the roadmap's search: their distance, and an arc for their turn.
pub(super) fn likely_cost(profile: &Profile, from: &Place, to: &Place) -> f64 {
    let arc = profile.turning_radius * wrap(to.pose.yaw - from.pose.yaw).abs();
    ((to.position() - from.position()).norm() + LIKELY_ARCS * arc) * profile.cost_per_metre()
}

/// Which steps of a path become manoeuvres: those that are `open`, and enough beside them to leave room for the turn.
pub(super) fn with_run_ups(profile: &Profile, steps: &[[&Place; 2]], is_open: &[bool]) -> Vec<bool> {
    let mut is_manoeuvred = is_open.to_vec();
    let mut sweep = |order: &mut dyn Iterator<Item = usize>| {
        order.fold(f64::INFINITY, |since_open, index| {
            is_manoeuvred[index] |= since_open < RUN_UP_RADII * profile.turning_radius;
            let [from, to] = steps[index];
            if is_open[index] { 0.0 } else { since_open + (to.position() - from.position()).norm() }
        })
    };
    sweep(&mut (0..steps.len()));
    sweep(&mut (0..steps.len()).rev());
    is_manoeuvred
}
