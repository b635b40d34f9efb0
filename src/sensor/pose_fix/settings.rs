//! The pose fix's settings.

use crate::Error;
use crate::belief::Vector;
use crate::error::require_within;
use crate::section::section;

section! {
    /// A pose of stated accuracy.
    PoseFixSettings {
        /// Whether the robot has this sensor.
        enabled: bool = false,
        /// Measurements per second. Any that come faster share their errors.
        rate: f64 = 2.0,
        /// Fixes within this many seconds share their errors too, and are together worth one.
        correlation_time: f64 = 2.0,
        /// Standard deviation on each axis, m.
        position_sigma: f64 = 0.05,
        /// Standard deviation, rad. With 0 the fix holds no heading.
        yaw_sigma: f64 = 0.05,
    }
}

impl PoseFixSettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_within("sensors.pose_fix.rate", self.rate, 0.01, 1000.0)?;
        require_within("sensors.pose_fix.correlation_time", self.correlation_time, 0.0, 1000.0)?;
        require_within("sensors.pose_fix.position_sigma", self.position_sigma, 1e-5, 100.0)?;
        require_within(
            "sensors.pose_fix.yaw_sigma",
            self.yaw_sigma,
            if self.yaw_sigma == 0.0 { 0.0 } else { 1e-5 },
            10.0,
        )
    }

    /// The seconds between two fixes whose errors are independent.
    pub(super) fn interval(&self) -> f64 {
        self.correlation_time.max(self.rate.recip())
    }

    /// The variances of one fix of (x, y, z, yaw). That of the heading is infinite if the fix holds none.
    pub(crate) fn variances(&self) -> Vector<4> {
        let yaw = if self.yaw_sigma > 0.0 { self.yaw_sigma.powi(2) } else { f64::INFINITY };
        Vector::<3>::repeat(self.position_sigma.powi(2)).push(yaw)
    }
}
