//! The part of the map frame that a picture shows, and its scale.

use std::ops::Range;

use crate::Vector;

/// The most pixels across and down that the world takes.
const ROOM: [f64; 2] = [1200.0, 1000.0];

/// A rectangle of the map frame at one scale on both axes.
pub(super) struct Frame {
    /// The map coordinates of the top left corner.
    corner: Vector<2>,
    /// Pixels per metre.
    pub scale: f64,
    pub size: [u32; 2],
}

impl Frame {
    /// The frame that shows all of `points` with a margin.
    pub(super) fn around(points: impl Iterator<Item = Vector<2>>) -> Self {
        let corners = points.filter(|point| point.iter().all(|value| value.abs() < 1e12)).map(|point| (point, point));
        let (low, high) = corners.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).unwrap_or_default();
        let span = (high - low).add_scalar(0.05 * (high - low).max()).map(|side| side.max(1.0));
        let scale = (ROOM[0] / span.x).min(ROOM[1] / span.y);
        let size = Vector::<2>::new((span.x * scale).max(480.0), (span.y * scale).max(160.0)).map(f64::round);
        let corner = (low + high) / 2.0 + Vector::<2>::new(-size.x, size.y) / (2.0 * scale);
        Self { corner, scale, size: [size.x as u32, size.y as u32] }
    }

    /// Along x and along y.
    pub(super) fn ranges(&self) -> [Range<f64>; 2] {
        let far = self.point(self.size[0].into(), self.size[1].into());
        [self.corner.x..far.x, far.y..self.corner.y]
    }

    /// The nearest point inside the frame, unless this one is not finite.
    pub(super) fn clamped(&self, point: &Vector<2>) -> Option<(f64, f64)> {
        let [x, y] = self.ranges();
        (point.x.is_finite() && point.y.is_finite())
            .then(|| (point.x.clamp(x.start, x.end), point.y.clamp(y.start, y.end)))
    }

    /// The map coordinates of a place that is given in pixels from the frame's corner.
    pub(super) fn point(&self, across: f64, down: f64) -> Vector<2> {
        self.corner + Vector::<2>::new(across, -down) / self.scale
    }
}
