//! When the true robot's sensors report, and how their reports are delayed or lost.

use std::collections::VecDeque;
use std::sync::Arc;

use rand::Rng;

use super::body::TrueRobot;
use crate::belief::Pose;
use crate::belief::random::Random;
use crate::execute::INSTANT;
use crate::sensor::{Reading, SLOW_RATE, Sensor, Simulated, Truth};
use crate::settings::Settings;
use crate::world::{Cuboid, Scene, Sphere};

/// One sensor, and when it reports.
struct Schedule {
    sensor: Box<dyn Simulated>,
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
pub(super) struct SensorSuite {
    settings: Arc<Settings>,
    scene: Arc<Scene>,
    schedules: Vec<Schedule>,
    /// In order of arrival.
    deliveries: Vec<Delivery>,
    /// The robot's poses during the last sweep, each with its time, oldest first.
    trail: VecDeque<(f64, Pose)>,
}

impl SensorSuite {
    pub(super) fn new(settings: Arc<Settings>, scene: Arc<Scene>, shows_obstacles: bool, random: &mut Random) -> Self {
        let is_wanted =
            |sensor: &&dyn Sensor| shows_obstacles || sensor.streams().is_none() || sensor.fix_name().is_some();
        let schedule = |sensor: &dyn Sensor| {
            // A plan does not start in step with a slow sensor.
            let reports = if sensor.rate() < SLOW_RATE { -random.random::<f64>() } else { 0.0 };
            Schedule { sensor: sensor.simulated(), rate: sensor.rate(), reports }
        };
        Self {
            schedules: settings.sensors.enabled().filter(is_wanted).map(schedule).collect(),
            settings,
            scene,
            deliveries: Vec::new(),
            trail: VecDeque::new(),
        }
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(super) fn scene(&self) -> &Scene {
        &self.scene
    }

    /// Sights that are still on their way name the old world's landmarks, so they are lost.
    pub(super) fn set_scene(&mut self, scene: Scene) {
        self.scene = Arc::new(scene);
        for (schedule, sensor) in self.schedules.iter_mut().zip(self.settings.sensors.enabled()) {
            schedule.sensor = sensor.simulated();
        }
        self.deliveries.retain(|it| !matches!(&it.reading, Reading::Fix(fix) if fix.stated().is_none()));
    }

    /// When the next sensor reports.
    pub(super) fn next_capture(&self) -> f64 {
        self.schedules.iter().map(Schedule::next).fold(f64::INFINITY, f64::min)
    }

    /// Lets each sensor that is due report, and hands over all that has arrived, with its time of capture.
    pub(super) fn sense(
        &mut self,
        time: f64,
        body: &dyn TrueRobot,
        people: &[Sphere],
        raised_boxes: &[Cuboid],
        random: &mut Random,
        deliver: &mut dyn FnMut(f64, Reading),
    ) {
        let flaws = self.settings.simulation.scan_flaws();
        if flaws.duration != 0.0 {
            self.trail.push_back((time, body.pose()));
            while self.trail.get(1).is_some_and(|(then, _)| *then < time - flaws.duration.abs()) {
                self.trail.pop_front();
            }
        }
        for index in 0..self.schedules.len() {
            if self.schedules[index].next() > time + INSTANT {
                continue;
            }
            self.schedules[index].reports += 1.0;
            let truth = Truth {
                scene: &self.scene,
                pose: body.pose(),
                twist: body.twist(),
                pose_axes: body.layout().axes(),
                twist_axes: body.layout().velocity.map(|index| index.is_some()),
                wrong_id: self.settings.simulation.wrong_id,
                people,
                raised_boxes,
                pose_ago: &|ago| pose_at(&self.trail, time - ago),
                flaws,
            };
            let Some(reading) = self.schedules[index].sensor.capture(&truth, random) else { continue };
            let captured_at = time - self.schedules[index].sensor.stamp_age(&truth);
            match self.delay(&reading, random) {
                Some(0.0) => deliver(captured_at, reading),
                Some(delay) => {
                    let arrives_at = time + delay;
                    let place = self.deliveries.partition_point(|delivery| delivery.arrives_at <= arrives_at);
                    self.deliveries.insert(place, Delivery { arrives_at, captured_at, reading });
                }
                None => {}
            }
        }
        let arrived = self.deliveries.partition_point(|delivery| delivery.arrives_at < time + INSTANT);
        self.deliveries.drain(..arrived).for_each(|delivery| deliver(delivery.captured_at, delivery.reading));
    }

    /// The seconds that a report takes to arrive, unless it is lost.
    fn delay(&self, reading: &Reading, random: &mut Random) -> Option<f64> {
        let faults = &self.settings.simulation;
        if matches!(reading, Reading::Odometry { .. }) {
            return Some(0.0);
        }
        let delay = faults.observation_delay + faults.observation_jitter * random.random_range(-1.0..1.0);
        (!random.random_bool(faults.observation_loss)).then_some(delay.max(0.0))
    }
}

/// The pose at a time, between those of a trail.
fn pose_at(trail: &VecDeque<(f64, Pose)>, time: f64) -> Pose {
    let next = trail.partition_point(|(then, _)| *then < time).min(trail.len().saturating_sub(1));
    match (next.checked_sub(1).map(|index| trail[index]), trail.get(next)) {
        (Some((start, from)), Some((end, to))) => {
            let pose = from.vector().lerp(&to.vector(), (time - start) / (end - start));
            Pose::at(&pose.xyz(), pose.w)
        }
        (_, only) => only.map_or_else(Pose::default, |(_, pose)| *pose),
    }
}
