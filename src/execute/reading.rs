//! Measurements that have been checked, and what each says about a pose.

use crate::belief::{Matrix, Pose, Twist, Vector, square_root, turned, wrap};
use crate::model::Layout;
use crate::model::sensor::range_bearing::Sighting;
use crate::settings::RangeBearingSettings;

/// The variance that marks a fix as holding no heading, rad².
pub(crate) const NO_HEADING: f64 = 1e6;

/// Two landmarks closer together than this give no heading, m.
const MIN_BASELINE: f64 = 0.5;

/// One landmark, as the sensor saw it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sight {
    /// The landmark's index in the world.
    pub(crate) landmark: usize,
    /// Where the map has it.
    pub(crate) place: Vector<3>,
    /// Its range, bearing and elevation.
    pub(crate) seen: Vector<3>,
}

/// A finite measurement, with its defaults filled in and its landmarks looked up.
#[derive(Debug, Clone)]
pub(crate) enum Reading {
    Odometry { twist: Twist, variances: Vector<4> },
    Landmarks { mount: Pose, sights: Vec<Sight> },
    Pose { pose: Pose, covariance: Matrix<4> },
}

/// One measured number, independent of all others, linearised at some state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row<const N: usize> {
    /// Its derivative by the state.
    pub(super) slope: Vector<N>,
    /// What was measured, less what that state would give.
    pub(super) residual: f64,
    pub(super) variance: f64,
}

impl Reading {
    /// The number of parts that are each accepted or refused whole.
    pub(super) fn parts(&self) -> usize {
        match self {
            Self::Landmarks { sights, .. } => sights.len(),
            _ => 1,
        }
    }

    /// What one part says about (x, y, z, yaw) near this pose.
    pub(super) fn rows(
        &self,
        part: usize,
        at: &Pose,
        layout: &Layout,
        sensor: &RangeBearingSettings,
    ) -> [Option<Row<4>>; 4] {
        match self {
            Self::Odometry { .. } => [None; 4],
            Self::Landmarks { mount, sights } => sight_rows(&sights[part], mount, at, layout.flies(), sensor),
            Self::Pose { pose, covariance } => pose_rows(pose, covariance, at, layout),
        }
    }

    /// The pose from which one landmark and the next would be seen as they were.
    pub(super) fn triangulate(&self, part: usize) -> Option<Pose> {
        let Self::Landmarks { mount, sights } = self else { return None };
        let (first, second) = (sights.get(part)?, sights.get(part + 1)?);
        let on_robot = |sight: &Sight| mount.position() + turned(&cartesian(&sight.seen), mount.yaw);
        let (mapped, seen) = (second.place - first.place, on_robot(second) - on_robot(first));
        let yaw = mapped.y.atan2(mapped.x) - seen.y.atan2(seen.x);
        let middle = first.place + 0.5 * mapped - turned(&(on_robot(first) + 0.5 * seen), yaw);
        (mapped.xy().norm() >= MIN_BASELINE).then(|| Pose::at(&middle, yaw))
    }
}

fn sight_rows(
    sight: &Sight,
    mount: &Pose,
    at: &Pose,
    flies: bool,
    sensor: &RangeBearingSettings,
) -> [Option<Row<4>>; 4] {
    let lever = mount.position();
    let lever = if lever.xy() == Vector::<2>::zeros() { lever } else { turned(&lever, at.yaw) };
    let mut offset = sight.place - at.position() - lever;
    if !flies {
        offset.z = 0.0;
    }
    let Sighting { slopes, range } = Sighting::new(&offset, &lever);
    let mut residuals = sight.seen - polar(&offset);
    residuals.y = wrap(residuals.y + at.yaw + mount.yaw);
    let variances = sensor.variances(range);
    let row = |axis: usize| Some(Row { slope: slopes[axis], residual: residuals[axis], variance: variances[axis] });
    [row(0), row(1), row(2).filter(|_| flies), None]
}

/// A fix's axes may be correlated, so they are whitened: each row loses what the rows before it explain.
fn pose_rows(pose: &Pose, covariance: &Matrix<4>, at: &Pose, layout: &Layout) -> [Option<Row<4>>; 4] {
    let held = |axis: usize| layout.pose[axis].is_some() && (axis < 3 || covariance[(3, 3)] < NO_HEADING);
    let kept =
        Matrix::<4>::from_fn(|row, column| if held(row) && held(column) { covariance[(row, column)] } else { 0.0 });
    let root = square_root(&kept);
    let mut residuals = pose.vector() - at.vector();
    residuals.w = wrap(residuals.w);
    let mut rows: [Option<Row<4>>; 4] = [None; 4];
    for axis in (0..4).filter(|&axis| root[(axis, axis)] > 0.0) {
        let (mut slope, mut residual) = (Vector::<4>::ith(axis, 1.0), residuals[axis]);
        for (earlier, row) in rows.iter().enumerate().filter_map(|(earlier, row)| Some((earlier, (*row)?))) {
            slope -= row.slope * root[(axis, earlier)];
            residual -= row.residual * root[(axis, earlier)];
        }
        let scale = root[(axis, axis)];
        rows[axis] = Some(Row { slope: slope / scale, residual: residual / scale, variance: 1.0 });
    }
    rows
}

/// The range, bearing and elevation of a point.
pub(crate) fn polar(point: &Vector<3>) -> Vector<3> {
    let elevation = if point.z == 0.0 { 0.0 } else { point.z.atan2(point.xy().norm()) };
    Vector::<3>::new(point.norm(), point.y.atan2(point.x), elevation)
}

/// The point at this range, bearing and elevation.
pub(crate) fn cartesian(polar: &Vector<3>) -> Vector<3> {
    let (rise, level) = polar.z.sin_cos();
    turned(&Vector::<3>::new(level, 0.0, rise), polar.y) * polar.x
}
