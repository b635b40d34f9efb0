//! Sonars and infrared rangers, which give one range for a whole cone.
//!
//! A reading comes as a [`Scan`] on one of the sensor's topics, whose beams all have that range.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::{
    Beam, Checked, Measurement, RangeNoise, Reading, Scan, Sensor, Simulated, SourceName, Streams, Sweep, Truth,
};
use crate::Error;
use crate::belief::random::{Random, normal};
use crate::belief::{Pose, Vector};
use crate::error::{require_groups, require_topics, require_within};
use crate::section::section;
use crate::world::Scene;

/// The most radians between two beams of a cone.
const INCREMENT: f64 = 0.035;
/// The simulated sonar's cone, rad, and its longest range, m.
const SIMULATED_CONE: f64 = 0.4;
const SIMULATED_RANGE: f64 = 2.0;

section! {
    /// Sonars and infrared rangers. An echo marks the whole width of the cone.
    SonarSettings {
        /// Whether the robot keeps clear of what they show.
        enabled: bool = false,
        /// Each frame on each of these topics is one source.
        topics: Vec<String> = vec!["range".into()],
        /// Readings per second, of the slowest source.
        rate: f64 = 10.0,
        /// Standard deviation of a range, m.
        range_sigma: f64 = 0.02,
        /// The simulated sonar's pose on the robot: [x, y, z, yaw].
        mount: Vec<f64> = vec![0.2, 0.0, 0.05, 0.0],
    }
}

/// One range for a cone of this whole angle, as the scan that [`SonarSettings`] reads.
pub(crate) fn cone(field_of_view: f64, max_range: f64, range: f32) -> Scan {
    let gaps = (field_of_view / INCREMENT).ceil().clamp(1.0, 180.0);
    Scan::new(-0.5 * field_of_view, field_of_view.max(INCREMENT) / gaps, max_range, vec![range; gaps as usize + 1])
}

impl Sensor for SonarSettings {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn check(&self) -> Result<(), Error> {
        require_topics("sensors.sonar.topics", &self.topics)?;
        require_within("sensors.sonar.rate", self.rate, 1.0, 1000.0)?;
        require_within("sensors.sonar.range_sigma", self.range_sigma, 1e-3, 1.0)?;
        require_groups("sensors.sonar.mount", &self.mount, &["x", "y", "z", "yaw"], 1)
    }

    fn rate(&self) -> f64 {
        self.rate
    }

    fn streams(&self) -> Option<Streams<'_>> {
        Some(Streams { noun: "range", topics: &self.topics, is_avoided: true })
    }

    fn takes(&self, measurement: &Measurement) -> bool {
        matches!(measurement, Measurement::Scan(scan) if self.enabled && self.topics.contains(&scan.topic))
    }

    fn read(&self, measurement: &Measurement, _: &Scene) -> Option<Result<Checked, Error>> {
        let Measurement::Scan(scan) = measurement else { return None };
        Some(scan.check().map(|()| (Reading::Sweep(Arc::new(self.sweep_of(scan))), None)))
    }

    fn simulated(&self) -> Box<dyn Simulated> {
        Box::new(self.clone())
    }
}

impl SonarSettings {
    fn sweep_of(&self, scan: &Scan) -> Sweep {
        let mut sweep = Sweep {
            source: SourceName::new(&scan.topic, &scan.frame, &self.topics),
            mount: scan.mount,
            increment: scan.angle_increment.abs(),
            min_range: scan.range_min,
            max_range: scan.range_max.min(1e3),
            noise: RangeNoise { constant: self.range_sigma, ..RangeNoise::default() },
            ..Sweep::default()
        };
        for (index, &range) in scan.ranges.iter().enumerate() {
            let bearing = scan.mount.yaw + scan.angle_min + index as f64 * scan.angle_increment;
            let beam = |range: f64| Beam::level(&scan.mount.position().xy(), bearing, range);
            match f64::from(range) {
                f64::NEG_INFINITY => sweep.returns.push(beam(scan.range_min.min(sweep.max_range))),
                range if range >= sweep.max_range * (1.0 - 1e-6) => sweep.misses.push(beam(sweep.max_range)),
                range if range > 0.0 && range >= scan.range_min => sweep.returns.push(beam(range)),
                _ => sweep.blanks.push(beam(sweep.max_range)),
            }
        }
        sweep
    }
}

impl Simulated for SonarSettings {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let mount = Pose::from_coordinates(&self.mount).unwrap_or_default();
        let mut scan =
            Scan { mount, topic: self.topics.first()?.clone(), ..cone(SIMULATED_CONE, SIMULATED_RANGE, 0.0) };
        let eye = truth.pose.then(&mount);
        let echo = |beam: usize| {
            truth.cast(
                &Pose { yaw: eye.yaw + scan.angle_min + beam as f64 * scan.angle_increment, ..eye },
                SIMULATED_RANGE,
            )
        };
        let nearest = (0..scan.ranges.len()).map(echo).fold(f64::INFINITY, f64::min);
        scan.ranges.fill((nearest + normal(random, &Vector::<1>::new(self.range_sigma)).x) as f32);
        Some(Reading::Raw(Measurement::Scan(scan).into()))
    }
}
