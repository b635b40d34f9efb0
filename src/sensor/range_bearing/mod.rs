//! Range and bearing to the landmarks in view, and their elevation for a robot that flies.

mod settings;
mod sighting;
mod simulation;
#[cfg(test)]
mod tests;
mod update;

pub use settings::RangeBearingSettings;
use sighting::Sighting;

use super::{Checked, Information, Measurement, Reach, Sensor, Simulated, View};
use crate::Error;
use crate::belief::{Matrix, Pose, Vector, turned};
use crate::world::Scene;

impl Sensor for RangeBearingSettings {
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
        let (range, lever) = (self.max_range, self.mount().position().norm());
        Reach { landmarks: range, occluded_landmarks: range, lever, ..Reach::default() }
    }

    fn inform(&self, view: &View, information: &mut Information) {
        let (mount, axes) = (self.mount(), view.scene.dimensions());
        let flatten = |point: Vector<3>| if axes == 3 { point } else { point.xy().push(0.0) };
        let lever = flatten(mount.position());
        let lever = if lever == Vector::<3>::zeros() { lever } else { turned(&lever, view.pose.yaw) };
        let sensor = view.pose.position() + lever;
        let mut eyes = [sensor; 5];
        for (pair, offset) in eyes[1..].chunks_mut(2).zip(view.offsets) {
            pair.copy_from_slice(&[sensor + offset, sensor - offset]);
        }
        let eyes = &eyes[..1 + 2 * view.offsets.len().min(2)];
        let (facing, rate) = (view.pose.yaw + mount.yaw, self.rate / self.repeats());
        for &index in view.landmarks {
            let landmark = flatten(view.scene.world().landmarks()[index].position);
            let sees = |eyes: &[Vector<3>], spare: f64| {
                eyes.iter().all(|at| self.covers(&(landmark - at), facing, spare))
                    && (!self.occlusion || view.scene.surely_in_sight(index, eyes))
            };
            let share = if sees(eyes, view.yaw_offset) {
                1.0
            } else if view.is_by_chance && sees(&eyes[..1], 0.0) {
                let from_places = eyes.chunks(1).filter(|eye| sees(eye, 0.0)).count() as f64 / eyes.len() as f64;
                let at_headings = if sees(&eyes[..1], view.yaw_offset) { 1.0 } else { 2.0 / 3.0 };
                // The runs that miss a landmark are the ones that stray, so an average would flatter them.
                (from_places * at_headings).powi(2)
            } else {
                continue;
            };
            let Sighting { slopes, range } = Sighting::new(&(landmark - sensor), &lever);
            for (slope, variance) in slopes.iter().zip(self.noise().variances(range)).take(axes) {
                information.pose += slope * (slope.transpose() * (share * rate / variance));
            }
        }
    }

    /// As from one landmark's range on each axis and its bearing, at half the sensor's range.
    fn inform_typically(&self, information: &mut Information) {
        let [range, bearing, _] = self.noise().variances(0.5 * self.max_range);
        information.pose += Matrix::from_diagonal(&Vector::<3>::repeat(self.rate / range).push(self.rate / bearing));
    }

    fn fix_name(&self) -> Option<&'static str> {
        Some("landmark")
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Landmarks { .. })
    }

    fn observer_mount(&self) -> Option<Pose> {
        Some(self.mount())
    }

    fn read(&self, measurement: &Measurement, scene: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Landmarks { mount, observations } = measurement else { return None };
        Some(update::checked(self, mount, observations, scene))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(simulation::Detector::new(self))
    }
}
