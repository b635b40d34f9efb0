//! Spheres and boxes.

use crate::belief::Vector;

/// A ball-shaped obstacle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sphere {
    pub(crate) centre: Vector<3>,
    pub(crate) radius: f64,
}

impl Sphere {
    /// From [x, y, z, radius].
    pub(super) fn of(values: &[f64]) -> Self {
        Self { centre: Vector::<3>::from_column_slice(&values[..3]), radius: values[3] }
    }

    /// Negative inside.
    pub(super) fn distance(&self, point: &Vector<3>) -> f64 {
        (point - self.centre).norm() - self.radius
    }

    /// Whether the segment passes through it.
    pub(super) fn blocks(&self, from: &Vector<3>, to: &Vector<3>) -> bool {
        distance_to_segment(&self.centre, from, to) < self.radius
    }
}

/// A box along the map's axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Cuboid {
    pub(crate) low: Vector<3>,
    pub(crate) high: Vector<3>,
}

impl Cuboid {
    /// From the lowest corner, then the highest.
    pub(super) fn of(values: &[f64]) -> Self {
        Self { low: Vector::<3>::from_column_slice(&values[..3]), high: Vector::<3>::from_column_slice(&values[3..]) }
    }

    /// Zero inside.
    pub(super) fn distance(&self, point: &Vector<3>) -> f64 {
        (self.low - point).sup(&(point - self.high)).sup(&Vector::<3>::zeros()).norm()
    }

    /// How far a point is inside the walls across the first `axes` axes. Negative outside.
    pub(super) fn depth(&self, point: &Vector<3>, axes: usize) -> f64 {
        (point - self.low).inf(&(self.high - point)).iter().take(axes).fold(f64::INFINITY, |a, &b| a.min(b))
    }

    /// Whether the segment passes through it.
    pub(super) fn blocks(&self, from: &Vector<3>, to: &Vector<3>) -> bool {
        let (mut enters, mut leaves) = (0.0f64, 1.0f64);
        for axis in 0..3 {
            let [a, b] = [self.low, self.high].map(|face| (face[axis] - from[axis]) / (to[axis] - from[axis]));
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        enters < leaves
    }
}

/// The distance from a point to the nearest point of a segment.
pub(crate) fn distance_to_segment(point: &Vector<3>, from: &Vector<3>, to: &Vector<3>) -> f64 {
    let along = to - from;
    let share = ((point - from).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (from + along * share - point).norm()
}
