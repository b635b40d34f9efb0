//! A simulated landmark detector.

use rand::Rng;
use rustc_hash::FxHashMap;

use super::settings::RangeBearingSettings;
use super::sighting::polar;
use super::update::{Sight, Sights};
use crate::belief::random::Random;
use crate::belief::{Vector, turned};
use crate::sensor::persistence::PersistentError;
use crate::sensor::{Reading, Simulated, Truth};

/// How far the sensor moves before the landmarks near it are looked up again, m.
const NEARBY_MARGIN: f64 = 1.0;

pub(super) struct Detector {
    settings: RangeBearingSettings,
    /// The landmarks that may be in range, and the place for which they were looked up.
    nearby: Option<(Vector<3>, Vec<usize>)>,
    /// By landmark.
    errors: FxHashMap<usize, PersistentError<3>>,
}

impl Detector {
    pub(super) fn new(settings: &RangeBearingSettings) -> Self {
        Self { settings: settings.clone(), nearby: None, errors: FxHashMap::default() }
    }
}

impl Simulated for Detector {
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading> {
        let (sensor, Truth { scene, pose, .. }) = (&self.settings, truth);
        let (mount, landmarks, flies) = (sensor.mount(), scene.world().landmarks(), scene.dimensions() == 3);
        let flatten = |point: Vector<3>| if flies { point } else { point.xy().push(0.0) };
        let (eye, facing) = (flatten(pose.position() + turned(&mount.position(), pose.yaw)), pose.yaw + mount.yaw);
        self.nearby.take_if(|(place, _)| (*place - eye).norm_squared() > NEARBY_MARGIN.powi(2));
        let look_up = || (eye, scene.world().landmarks_within(&eye, sensor.max_range + NEARBY_MARGIN));
        let (_, nearby) = self.nearby.get_or_insert_with(look_up);
        let mut sights = Vec::new();
        for &index in nearby.iter() {
            let offset = flatten(landmarks[index].position) - eye;
            // The table answers at once where the view is plainly open.
            let in_sight = || scene.surely_in_sight(index, &[eye]) || scene.in_line_of_sight(index, &eye);
            if !sensor.covers(&offset, facing, 0.0) || (sensor.occlusion && !in_sight()) {
                continue;
            }
            let exact = polar(&offset) - Vector::<3>::y() * facing;
            let sigmas = flatten(Vector::<3>::from(sensor.noise().variances(exact.x)).map(f64::sqrt));
            let mistaken = random.random_bool(truth.wrong_id);
            let landmark = if mistaken { another(index, nearby, landmarks.len(), random) } else { index };
            let error = self.errors.entry(index).or_default().next(sensor.repeats(), truth, random);
            let seen = exact + error.component_mul(&sigmas);
            sights.push(Sight { landmark, place: landmarks[landmark].position, seen });
        }
        Some(Reading::of(Sights { noise: sensor.noise(), mount, sights }))
    }
}

/// The landmark that one is mistaken for: a near one if there is any, as that is the hardest to tell apart.
fn another(landmark: usize, nearby: &[usize], count: usize, random: &mut Random) -> usize {
    if nearby.len() < 2 {
        return (landmark + 1) % count;
    }
    let pick = nearby[random.random_range(1..nearby.len())];
    if pick == landmark { nearby[0] } else { pick }
}
