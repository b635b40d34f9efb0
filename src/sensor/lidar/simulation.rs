//! A simulated lidar.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::settings::LidarSettings;
use crate::belief::Vector;
use crate::belief::random::{Random, normal};
use crate::sensor::{Reading, Scan, Simulated, Truth};

/// Beams in a whole turn.
const BEAMS: f64 = 360.0;

impl Simulated for LidarSettings {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let (view, increment, mount) = (self.field_of_view.min(TAU), TAU / BEAMS, self.mount());
        let eye = truth.pose.then(&mount);
        let range = |beam: usize| {
            let (sin, cos) = (eye.yaw - 0.5 * view + beam as f64 * increment).sin_cos();
            let exact = truth.scene.world().cast(&eye.position(), &Vector::<2>::new(cos, sin), self.max_range);
            let people = truth
                .people
                .iter()
                .filter_map(|person| person.cast(&eye.position().xy().push(0.0), &Vector::<3>::new(cos, sin, 0.0)));
            let exact = people.chain(exact).reduce(f64::min);
            exact.map_or(f32::INFINITY, |range| (range + normal(random, &Vector::<1>::new(self.range_sigma)).x) as f32)
        };
        let ranges = (0..((view / increment).round() + 1.0).min(BEAMS) as usize).map(range).collect();
        Some(Reading::Scan(Arc::new(Scan { mount, ..Scan::new(-0.5 * view, increment, self.max_range, ranges) })))
    }
}
