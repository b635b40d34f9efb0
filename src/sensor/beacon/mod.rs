//! Ranges to beacons at known places, as from UWB anchors. Obstacles do not block them.

mod ranging;
mod settings;
mod simulation;
#[cfg(test)]
mod tests;
mod update;

use ranging::Ranging;
pub use settings::BeaconSettings;

use super::{Checked, Information, MAX_SOURCES, Measurement, Sensor, Simulated, View};
use crate::Error;
use crate::belief::{Matrix, Pose, Vector};
use crate::world::Scene;

impl Sensor for BeaconSettings {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn check(&self) -> Result<(), Error> {
        self.check_values()
    }

    fn rate(&self) -> f64 {
        self.rate
    }

    /// A beacon counts only if it is in range from every offset, as the runs that miss it are the ones that stray.
    fn inform(&self, view: &View, information: &mut Information) {
        let (mount, flies) = (self.mount(), view.scene.dimensions() == 3);
        let is_in_range = |Ranging { range, slope }: &Ranging| {
            range + view.offsets.iter().map(|offset| slope.xyz().dot(offset).abs()).fold(0.0, f64::max)
                <= self.max_range
        };
        let rangings = self.beacons().map(|beacon| Ranging::new(&beacon, &view.pose, &mount, flies));
        for Ranging { slope, .. } in rangings.filter(is_in_range).take(MAX_SOURCES) {
            information.pose += slope * (slope.transpose() * self.information_rate());
        }
    }

    /// As from one beacon along each axis. The heading shows only as the robot moves.
    fn inform_typically(&self, information: &mut Information) {
        information.pose += Matrix::from_diagonal(&Vector::<3>::repeat(self.information_rate()).push(0.0));
    }

    fn fix_name(&self) -> Option<&'static str> {
        Some("beacon")
    }

    /// With no beacons it takes nothing, so that the world's landmarks may have any id.
    fn takes(&self, measurement: &Measurement) -> bool {
        let Measurement::Landmarks { observations, .. } = measurement else { return false };
        !self.positions.is_empty() && observations.iter().any(|seen| seen.id.starts_with(update::ID_PREFIX))
    }

    fn observer_mount(&self) -> Option<Pose> {
        Some(Pose::at(&self.mount(), 0.0))
    }

    fn read(&self, measurement: &Measurement, _: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Landmarks { mount, observations } = measurement else { return None };
        self.takes(measurement).then(|| update::checked(self, mount, observations))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(simulation::Tag::new(self))
    }
}
