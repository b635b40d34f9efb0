//! A simulated lidar. Part of each range's error belongs to the surface, and is the same in every scan.

use std::f64::consts::TAU;

use rand::Rng;

use super::settings::LidarSettings;
use crate::belief::random::{Random, normal, stream};
use crate::belief::{Pose, Vector};
use crate::sensor::{Measurement, Reading, Scan, Simulated, Truth};

/// Beams in a whole turn.
const BEAMS: f64 = 360.0;
/// The share of a range's variance that repeats.
const REPEATING: f64 = 0.3;
/// The side of a patch of the world whose surfaces share one error, m.
const PATCH: f64 = 0.5;
/// The height of a scanner whose mount gives none, m. A raised box must span it to be seen.
const USUAL_HEIGHT: f64 = 0.2;

pub(super) struct Scanner {
    settings: LidarSettings,
    /// Decides the patches' errors.
    seed: Option<u64>,
}

impl Scanner {
    pub(super) fn new(settings: &LidarSettings) -> Self {
        Self { settings: settings.clone(), seed: None }
    }

    /// What a beam from this pose measures.
    fn range(&self, beam: &Pose, truth: &Truth, seed: u64, random: &mut Random) -> f64 {
        let (sensor, flaws, (sin, cos)) = (&self.settings, &truth.flaws, beam.yaw.sin_cos());
        let exact =
            truth.cast(&Pose { z: if beam.z > 0.0 { beam.z } else { USUAL_HEIGHT }, ..*beam }, sensor.max_range);
        if flaws.false_returns > 0.0 && random.random_bool(flaws.false_returns) {
            return random.random::<f64>() * exact.min(sensor.max_range);
        }
        if exact.is_infinite() {
            return exact;
        }
        let error =
            |random: &mut Random, share: f64| normal(random, &Vector::<1>::new(sensor.range_sigma * share.sqrt())).x;
        // The offset keeps the patches' borders off the walls, which often lie at round numbers.
        let patch = (Vector::<2>::new(beam.x + cos * exact, beam.y + sin * exact) / PATCH)
            .map(|at| u64::from((at + 0.37).floor() as i32 as u32));
        let repeating = error(&mut stream(seed, patch.x << 32 | patch.y), REPEATING);
        flaws.range_scale * exact + repeating + error(random, 1.0 - REPEATING)
    }
}

impl Simulated for Scanner {
    /// The sweep ends now.
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let seed = *self.seed.get_or_insert_with(|| random.random());
        let (view, increment, mount) = (self.settings.field_of_view.min(TAU), TAU / BEAMS, self.settings.mount());
        let count = ((view / increment).round() + 1.0).min(BEAMS) as usize;
        let (duration, true_mount) = (truth.flaws.duration, truth.flaws.mount_error.then(&mount));
        let range = |beam: usize| {
            let listed = beam as f64 / (count - 1) as f64;
            let ago = duration.abs() * if duration > 0.0 { 1.0 - listed } else { listed };
            let eye = if duration == 0.0 { truth.pose } else { (truth.pose_ago)(ago) }.then(&true_mount);
            self.range(&Pose { yaw: eye.yaw - 0.5 * view + beam as f64 * increment, ..eye }, truth, seed, random) as f32
        };
        let scan = Scan::new(-0.5 * view, increment, self.settings.max_range, (0..count).map(range).collect());
        let time_increment = duration.abs() / (count - 1) as f64;
        Some(Reading::Raw(Measurement::Scan(Scan { mount, time_increment, ..scan }).into()))
    }

    fn stamp_age(&self, truth: &Truth) -> f64 {
        truth.flaws.duration.abs() + truth.flaws.time_offset
    }
}
