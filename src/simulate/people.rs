//! People who walk to and fro, and take no notice of the robot.

use crate::belief::Vector;
use crate::settings::SimulationSettings;
use crate::world::Sphere;

/// Metres.
const RADIUS: f64 = 0.25;

/// Where the people of the settings are at a time.
pub(super) fn people_at(settings: &SimulationSettings, time: f64) -> Vec<Sphere> {
    let person = |walk: &[f64]| {
        let (from, to) = (Vector::<3>::new(walk[0], walk[1], 0.0), Vector::<3>::new(walk[2], walk[3], 0.0));
        let legs = (walk[4] * time / (to - from).norm().max(1e-9)).rem_euclid(2.0);
        Sphere { centre: from.lerp(&to, legs.min(2.0 - legs)), radius: RADIUS }
    };
    settings.people.chunks_exact(5).map(person).collect()
}
