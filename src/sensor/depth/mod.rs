//! Depth cameras and 3-D lidars, whose clouds show obstacles above and below a scanner's plane.

mod floor;
mod projection;
mod settings;
mod simulation;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use settings::DepthSettings;

use super::{Checked, Measurement, Reading, Sensor, Simulated, Streams};
use crate::Error;
use crate::world::Scene;

impl Sensor for DepthSettings {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn check(&self) -> Result<(), Error> {
        self.check_values()
    }

    fn rate(&self) -> f64 {
        self.rate
    }

    fn streams(&self) -> Option<Streams<'_>> {
        Some(Streams { noun: "cloud", topics: &self.topics, is_avoided: true })
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Cloud(_))
    }

    fn read(&self, measurement: &Measurement, scene: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Cloud(cloud) = measurement else { return None };
        if !self.enabled {
            return Some(Err(Error::invalid("`sensors.depth.enabled` is false")));
        }
        Some(projection::sweep_of(cloud, self, scene.footprint()).map(|sweep| (Reading::Sweep(Arc::new(sweep)), None)))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(simulation::Camera::new(self))
    }
}
