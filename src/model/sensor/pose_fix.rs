//! A pose of stated accuracy, available everywhere.

use super::{Information, Sensor, View};
use crate::belief::{Matrix, Vector};
use crate::settings::PoseFixSettings;

impl PoseFixSettings {
    /// The variances of one fix of (x, y, z, yaw). That of the heading is infinite if the fix holds none.
    pub(crate) fn variances(&self) -> Vector<4> {
        let yaw = if self.yaw_sigma > 0.0 { self.yaw_sigma.powi(2) } else { f64::INFINITY };
        Vector::<3>::repeat(self.position_sigma.powi(2)).push(yaw)
    }
}

impl Sensor for PoseFixSettings {
    fn inform(&self, _: &View, information: &mut Information) {
        self.inform_typically(information);
    }

    fn inform_typically(&self, information: &mut Information) {
        information.pose += Matrix::from_diagonal(&self.variances().map(|variance| self.rate / variance));
    }
}
