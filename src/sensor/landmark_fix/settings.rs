//! The settings of the paper's sensor.

use crate::Error;
use crate::belief::Vector;
use crate::error::require_within;
use crate::section::section;
use crate::world::Scene;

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

impl LandmarkFixSettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_within("sensors.landmark_fix.rate", self.rate, 0.01, 1000.0)?;
        require_within("sensors.landmark_fix.sigma", self.sigma, 1e-5, 100.0)?;
        require_within("sensors.landmark_fix.sigma_per_metre", self.sigma_per_metre, 0.0, 10.0)
    }

    /// The inverse variance of each coordinate, from one fix by every landmark together.
    pub(crate) fn precision(&self, scene: &Scene, position: &Vector<3>) -> f64 {
        let distance = |to: Vector<3>| if scene.dimensions() == 3 { to.norm() } else { to.xy().norm() };
        scene.world().landmarks().iter().map(|landmark| self.precision_at(distance(landmark.position - position))).sum()
    }

    pub(super) fn precision_at(&self, distance: f64) -> f64 {
        (self.sigma + self.sigma_per_metre * distance).powi(-2)
    }
}
