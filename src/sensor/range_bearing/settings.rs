//! The landmark detector's settings.

use std::f64::consts::{PI, TAU};

use super::sighting::MIN_RANGE;
use crate::Error;
use crate::belief::{Pose, Vector, wrap};
use crate::error::{require_groups, require_within};
use crate::section::section;

/// A sensor with a narrow view is likely a camera, whose scale changes across the picture. One radian off its axis,
/// the scale is this many times as uncertain as on it.
const DISTORTION: f64 = 10.0;

section! {
    /// Range and bearing to the landmarks in view. A robot that flies also measures their elevation.
    RangeBearingSettings {
        /// Whether the robot has this sensor.
        enabled: bool = true,
        /// Measurements per second.
        rate: f64 = 10.0,
        /// The farthest that it sees, m.
        max_range: f64 = 6.0,
        /// The whole horizontal angle of view, rad. From 2π up it sees all round.
        field_of_view: f64 = TAU,
        /// Its pose on the robot: [x, y, z, yaw].
        mount: Vec<f64> = vec![0.0; 4],
        /// Whether obstacles block its view.
        occlusion: bool = true,
        /// Standard deviation of a range of zero, m.
        range_sigma: f64 = 0.02,
        /// What each metre of range adds to that.
        range_sigma_per_metre: f64 = 0.01,
        /// Standard deviation of a bearing or an elevation, rad.
        bearing_sigma: f64 = 1f64.to_radians(),
        /// Sightings of one landmark within this many seconds share their errors, and are together worth one.
        correlation_time: f64 = 1.0,
        /// Standard deviation of the ranges' scale, which the filter learns. With 0 the sensor is calibrated.
        scale_sigma: f64 = 0.03,
    }
}

impl RangeBearingSettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_groups("sensors.range_bearing.mount", &self.mount, &["x", "y", "z", "yaw"], 1)?;
        require_within("sensors.range_bearing.rate", self.rate, 0.01, 1000.0)?;
        require_within("sensors.range_bearing.max_range", self.max_range, 0.1, 1e5)?;
        require_within("sensors.range_bearing.field_of_view", self.field_of_view, 0.01, 6.3)?;
        require_within("sensors.range_bearing.range_sigma", self.range_sigma, 1e-5, 100.0)?;
        require_within("sensors.range_bearing.range_sigma_per_metre", self.range_sigma_per_metre, 0.0, 1.0)?;
        require_within("sensors.range_bearing.correlation_time", self.correlation_time, 0.0, 1000.0)?;
        require_within("sensors.range_bearing.scale_sigma", self.scale_sigma, 0.0, 0.2)?;
        require_within("sensors.range_bearing.bearing_sigma", self.bearing_sigma, 1e-5, 1.0)
    }

    /// The sensor's pose on the robot.
    pub(crate) fn mount(&self) -> Pose {
        Pose::from_coordinates(&self.mount).unwrap_or_default()
    }

    #[inline]
    pub(super) fn noise(&self) -> Noise {
        let distortion = if self.field_of_view < PI { DISTORTION * self.scale_sigma } else { 0.0 };
        Noise {
            range: self.range_sigma,
            per_metre: self.range_sigma_per_metre,
            bearing: self.bearing_sigma,
            correlation_time: self.correlation_time,
            axis: self.mount.get(3).copied().unwrap_or(0.0),
            calibration: [self.scale_sigma, distortion],
        }
    }

    /// How many sightings of one landmark are together worth one.
    pub(super) fn repeats(&self) -> f64 {
        (self.rate * self.correlation_time).max(1.0)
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

/// The standard deviations of one sighting.
#[derive(Debug, Clone, Copy)]
pub(super) struct Noise {
    range: f64,
    per_metre: f64,
    bearing: f64,
    pub(super) correlation_time: f64,
    /// The direction on the robot in which the sensor looks, rad.
    pub(super) axis: f64,
    /// Of s and c, where a range r at the angle b from that axis reads r (1 + s + c b²).
    pub(super) calibration: [f64; 2],
}

impl Noise {
    /// The variances of range, bearing and elevation.
    #[inline]
    pub(super) fn variances(&self, range: f64) -> [f64; 3] {
        [self.range + self.per_metre * range, self.bearing, self.bearing].map(|sigma| sigma * sigma)
    }
}
