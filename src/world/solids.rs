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

    /// Metres along a unit direction to its surface, from outside.
    pub(crate) fn cast(&self, from: &Vector<3>, direction: &Vector<3>) -> Option<f64> {
        let (offset, along) = (self.centre - from, (self.centre - from).dot(direction));
        Some(along - (self.radius.powi(2) + along * along - offset.norm_squared()).sqrt()).filter(|&range| range >= 0.0)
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
    pub(crate) fn of(values: &[f64]) -> Self {
        Self { low: Vector::<3>::from_column_slice(&values[..3]), high: Vector::<3>::from_column_slice(&values[3..]) }
    }

    /// Zero inside.
    pub(crate) fn distance(&self, point: &Vector<3>) -> f64 {
        (self.low - point).sup(&(point - self.high)).sup(&Vector::<3>::zeros()).norm()
    }

    /// How far a point is inside the walls across the first `axes` axes. Negative outside.
    pub(super) fn depth(&self, point: &Vector<3>, axes: usize) -> f64 {
        (point - self.low).inf(&(self.high - point)).iter().take(axes).fold(f64::INFINITY, |a, &b| a.min(b))
    }

    /// Whether the segment passes through it.
    pub(super) fn blocks(&self, from: &Vector<3>, to: &Vector<3>) -> bool {
        self.crossing(from, &(to - from)).is_some_and(|(enters, _)| enters < 1.0)
    }

    /// The multiples of `way` at which a ray enters it and leaves it. One that starts inside enters at 0.
    pub(crate) fn crossing(&self, from: &Vector<3>, way: &Vector<3>) -> Option<(f64, f64)> {
        let (mut enters, mut leaves) = (0.0f64, f64::INFINITY);
        for axis in 0..3 {
            if way[axis] == 0.0 && (self.low[axis]..=self.high[axis]).contains(&from[axis]) {
                continue;
            }
            let [a, b] = [self.low, self.high].map(|face| (face[axis] - from[axis]) / way[axis]);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        (enters < leaves).then_some((enters, leaves))
    }
}

/// The distance from a point to the nearest point of a segment.
pub(crate) fn distance_to_segment(point: &Vector<3>, from: &Vector<3>, to: &Vector<3>) -> f64 {
    let along = to - from;
    let share = ((point - from).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (from + along * share - point).norm()
}
