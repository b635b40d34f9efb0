//! A simulated tag.

use super::ranging::Ranging;
use super::settings::BeaconSettings;
use super::update::{BeaconRange, BeaconRanges};
use crate::belief::random::Random;
use crate::sensor::persistence::PersistentError;
use crate::sensor::{Reading, Simulated, Truth};

/// It never mistakes one beacon for another, as each sends its id.
pub(super) struct Tag {
    settings: BeaconSettings,
    /// By beacon.
    errors: Vec<PersistentError<1>>,
}

impl Tag {
    pub(super) fn new(settings: &BeaconSettings) -> Self {
        Self { settings: settings.clone(), errors: settings.beacons().map(|_| PersistentError::default()).collect() }
    }
}

impl Simulated for Tag {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let (sensor, mount) = (&self.settings, self.settings.mount());
        let mut ranges = Vec::new();
        for (beacon, place) in sensor.beacons().enumerate() {
            let exact = Ranging::new(&place, &truth.pose, &mount, truth.pose_axes[2]).range;
            if exact <= sensor.max_range {
                let error = self.errors[beacon].next(sensor.repeats(), truth, random).x * sensor.range_sigma;
                ranges.push(BeaconRange { beacon, place, range: (exact + error).max(0.0) });
            }
        }
        (!ranges.is_empty()).then(|| Reading::of(BeaconRanges::new(sensor, mount, ranges)))
    }
}
