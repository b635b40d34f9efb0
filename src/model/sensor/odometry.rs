//! Odometry: the robot's velocity in its own frame.

use super::{Information, Sensor, View};
use crate::belief::Vector;
use crate::settings::OdometrySettings;

impl OdometrySettings {
    /// The variances of one measurement of a twist.
    pub(crate) fn variances(&self) -> Vector<4> {
        Vector::<3>::repeat(self.velocity_sigma.powi(2)).push(self.turn_rate_sigma.powi(2))
    }
}

impl Sensor for OdometrySettings {
    fn inform(&self, _: &View, information: &mut Information) {
        self.inform_typically(information);
    }

    fn inform_typically(&self, information: &mut Information) {
        information.twist += self.variances().map(|variance| self.rate / variance);
    }
}
