//! A pose of stated accuracy, available everywhere.

mod settings;
mod update;

pub use settings::PoseFixSettings;
pub(crate) use update::MeasuredPose;

use super::{Checked, Information, Measurement, NO_HEADING, Reading, Sensor, Simulated, Truth, View};
use crate::Error;
use crate::belief::random::Random;
use crate::belief::{Belief, Matrix};
use crate::world::Scene;

impl PoseFixSettings {
    /// The fix, with this sensor's variances where it has none. It loses its heading unless it `keeps_heading`.
    pub(super) fn checked(&self, belief: &Belief, keeps_heading: bool) -> Result<Checked, Error> {
        let mut fix = MeasuredPose::checked(belief, &self.variances())?;
        if !keeps_heading {
            fix.covariance[(3, 3)] = fix.covariance[(3, 3)].max(NO_HEADING);
        }
        Ok((Reading::of(fix), None))
    }
}

impl Sensor for PoseFixSettings {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn check(&self) -> Result<(), Error> {
        self.check_values()
    }

    fn rate(&self) -> f64 {
        self.rate
    }

    fn inform(&self, _: &View, information: &mut Information) {
        self.inform_typically(information);
    }

    fn inform_typically(&self, information: &mut Information) {
        information.pose += Matrix::from_diagonal(&self.variances().map(|variance| self.rate / variance));
    }

    fn read(&self, measurement: &Measurement, _: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Pose(belief) = measurement else { return None };
        Some(self.checked(belief, self.yaw_sigma > 0.0))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(self.clone())
    }
}

impl Simulated for PoseFixSettings {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        Some(MeasuredPose::drawn(truth, &self.variances(), random))
    }
}
