//! The settings of the beacons and of the robot's tag.

use crate::Error;
use crate::belief::Vector;
use crate::error::{require_groups, require_within};
use crate::section::section;

/// The most beacons. A plan looks at each of them at every step.
pub(super) const MAX_BEACONS: usize = 256;

section! {
    /// Ranges from a tag on the robot to beacons at known places, as from UWB anchors.
    ///
    /// They come as a [`Measurement::Landmarks`](crate::Measurement::Landmarks) that holds no landmarks. The ids are
    /// `beacon/0`, `beacon/1` and so on, in the order of `positions`, and each position is [range, 0, 0].
    BeaconSettings {
        /// Whether the robot has this sensor.
        enabled: bool = false,
        /// The beacons in the map frame: [x, y, z] for each, m.
        positions: Vec<f64> = Vec::new(),
        /// Ranges to each beacon per second.
        rate: f64 = 10.0,
        /// The longest range that plans and the simulator count on, m.
        max_range: f64 = 30.0,
        /// The tag's position on the robot: [x, y, z], m.
        mount: Vec<f64> = vec![0.0; 3],
        /// Standard deviation of a range, m.
        range_sigma: f64 = 0.1,
        /// Ranges to one beacon within this many seconds share their errors, and are together worth one.
        correlation_time: f64 = 1.0,
    }
}

impl BeaconSettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_groups("sensors.beacon.positions", &self.positions, &["x", "y", "z"], MAX_BEACONS)?;
        if self.enabled && self.positions.is_empty() {
            return Err(Error::setting("sensors.beacon.positions", "is empty, but an enabled sensor needs a beacon"));
        }
        require_groups("sensors.beacon.mount", &self.mount, &["x", "y", "z"], 1)?;
        require_within("sensors.beacon.rate", self.rate, 0.01, 1000.0)?;
        require_within("sensors.beacon.max_range", self.max_range, 0.1, 1e5)?;
        require_within("sensors.beacon.range_sigma", self.range_sigma, 1e-5, 100.0)?;
        require_within("sensors.beacon.correlation_time", self.correlation_time, 0.0, 1000.0)
    }

    /// The beacons' positions in the map frame.
    pub(super) fn beacons(&self) -> impl ExactSizeIterator<Item = Vector<3>> {
        self.positions.chunks_exact(3).map(Vector::<3>::from_column_slice)
    }

    /// The tag's position on the robot. An empty list stands for the origin, as for the other sensors.
    pub(super) fn mount(&self) -> Vector<3> {
        <[f64; 3]>::try_from(&self.mount[..]).unwrap_or_default().into()
    }

    /// How many ranges to one beacon are together worth one.
    pub(super) fn repeats(&self) -> f64 {
        (self.rate * self.correlation_time).max(1.0)
    }

    /// The inverse variance per second of the range to one beacon, 1/(m² s).
    pub(super) fn information_rate(&self) -> f64 {
        self.rate / (self.repeats() * self.range_sigma.powi(2))
    }
}
