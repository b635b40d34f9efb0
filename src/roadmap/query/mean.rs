//! A plan's mean, as places and the trajectories between them, before any belief is steered along it.

use crate::belief::Vector;
use crate::roadmap::edges::{Leg, Trajectory};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;

#[derive(Clone)]
pub(super) struct Mean {
    pub(super) places: Vec<Place>,
    /// From each place to the next.
    pub(super) trajectories: Vec<Trajectory>,
}

impl Mean {
    pub(super) fn starting_at(start: &Place) -> Self {
        Self { places: vec![start.clone()], trajectories: Vec::new() }
    }

    /// A mean of one trajectory.
    pub(super) fn of(start: &Place, (trajectory, end): (Trajectory, Place)) -> Self {
        Self { places: vec![start.clone(), end], trajectories: vec![trajectory] }
    }

    pub(super) fn end(&self) -> &Place {
        &self.places[self.trajectories.len()]
    }

    pub(super) fn push(&mut self, trajectory: Trajectory, to: Place) {
        self.trajectories.push(trajectory);
        self.places.push(to);
    }

    /// This mean, and then one that begins where it ends.
    pub(super) fn then(mut self, next: Self) -> Self {
        self.places.extend(next.places.into_iter().skip(1));
        self.trajectories.extend(next.trajectories);
        self
    }

    pub(super) fn legs(&self) -> Vec<Leg<'_>> {
        let pieces = self.places.windows(2).zip(&self.trajectories);
        pieces.map(|(ends, trajectory)| Leg { from: &ends[0], to: &ends[1], trajectory }).collect()
    }

    /// The position halfway along each trajectory.
    pub(super) fn middles(&self, roadmap: &Roadmap) -> impl Iterator<Item = Vector<3>> {
        self.places.iter().zip(&self.trajectories).map(|(from, trajectory)| {
            let poses = roadmap.connector.poses_along(from, trajectory);
            poses[poses.len() / 2].position()
        })
    }
}
