//! The paper's sensor: every landmark gives the whole pose, with an error that grows with its distance.

use super::{Information, Sensor, View};
use crate::belief::{Matrix, Vector};
use crate::settings::LandmarkFixSettings;
use crate::world::Scene;

/// The distance to a landmark at which the sensor counts as working well, m.
const TYPICAL_DISTANCE: f64 = 1.0;

impl LandmarkFixSettings {
    /// The inverse variance of each coordinate, from one fix by every landmark together.
    pub(crate) fn precision(&self, scene: &Scene, position: &Vector<3>) -> f64 {
        let distance = |to: Vector<3>| if scene.dimensions() == 3 { to.norm() } else { to.xy().norm() };
        scene.world().landmarks().iter().map(|landmark| self.precision_at(distance(landmark.position - position))).sum()
    }

    fn precision_at(&self, distance: f64) -> f64 {
        (self.sigma + self.sigma_per_metre * distance).powi(-2)
    }
}

impl Sensor for LandmarkFixSettings {
    fn inform(&self, view: &View, information: &mut Information) {
        information.pose += Matrix::<4>::identity() * self.rate * self.precision(view.scene, &view.pose.position());
    }

    fn inform_typically(&self, information: &mut Information) {
        information.pose += Matrix::<4>::identity() * self.rate * self.precision_at(TYPICAL_DISTANCE);
    }
}
