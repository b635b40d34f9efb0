//! The odometry's settings.

use crate::Error;
use crate::belief::Vector;
use crate::error::require_within;
use crate::section::section;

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

impl OdometrySettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_within("sensors.odometry.rate", self.rate, 0.01, 1000.0)?;
        require_within("sensors.odometry.velocity_sigma", self.velocity_sigma, 1e-5, 100.0)?;
        require_within("sensors.odometry.turn_rate_sigma", self.turn_rate_sigma, 1e-5, 100.0)
    }

    /// The variances of one measurement of a twist.
    pub(crate) fn variances(&self) -> Vector<4> {
        Vector::<3>::repeat(self.velocity_sigma.powi(2)).push(self.turn_rate_sigma.powi(2))
    }

    /// A velocity in standard deviations of a reading.
    pub(crate) fn in_sigmas(&self, velocity: &Vector<4>) -> Vector<4> {
        velocity.component_div(&self.variances().map(f64::sqrt))
    }
}
