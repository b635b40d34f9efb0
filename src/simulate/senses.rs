//! What the true robot's sensors report, and their faults.

use std::sync::Arc;

use rand::Rng;

use super::body::Motion;
use super::{Random, normal};
use crate::belief::{Matrix, Pose, Twist, Vector, turned, wrap};
use crate::execute::{INSTANT, NO_HEADING, Reading, Sight, polar};
use crate::settings::Settings;
use crate::world::Scene;

/// How far the sensor moves before the landmarks near it are looked up again, m.
const NEARBY_MARGIN: f64 = 1.0;

/// The sensors, in the order in which they report at one instant.
#[derive(Clone, Copy)]
enum Source {
    Odometry,
    RangeBearing,
    PoseFix,
    LandmarkFix,
}

/// When one sensor reports.
struct Schedule {
    source: Source,
    rate: f64,
    reports: f64,
}

impl Schedule {
    fn next(&self) -> f64 {
        (self.reports + 1.0) / self.rate
    }
}

/// A reading on its way to the estimator.
struct Delivery {
    arrives_at: f64,
    captured_at: f64,
    reading: Reading,
}

/// All the sensors of one robot in one world.
pub(super) struct Senses {
    settings: Arc<Settings>,
    scene: Arc<Scene>,
    schedules: Vec<Schedule>,
    /// The landmarks that may be in range, and the place for which they were looked up.
    nearby: Option<(Vector<3>, Vec<usize>)>,
    /// In order of arrival.
    deliveries: Vec<Delivery>,
}

impl Senses {
    pub(super) fn new(settings: Arc<Settings>, scene: Arc<Scene>) -> Self {
        let sensors = &settings.sensors;
        let all = [
            (Source::Odometry, sensors.odometry.enabled, sensors.odometry.rate),
            (Source::RangeBearing, sensors.range_bearing.enabled, sensors.range_bearing.rate),
            (Source::PoseFix, sensors.pose_fix.enabled, sensors.pose_fix.rate),
            (Source::LandmarkFix, sensors.landmark_fix.enabled, sensors.landmark_fix.rate),
        ];
        let enabled = all.into_iter().filter(|&(_, enabled, _)| enabled);
        let schedules = enabled.map(|(source, _, rate)| Schedule { source, rate, reports: 0.0 }).collect();
        Self { settings, scene, schedules, nearby: None, deliveries: Vec::new() }
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(super) fn scene(&self) -> &Scene {
        &self.scene
    }

    /// Sights that are still on their way name the old world's landmarks, so they are lost.
    pub(super) fn set_scene(&mut self, scene: Scene) {
        (self.scene, self.nearby) = (Arc::new(scene), None);
        self.deliveries.retain(|delivery| !matches!(delivery.reading, Reading::Landmarks { .. }));
    }

    /// When the next sensor reports.
    pub(super) fn next_capture(&self) -> f64 {
        self.schedules.iter().map(Schedule::next).fold(f64::INFINITY, f64::min)
    }

    /// Lets each sensor that is due report, and hands over all that has arrived, with its time of capture.
    pub(super) fn sense(
        &mut self,
        time: f64,
        body: &dyn Motion,
        random: &mut Random,
        deliver: &mut dyn FnMut(f64, Reading),
    ) {
        for index in 0..self.schedules.len() {
            if self.schedules[index].next() > time + INSTANT {
                continue;
            }
            self.schedules[index].reports += 1.0;
            let source = self.schedules[index].source;
            let Some(reading) = self.capture(source, body, random) else { continue };
            match self.delay(source, random) {
                Some(0.0) => deliver(time, reading),
                Some(delay) => {
                    let arrives_at = time + delay;
                    let place = self.deliveries.partition_point(|delivery| delivery.arrives_at <= arrives_at);
                    self.deliveries.insert(place, Delivery { arrives_at, captured_at: time, reading });
                }
                None => {}
            }
        }
        let arrived = self.deliveries.partition_point(|delivery| delivery.arrives_at < time + INSTANT);
        self.deliveries.drain(..arrived).for_each(|delivery| deliver(delivery.captured_at, delivery.reading));
    }

    /// The seconds that a report takes to arrive, unless it is lost.
    fn delay(&self, source: Source, random: &mut Random) -> Option<f64> {
        let faults = &self.settings.simulation;
        if matches!(source, Source::Odometry) {
            return Some(0.0);
        }
        let delay = faults.observation_delay + faults.observation_jitter * random.random_range(-1.0..1.0);
        (!random.random_bool(faults.observation_loss)).then_some(delay.max(0.0))
    }

    fn capture(&mut self, source: Source, body: &dyn Motion, random: &mut Random) -> Option<Reading> {
        let (sensors, pose) = (&self.settings.sensors, body.pose());
        let variances = match source {
            Source::Odometry => return Some(odometry(body, sensors.odometry.variances(), random)),
            Source::RangeBearing => return Some(self.scan(&pose, random)),
            Source::PoseFix => sensors.pose_fix.variances(),
            Source::LandmarkFix => {
                let precision = sensors.landmark_fix.precision(&self.scene, &pose.position());
                Vector::<4>::repeat(1.0 / Some(precision).filter(|&precision| precision > 0.0)?)
            }
        };
        let held = held_axes(&body.layout().pose);
        let sigmas =
            variances.zip_map(&held, |variance, held| if variance.is_finite() { held * variance.sqrt() } else { 0.0 });
        let seen = pose.vector() + normal(random, &sigmas);
        let yaw = if variances.w.is_finite() { wrap(seen.w) } else { 0.0 };
        let covariance = Matrix::from_diagonal(&variances.map(|variance| variance.min(NO_HEADING)));
        Some(Reading::Pose { pose: Pose::at(&seen.xyz(), yaw), covariance })
    }

    fn scan(&mut self, pose: &Pose, random: &mut Random) -> Reading {
        let (sensor, scene) = (&self.settings.sensors.range_bearing, &*self.scene);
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
            let sigmas = flatten(Vector::<3>::from(sensor.variances(exact.x)).map(f64::sqrt));
            let mistaken = random.random_bool(self.settings.simulation.wrong_id);
            let landmark = if mistaken { another(index, nearby, landmarks.len(), random) } else { index };
            sights.push(Sight { landmark, place: landmarks[landmark].position, seen: exact + normal(random, &sigmas) });
        }
        Reading::Landmarks { mount, sights }
    }
}

/// 1 for each axis that the robot has, else 0.
fn held_axes(indices: &[Option<usize>; 4]) -> Vector<4> {
    indices.map(|index| f64::from(index.is_some())).into()
}

fn odometry(body: &dyn Motion, variances: Vector<4>, random: &mut Random) -> Reading {
    let sigmas = variances.map(f64::sqrt).component_mul(&held_axes(&body.layout().velocity));
    let seen = body.twist().vector() + normal(random, &sigmas);
    Reading::Odometry { twist: Twist::of(&seen.xyz(), seen.w), variances }
}

/// The landmark that one is mistaken for: a near one if there is any, as that is the hardest to tell apart.
fn another(landmark: usize, nearby: &[usize], count: usize, random: &mut Random) -> usize {
    if nearby.len() < 2 {
        return (landmark + 1) % count;
    }
    let pick = nearby[random.random_range(1..nearby.len())];
    if pick == landmark { nearby[0] } else { pick }
}
