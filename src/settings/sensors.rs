//! Settings for the sensors. Any combination may be enabled.

use std::f64::consts::TAU;

use super::{require_groups, section};
use crate::Error;
use crate::error::require_within;

section! {
    /// What the robot measures.
    SensorSettings {
        /// The robot's own velocity.
        odometry: OdometrySettings = OdometrySettings::default(),
        /// Range and bearing to the landmarks in view.
        range_bearing: RangeBearingSettings = RangeBearingSettings::default(),
        /// A pose of stated accuracy, as from AMCL, GNSS or motion capture.
        pose_fix: PoseFixSettings = PoseFixSettings::default(),
        /// The paper's sensor: a pose from every landmark, better the nearer it is.
        landmark_fix: LandmarkFixSettings = LandmarkFixSettings::default(),
    }
}

section! {
    /// The robot's own velocity. This is also the paper's velocity fix.
    OdometrySettings {
        /// Whether the robot has this sensor.
        enabled: bool = true,
        /// Measurements per second.
        rate: f64 = 20.0,
        /// Standard deviation on each axis, m/s.
        velocity_sigma: f64 = 0.02,
        /// Standard deviation, rad/s.
        turn_rate_sigma: f64 = 0.03,
    }
}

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
    }
}

section! {
    /// A pose of stated accuracy.
    PoseFixSettings {
        /// Whether the robot has this sensor.
        enabled: bool = false,
        /// Measurements per second whose errors are independent.
        rate: f64 = 2.0,
        /// Standard deviation on each axis, m.
        position_sigma: f64 = 0.05,
        /// Standard deviation, rad. With 0 the fix holds no heading.
        yaw_sigma: f64 = 0.05,
    }
}

section! {
    /// The paper's sensor: a pose from every landmark, seen from anywhere.
    LandmarkFixSettings {
        /// Whether the robot has this sensor.
        enabled: bool = false,
        /// Measurements per second.
        rate: f64 = 5.0,
        /// Standard deviation of each coordinate and of the heading, at the landmark.
        sigma: f64 = 0.01,
        /// What each metre from the landmark adds to that.
        sigma_per_metre: f64 = 0.1,
    }
}

impl SensorSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        let Self { odometry, range_bearing, pose_fix, landmark_fix } = self;
        let within = |key: &str, value, low, high| require_within(&format!("sensors.{key}"), value, low, high);
        within("odometry.rate", odometry.rate, 0.01, 1000.0)?;
        within("odometry.velocity_sigma", odometry.velocity_sigma, 1e-5, 100.0)?;
        within("odometry.turn_rate_sigma", odometry.turn_rate_sigma, 1e-5, 100.0)?;
        within("range_bearing.rate", range_bearing.rate, 0.01, 1000.0)?;
        within("range_bearing.max_range", range_bearing.max_range, 0.1, 1e5)?;
        within("range_bearing.field_of_view", range_bearing.field_of_view, 0.01, 6.3)?;
        within("range_bearing.range_sigma", range_bearing.range_sigma, 1e-5, 100.0)?;
        within("range_bearing.range_sigma_per_metre", range_bearing.range_sigma_per_metre, 0.0, 1.0)?;
        within("range_bearing.bearing_sigma", range_bearing.bearing_sigma, 1e-5, 1.0)?;
        within("pose_fix.rate", pose_fix.rate, 0.01, 1000.0)?;
        within("pose_fix.position_sigma", pose_fix.position_sigma, 1e-5, 100.0)?;
        within("pose_fix.yaw_sigma", pose_fix.yaw_sigma, if pose_fix.yaw_sigma == 0.0 { 0.0 } else { 1e-5 }, 10.0)?;
        within("landmark_fix.rate", landmark_fix.rate, 0.01, 1000.0)?;
        within("landmark_fix.sigma", landmark_fix.sigma, 1e-5, 100.0)?;
        within("landmark_fix.sigma_per_metre", landmark_fix.sigma_per_metre, 0.0, 10.0)?;
        require_groups("sensors.range_bearing.mount", &range_bearing.mount, &["x", "y", "z", "yaw"], 1)
    }
}
