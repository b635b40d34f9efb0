//! A path as places and the mean trajectories between them, before any belief is steered along it.

use std::ops::Range;

use crate::roadmap::Goal;
use crate::roadmap::edges::{EvaluatedPlan, Leg, Trajectory};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;

#[derive(Clone)]
pub(super) struct Route {
    pub(super) places: Vec<Place>,
    /// From each place to the next, with the level that it ends on.
    pub(super) trajectories: Vec<(Trajectory, usize)>,
}

impl Route {
    pub(super) fn starting_at(start: &Place) -> Self {
        Self { places: vec![start.clone()], trajectories: Vec::new() }
    }

    pub(super) fn end(&self) -> &Place {
        &self.places[self.trajectories.len()]
    }

    pub(super) fn push(&mut self, trajectory: Trajectory, to: Place, level: usize) {
        self.trajectories.push((trajectory, level));
        self.places.push(to);
    }

    /// Goes on along a route that begins where this one ends.
    pub(super) fn append(&mut self, next: Self) {
        self.places.extend(next.places.into_iter().skip(1));
        self.trajectories.extend(next.trajectories);
    }

    /// The range may run past the end.
    pub(super) fn legs(&self, range: Range<usize>) -> Vec<Leg<'_>> {
        let leg = |at: usize| {
            let (trajectory, level) = &self.trajectories[at];
            Leg { from: &self.places[at], to: &self.places[at + 1], trajectory, level: *level }
        };
        range.take_while(|at| *at < self.trajectories.len()).map(leg).collect()
    }

    /// Steers the start's belief along it, and judges the result.
    pub(super) fn evaluate(&self, roadmap: &Roadmap, goal: Goal) -> Option<EvaluatedPlan> {
        roadmap.connector.assemble(&roadmap.scene, &self.legs(0..usize::MAX), goal)
    }
}
