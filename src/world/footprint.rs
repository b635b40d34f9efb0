//! The outline of a robot: a disc, or a polygon.

use crate::belief::Vector;

/// The most corners of a polygon.
const MAX_CORNERS: usize = 64;
/// The farthest that a corner may lie from the robot's origin, m.
const MAX_REACH: f64 = 100.0;
/// The distance between the points at which a polygon's outline is tested, m. A long outline gets no more than so many.
const SAMPLING: (f64, f64) = (0.02, 400.0);

/// An outline in the robot's own frame.
#[derive(Debug, Clone)]
pub(crate) struct Footprint {
    /// None for a disc.
    corners: Vec<Vector<2>>,
    /// The radii of the largest disc about the origin that lies inside it, and of the smallest that holds it.
    inner: f64,
    outer: f64,
    /// Points along a polygon's outline, at most `pitch` apart.
    samples: Vec<Vector<2>>,
    pitch: f64,
    /// From the floor to the robot's top, m.
    height: f64,
}

impl Footprint {
    pub(crate) fn disc(radius: f64) -> Self {
        Self {
            corners: Vec::new(),
            inner: radius,
            outer: radius,
            samples: Vec::new(),
            pitch: 0.0,
            height: f64::INFINITY,
        }
    }

    pub(crate) fn with_height(self, height: f64) -> Self {
        Self { height, ..self }
    }

    pub(crate) fn height(&self) -> f64 {
        self.height
    }

    /// From x and y of each corner in turn, or else what is wrong with them. The last corner may repeat the first.
    pub(crate) fn polygon(coordinates: &[f64]) -> Result<Self, String> {
        if !coordinates.len().is_multiple_of(2) || !coordinates.iter().all(|value| value.abs() <= MAX_REACH) {
            return Err(format!("must be pairs of x and y, each finite and within {MAX_REACH} m"));
        }
        let mut corners: Vec<_> = coordinates.chunks(2).map(Vector::<2>::from_column_slice).collect();
        corners.dedup();
        if corners.len() > 1 && corners.first() == corners.last() {
            corners.pop();
        }
        if !(3..=MAX_CORNERS).contains(&corners.len()) {
            return Err(format!("has {} distinct points, but a polygon needs 3 to {MAX_CORNERS}", corners.len()));
        }
        let mut polygon = Self { corners, ..Self::disc(0.0) };
        let sides: Vec<_> = polygon.sides().collect();
        for (first, second) in
            (0..sides.len()).flat_map(|first| (first + 2..sides.len()).map(move |second| (first, second)))
        {
            if (second + 1) % sides.len() != first && meet(sides[first], sides[second]) {
                return Err(format!("crosses itself, on the sides after points {} and {}", first + 1, second + 1));
            }
        }
        if sides.iter().map(|[from, to]| from.perp(to)).sum::<f64>().abs() < 1e-6 {
            return Err("has no area: its points lie on one line".into());
        }
        polygon.pitch = SAMPLING.0.max(sides.iter().map(|[from, to]| (to - from).norm()).sum::<f64>() / SAMPLING.1);
        for [from, to] in sides {
            let count = ((to - from).norm() / polygon.pitch).ceil();
            polygon.samples.extend((0..count as usize).map(|step| from.lerp(&to, step as f64 / count)));
        }
        polygon.inner = (-polygon.distance(&Vector::<2>::zeros())).max(0.0);
        polygon.outer = polygon.corners.iter().map(Vector::<2>::norm).fold(0.0, f64::max);
        Ok(polygon)
    }

    #[inline]
    pub(crate) fn is_polygon(&self) -> bool {
        !self.corners.is_empty()
    }

    /// The radius of the largest disc about the origin that lies inside it, m.
    #[inline]
    pub(crate) fn inner(&self) -> f64 {
        self.inner
    }

    /// The radius of the disc that it sweeps in a turn on the spot, m.
    #[inline]
    pub(crate) fn outer(&self) -> f64 {
        self.outer
    }

    fn sides(&self) -> impl Iterator<Item = [Vector<2>; 2]> {
        self.corners.iter().zip(self.corners.iter().cycle().skip(1)).map(|(from, to)| [*from, *to])
    }

    /// Metres from the outline to a point in the robot's frame. Negative inside.
    pub(crate) fn distance(&self, point: &Vector<2>) -> f64 {
        if !self.is_polygon() {
            return point.norm() - self.outer;
        }
        let (mut squared, mut is_inside) = (f64::INFINITY, false);
        for [from, to] in self.sides() {
            let (along, offset) = (to - from, point - from);
            squared = squared
                .min((offset - along * (offset.dot(&along) / along.norm_squared()).clamp(0.0, 1.0)).norm_squared());
            is_inside ^= (from.y > point.y) != (to.y > point.y) && (along.perp(&offset) > 0.0) == (along.y > 0.0);
        }
        if is_inside { -squared.sqrt() } else { squared.sqrt() }
    }

    /// The outermost point of the outline along a unit direction from the origin, to within a millimetre.
    pub(crate) fn edge_towards(&self, direction: &Vector<2>) -> Vector<2> {
        let mut range = self.outer;
        while range > 0.0 && self.distance(&(direction * range)) > 1e-3 {
            range -= self.distance(&(direction * range));
        }
        direction * range.max(0.0)
    }

    /// Metres between the robot at a pose and the nearest obstacle, given the `clearance` of any point. It is 0 or
    /// less where they touch. Far from any obstacle it is only a lower bound.
    #[inline]
    pub(crate) fn gap(&self, position: &Vector<3>, yaw: f64, clearance: impl Fn(&Vector<3>) -> f64) -> f64 {
        let middle = clearance(position);
        if !self.is_polygon() || middle > 2.5 * self.outer {
            return middle - self.outer;
        }
        let (turn, mut least, mut index) = (nalgebra::UnitComplex::new(yaw), middle - self.inner, 0);
        while let Some(sample) = self.samples.get(index) {
            // An obstacle between two samples may be half a pitch nearer.
            let gap = clearance(&(position + (turn * sample).push(0.0))) - 0.5 * self.pitch;
            least = least.min(gap);
            index += 1 + ((gap - least) / self.pitch) as usize;
        }
        least
    }
}

/// Whether two segments have a point in common.
fn meet([a, b]: [Vector<2>; 2], [c, d]: [Vector<2>; 2]) -> bool {
    let straddles = |from: Vector<2>, to: Vector<2>, p: Vector<2>, q: Vector<2>| {
        (to - from).perp(&(p - from)) * (to - from).perp(&(q - from)) <= 0.0
    };
    let boxes_meet =
        (0..2).all(|axis| a[axis].min(b[axis]) <= c[axis].max(d[axis]) && c[axis].min(d[axis]) <= a[axis].max(b[axis]));
    boxes_meet && straddles(a, b, c, d) && straddles(c, d, a, b)
}
