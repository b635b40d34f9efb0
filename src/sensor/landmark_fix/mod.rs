//! The paper's sensor: every landmark gives the whole pose, with an error that grows with its distance.

mod settings;

pub use settings::LandmarkFixSettings;

use super::pose_fix::MeasuredPose;
use super::{Information, Measurement, Reach, Reading, Sensor, Simulated, Truth, View};
use crate::Error;
use crate::belief::random::{Random, normal};
use crate::belief::{Matrix, Vector};

/// The distance to a landmark at which the sensor counts as working well, m.
const TYPICAL_DISTANCE: f64 = 1.0;

impl Sensor for LandmarkFixSettings {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn check(&self) -> Result<(), Error> {
        self.check_values()
    }

    fn rate(&self) -> f64 {
        self.rate
    }

    fn reach(&self) -> Reach {
        Reach { landmarks: f64::INFINITY, ..Reach::default() }
    }

    fn inform(&self, view: &View, information: &mut Information) {
        information.pose += Matrix::<4>::identity() * self.rate * self.precision(view.scene, &view.pose.position());
    }

    fn inform_typically(&self, information: &mut Information) {
        information.pose += Matrix::<4>::identity() * self.rate * self.precision_at(TYPICAL_DISTANCE);
    }

    fn fix_name(&self) -> Option<&'static str> {
        Some("pose fix")
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Pose(_))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(self.clone())
    }
}

impl Simulated for LandmarkFixSettings {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let precision = self.precision(truth.scene, &truth.pose.position());
        let error = normal(random, &Vector::<4>::repeat(1.0));
        (precision > 0.0).then(|| MeasuredPose::simulated(truth, &Vector::<4>::repeat(1.0 / precision), &error, 0.0))
    }
}
