//! The geometry of one landmark in view.

use crate::belief::{Vector, turned};

/// A landmark nearer than this has no usable bearing, m.
pub(crate) const MIN_RANGE: f64 = 0.1;

/// How one landmark appears from one pose.
pub(crate) struct Sighting {
    /// The derivatives of range, bearing and elevation by the robot's (x, y, z, yaw).
    pub(crate) slopes: [Vector<4>; 3],
    /// Metres.
    pub(crate) range: f64,
}

impl Sighting {
    /// From the offsets, in the map frame, of the landmark from the sensor and of the sensor from the robot.
    #[inline]
    pub(crate) fn new(offset: &Vector<3>, lever: &Vector<3>) -> Self {
        let level_squared = offset.xy().norm_squared().max(MIN_RANGE * MIN_RANGE);
        let range = (level_squared + offset.z * offset.z).sqrt();
        let with_yaw = |slope: Vector<3>, turn: f64| slope.push(slope.y * lever.x - slope.x * lever.y + turn);
        let upwards = Vector::<3>::new(offset.x * offset.z, offset.y * offset.z, -level_squared);
        let slopes = [
            with_yaw(offset * (-1.0 / range), 0.0),
            with_yaw(Vector::<3>::new(offset.y, -offset.x, 0.0) * (1.0 / level_squared), -1.0),
            with_yaw(upwards * (1.0 / (range * range * level_squared.sqrt())), 0.0),
        ];
        Self { slopes, range }
    }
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
