//! A simulated lidar. Part of each range's error belongs to the surface, and is the same in every scan.

use std::f64::consts::TAU;
use std::sync::Arc;

use rand::Rng;

use super::settings::LidarSettings;
use crate::belief::Vector;
use crate::belief::random::{Random, normal, stream};
use crate::sensor::{Reading, Scan, Simulated, Truth};

/// Beams in a whole turn.
const BEAMS: f64 = 360.0;
/// The share of a range's variance that repeats.
const REPEATING: f64 = 0.3;
/// The side of a patch of the world whose surfaces share one error, m.
const PATCH: f64 = 0.5;

pub(super) struct Scanner {
    settings: LidarSettings,
    /// Decides the patches' errors.
    seed: Option<u64>,
}

impl Scanner {
    pub(super) fn new(settings: &LidarSettings) -> Self {
        Self { settings: settings.clone(), seed: None }
    }
}

impl Simulated for Scanner {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let (sensor, seed) = (&self.settings, *self.seed.get_or_insert_with(|| random.random()));
        let (view, increment, mount) = (sensor.field_of_view.min(TAU), TAU / BEAMS, sensor.mount());
        let eye = truth.pose.then(&mount);
        let error =
            |random: &mut Random, share: f64| normal(random, &Vector::<1>::new(sensor.range_sigma * share.sqrt())).x;
        let range = |beam: usize| {
            let (sin, cos) = (eye.yaw - 0.5 * view + beam as f64 * increment).sin_cos();
            let (origin, direction) = (eye.position().xy().push(0.0), Vector::<3>::new(cos, sin, 0.0));
            let surface = truth.scene.world().cast(&eye.position(), &direction.xy(), sensor.max_range);
            let people = truth.people.iter().filter_map(|person| person.cast(&origin, &direction));
            let Some(exact) = people.chain(surface).reduce(f64::min) else { return f32::INFINITY };
            // The offset keeps the patches' borders off the walls, which often lie at round numbers.
            let patch = ((origin + direction * exact) / PATCH).map(|at| u64::from((at + 0.37).floor() as i32 as u32));
            let repeating = error(&mut stream(seed, patch.x << 32 | patch.y), REPEATING);
            (exact + repeating + error(random, 1.0 - REPEATING)) as f32
        };
        let ranges = (0..((view / increment).round() + 1.0).min(BEAMS) as usize).map(range).collect();
        Some(Reading::Scan(Arc::new(Scan { mount, ..Scan::new(-0.5 * view, increment, sensor.max_range, ranges) })))
    }
}
