//! A query in the form that the rounds take.

use super::constraint::ChanceConstraint;
use crate::roadmap::Goal;
use crate::roadmap::nodes::Place;

/// A query whose values are finite, and whose start, waypoints and goal are free.
pub(super) struct CheckedQuery {
    pub(super) start: Place,
    pub(super) vias: Vec<Goal>,
    pub(super) goal: Goal,
    pub(super) constraint: ChanceConstraint,
    /// The numbers of the start and the goal, where they are a user's own nodes.
    pub(super) nodes: Option<[usize; 2]>,
}

impl CheckedQuery {
    /// The part up to the first waypoint, or with none the whole.
    pub(super) fn to_first_waypoint(&self) -> Self {
        let goal = self.vias.first().copied().unwrap_or(self.goal);
        Self { start: self.start.clone(), vias: Vec::new(), goal, ..*self }
    }
}
