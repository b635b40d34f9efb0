//! The heuristic of a manoeuvre: the cost along a route that ignores the turning radius, and of getting onto that
//! route.

use super::cost::Costs;
use crate::belief::{Pose, Vector, wrap};
use crate::roadmap::tuning::manoeuvres::ALIGNMENT;

/// The points of that route, in the order in which one tree passes them.
pub(super) struct Corridor {
    marks: Vec<Mark>,
    radius: f64,
}

#[derive(Clone, Copy)]
struct Mark {
    position: Vector<3>,
    /// Of a robot that drives the route forwards, rad.
    heading: f64,
    /// The cost and the length from here to the last mark.
    remaining: f64,
    length: f64,
}

impl Corridor {
    pub(super) fn new(costs: &Costs, route: &[Vector<3>], is_reversed: bool) -> Self {
        let (lattice, last) = (&costs.lattice, route.len() - 1);
        let span = (0.5 * costs.radius / (route[1] - route[0]).norm()).ceil().min(last as f64) as usize;
        let mark = |index: usize| {
            let way = route[(index + span).min(last)] - route[index.saturating_sub(span)];
            Mark { position: route[index], heading: way.y.atan2(way.x), remaining: 0.0, length: 0.0 }
        };
        let mut marks = Vec::from_iter((0..=last).map(mark));
        if is_reversed {
            marks.reverse();
        }
        for index in (0..last).rev() {
            let (here, Mark { position: next, remaining, length, .. }) = (marks[index].position, marks[index + 1]);
            marks[index].length = length + (next - here).norm();
            let gap = lattice.scene.gap(&here).max(0.25 * lattice.pitch);
            marks[index].remaining = remaining + (next - here).norm() * costs.per_metre(&here, gap);
        }
        Self { marks, radius: costs.radius }
    }

    /// The nearest mark to a pose that is reached from mark `from` without moving away from the pose, and the likely
    /// cost from the pose on.
    pub(super) fn estimate(&self, pose: &Pose, mut from: usize) -> (usize, f64) {
        let distance =
            |index: usize| self.marks.get(index).map_or(f64::INFINITY, |mark| (mark.position - pose.position()).norm());
        // Where the route bends, the next mark alone may be further off.
        while let Some(nearer) =
            [from + 1, from + 3, from.wrapping_sub(1)].into_iter().find(|&index| distance(index) < distance(from))
        {
            from = nearer;
        }
        let Mark { heading, remaining, .. } = self.marks[from];
        (from, remaining + distance(from) + ALIGNMENT * self.radius * wrap(pose.yaw - heading).abs())
    }

    /// The length of the route from a mark on, m.
    pub(super) fn length_from(&self, mark: usize) -> f64 {
        self.marks[mark].length
    }
}
