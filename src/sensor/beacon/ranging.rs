//! The geometry of one range.

use crate::belief::{Pose, Vector, turned};

/// A beacon nearer than this has no usable direction, so the derivative fades to zero there, m.
const MIN_RANGE: f64 = 0.1;

/// The slant range from the tag to one beacon.
pub(super) struct Ranging {
    /// Metres.
    pub(super) range: f64,
    /// Its derivative by the robot's (x, y, z, yaw).
    pub(super) slope: Vector<4>,
}

impl Ranging {
    /// `beacon` is in the map frame, and `mount` in the robot's. A robot that does not fly stays at z = 0.
    pub(super) fn new(beacon: &Vector<3>, pose: &Pose, mount: &Vector<3>, flies: bool) -> Self {
        let on_free_axes = |vector: Vector<3>| if flies { vector } else { vector.xy().push(0.0) };
        let lever = turned(mount, pose.yaw);
        let offset = on_free_axes(pose.position()) + lever - beacon;
        let range = offset.norm();
        let away = on_free_axes(offset / range.max(MIN_RANGE));
        Self { range, slope: away.push(away.y * lever.x - away.x * lever.y) }
    }
}
