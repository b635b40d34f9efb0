//! Odometry: the robot's velocity in its own frame.

mod settings;

pub use settings::OdometrySettings;

use super::{Checked, Information, Measurement, Reading, Sensor, Simulated, Truth, View};
use crate::Error;
use crate::belief::random::{Random, normal};
use crate::belief::{Twist, Vector};
use crate::world::Scene;

impl Sensor for OdometrySettings {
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
        information.twist += self.variances().map(|variance| self.rate / variance);
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Odometry { .. })
    }

    fn read(&self, measurement: &Measurement, _: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Odometry { twist, variances } = measurement else { return None };
        if !twist.vector().iter().all(|v| v.is_finite()) || !variances.iter().all(|v| v.is_finite() && *v >= 0.0) {
            return Some(Err(Error::invalid("the odometry must be finite, with no negative variance")));
        }
        let given_or = |given: f64, default| if given > 0.0 { given.max(1e-10) } else { default };
        Some(Ok((Reading::Odometry { twist: *twist, variances: variances.zip_map(&self.variances(), given_or) }, None)))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(self.clone())
    }
}

impl Simulated for OdometrySettings {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let variances = self.variances();
        let sigmas = variances.map(f64::sqrt).component_mul(&Vector::<4>::from(truth.twist_axes.map(f64::from)));
        let seen = truth.twist.vector() + normal(random, &sigmas);
        Some(Reading::Odometry { twist: Twist::of(&seen.xyz(), seen.w), variances })
    }
}
