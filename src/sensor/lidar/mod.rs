//! A planar lidar, whose scans are matched to the map.

mod calibration;
mod constraints;
mod information;
mod localiser;
mod matcher;
mod range_errors;
mod scan;
mod search;
mod settings;
mod simulation;
#[cfg(test)]
mod tests;
mod timed;
mod walls;

use std::sync::Arc;

pub(crate) use calibration::{KnownCalibration, MountFault, ScannerCalibration, ScannerFindings, Timing};
use constraints::LEVER;
use information::InformationField;
pub(crate) use localiser::{Localiser, MatchResult, MatchTask, Verdict};
pub use settings::LidarSettings;

use super::{Checked, Information, Measurement, Reach, Reading, Sensor, Simulated, Streams, View};
use crate::Error;
use crate::belief::{Matrix, Vector};
use crate::world::Scene;

/// Scans that come faster than this share their errors, so a plan counts on no more per second.
const MAX_USEFUL_RATE: f64 = 10.0;

impl LidarSettings {
    /// The information per second about the robot's pose relative to obstacles that are in view.
    pub(crate) fn relative_information(&self) -> Matrix<4> {
        let per_second = information::typical(self) * self.rate.min(MAX_USEFUL_RATE);
        Matrix::from_diagonal(&Vector::<4>::new(1.0, 1.0, 0.0, LEVER)) * per_second
    }
}

impl Sensor for LidarSettings {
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
        Reach { surfaces: if self.localise { information::reach(self) } else { 0.0 }, ..Reach::default() }
    }

    fn inform(&self, view: &View, information: &mut Information) {
        if self.localise && view.scene.world().grid().is_some() && !view.scene.is_overlay_only() {
            let field = view.scene.memo(|| InformationField::new(view.scene));
            information.pose += field.at(self, view.scene.world(), &view.pose) * self.rate.min(MAX_USEFUL_RATE);
        }
    }

    fn inform_typically(&self, information: &mut Information) {
        information.pose += self.relative_information() * f64::from(self.localise);
    }

    fn fix_name(&self) -> Option<&'static str> {
        self.localise.then_some("scan match")
    }

    fn streams(&self) -> Option<Streams<'_>> {
        Some(Streams { noun: "scan", topics: &self.topics, is_avoided: self.avoid })
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Scan(_))
    }

    fn read(&self, measurement: &Measurement, _: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Scan(scan) = measurement else { return None };
        if !self.enabled {
            return Some(Err(Error::invalid("`sensors.lidar.enabled` is false")));
        }
        Some(scan.check().map(|()| (Reading::Sweep(Arc::new(scan.sweep(self))), None)))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(simulation::Scanner::new(self))
    }
}
