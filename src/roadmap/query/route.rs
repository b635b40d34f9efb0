//! What the guide hands on: which way to go round each obstacle, and how uncertain the robot will be there.

use super::mean::Mean;
use crate::belief::Vector;
use crate::roadmap::tuning::shaping::DIRECTION_LENGTH;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct RoutePoint {
    pub(super) position: Vector<3>,
    /// The standard deviation of the position across the way, m.
    pub(super) sigma: f64,
    /// Whether the mean must pass it: a waypoint, or a view that the guide counted on.
    pub(super) is_pinned: bool,
}

pub(super) struct Route {
    /// From the start to the goal. The straight way from each to the next is free.
    pub(super) points: Vec<RoutePoint>,
    /// The roadmap's own motions along it, for a robot that keeps to those.
    pub(super) mean: Option<Mean>,
}

impl Route {
    /// The standard deviation at the point that is nearest to a position, m.
    pub(super) fn sigma_near(&self, position: &Vector<3>) -> f64 {
        let distance = |point: &RoutePoint| (point.position - position).norm_squared();
        self.points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or(0.0, |point| point.sigma)
    }
}

/// The metres from the first point to each.
pub(super) fn distances(points: &[RoutePoint]) -> Vec<f64> {
    let mut distances = vec![0.0];
    for (index, pair) in points.windows(2).enumerate() {
        distances.push(distances[index] + (pair[1].position - pair[0].position).norm());
    }
    distances
}

/// The unit direction in which points lead away from a position, unless they all lie there.
pub(super) fn direction<'a>(from: &Vector<3>, points: impl IntoIterator<Item = &'a RoutePoint>) -> Option<Vector<3>> {
    let mut way = Vector::zeros();
    for point in points {
        way = point.position - from;
        if way.norm() >= DIRECTION_LENGTH {
            break;
        }
    }
    way.try_normalize(1e-9)
}

/// Unit directions across a way: to the left, and for a robot that flies also upwards.
pub(super) fn normals(way: &Vector<3>, dimensions: usize) -> impl Iterator<Item = Vector<3>> + use<> {
    let left = Vector::<3>::new(-way.y, way.x, 0.0).try_normalize(1e-9).unwrap_or_else(Vector::<3>::y);
    let up = (dimensions == 3).then(|| way.cross(&left).try_normalize(1e-9).unwrap_or_else(Vector::<3>::z));
    std::iter::once(left).chain(up)
}
