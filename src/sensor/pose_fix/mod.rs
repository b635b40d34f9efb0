//! A pose of stated accuracy, available everywhere.

mod settings;
mod update;

pub use settings::PoseFixSettings;
pub(crate) use update::MeasuredPose;

use super::persistence::PersistentError;
use super::{Checked, Information, Measurement, NO_HEADING, Reading, Sensor, Simulated, Truth, View};
use crate::Error;
use crate::belief::random::Random;
use crate::belief::{Belief, Matrix};
use crate::world::Scene;

impl PoseFixSettings {
    /// The fix, with this sensor's variances where it has none. It loses its heading unless it `keeps_heading`.
    pub(super) fn checked(
        &self,
        belief: &Belief,
        keeps_heading: bool,
        correlation_time: f64,
    ) -> Result<Checked, Error> {
        let mut fix = MeasuredPose::checked(belief, &self.variances(), correlation_time)?;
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

    /// However its errors repeat, the newest fix alone keeps the variance down to its own. Fixes that state
    /// more than the settings do count as they state.
    fn inform(&self, view: &View, information: &mut Information) {
        let per_second =
            |variance: f64, slip: f64| (slip / variance).max(self.interval().recip()).min(self.rate) / variance;
        information.pose +=
            Matrix::from_diagonal(&self.variances().sup(view.scene.fix_variances()).zip_map(&view.slip, per_second));
    }

    fn inform_typically(&self, information: &mut Information) {
        information.pose += Matrix::from_diagonal(&self.variances().map(|variance| self.rate / variance));
    }

    fn fix_name(&self) -> Option<&'static str> {
        Some("pose fix")
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Pose(_))
    }

    fn read(&self, measurement: &Measurement, _: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Pose(belief) = measurement else { return None };
        Some(self.checked(belief, self.yaw_sigma > 0.0, self.interval()))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(Receiver { settings: self.clone(), error: PersistentError::default() })
    }
}

struct Receiver {
    settings: PoseFixSettings,
    error: PersistentError<4>,
}

impl Simulated for Receiver {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let (interval, variances) = (self.settings.interval(), self.settings.variances());
        let error = self.error.next(interval * self.settings.rate, truth, random);
        Some(MeasuredPose::simulated(truth, &variances, &error, interval))
    }
}
