//! Range and bearing to the landmarks in view, and their elevation for a robot that flies.

use std::f64::consts::TAU;

use super::{Information, Sensor, View};
use crate::belief::{Matrix, Pose, Vector, turned, wrap};
use crate::settings::RangeBearingSettings;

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

impl RangeBearingSettings {
    /// The sensor's pose on the robot.
    pub(crate) fn mount(&self) -> Pose {
        match self.mount[..] {
            [x, y, z, yaw] => Pose { x, y, z, yaw },
            _ => Pose::default(),
        }
    }

    /// The variances of range, bearing and elevation.
    #[inline]
    pub(crate) fn variances(&self, range: f64) -> [f64; 3] {
        [self.range_sigma + self.range_sigma_per_metre * range, self.bearing_sigma, self.bearing_sigma].map(|s| s * s)
    }

    /// Whether a landmark at this offset is in range, and `spare` radians inside the field of view.
    #[inline]
    pub(crate) fn covers(&self, offset: &Vector<3>, sensor_yaw: f64, spare: f64) -> bool {
        offset.norm_squared() <= self.max_range.powi(2)
            && offset.xy().norm_squared() >= MIN_RANGE.powi(2)
            && (self.field_of_view >= TAU - 0.01
                || wrap(offset.y.atan2(offset.x) - sensor_yaw).abs() + spare <= 0.5 * self.field_of_view)
    }
}

impl Sensor for RangeBearingSettings {
    fn inform(&self, view: &View, information: &mut Information) {
        let (mount, axes) = (self.mount(), view.scene.dimensions());
        let flatten = |point: Vector<3>| if axes == 3 { point } else { point.xy().push(0.0) };
        let lever = flatten(mount.position());
        let lever = if lever == Vector::<3>::zeros() { lever } else { turned(&lever, view.pose.yaw) };
        let sensor = view.pose.position() + lever;
        let mut eyes = [sensor; 5];
        for (pair, offset) in eyes[1..].chunks_mut(2).zip(view.offsets) {
            pair.copy_from_slice(&[sensor + offset, sensor - offset]);
        }
        let eyes = &eyes[..1 + 2 * view.offsets.len().min(2)];
        for &index in view.landmarks {
            let landmark = flatten(view.scene.world().landmarks()[index].position);
            let is_seen =
                eyes.iter().all(|at| self.covers(&(landmark - at), view.pose.yaw + mount.yaw, view.yaw_offset))
                    && (!self.occlusion || view.scene.surely_in_sight(index, eyes));
            if is_seen {
                let Sighting { slopes, range } = Sighting::new(&(landmark - sensor), &lever);
                for (slope, variance) in slopes.iter().zip(self.variances(range)).take(axes) {
                    information.pose += slope * (slope.transpose() * (self.rate / variance));
                }
            }
        }
    }

    /// As from one landmark's range on each axis and its bearing, at half the sensor's range.
    fn inform_typically(&self, information: &mut Information) {
        let [range, bearing, _] = self.variances(0.5 * self.max_range);
        information.pose += Matrix::from_diagonal(&Vector::<3>::repeat(self.rate / range).push(self.rate / bearing));
    }
}
