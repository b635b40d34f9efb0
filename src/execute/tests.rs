//! The guard and the sources of obstacles together, on robots whose commands take no notice of what they see.

use std::f64::consts::{PI, TAU};

use rand::Rng;
use rayon::prelude::*;

use super::guard::{Danger, Guard};
use super::surroundings::{Sighting, Surroundings};
use crate::belief::random::{Random, normal, stream};
use crate::belief::{Pose, Twist, Vector};
use crate::sensor::{Measurement, Reading, Scan};
use crate::settings::Settings;
use crate::world::{Footprint, Scene, World};

/// Metres.
const LEG_RADIUS: f64 = 0.01;
const MAX_RANGE: f64 = 6.0;

struct Scanner {
    scan: Scan,
    /// In steps of 10 ms.
    period: usize,
    false_returns: f64,
}

impl Scanner {
    fn new(frame: &str, mount: Pose, view: f64, increment: f64, period: usize) -> Self {
        let scan = Scan::new(-0.5 * view, increment, MAX_RANGE, vec![0.0; (view / increment) as usize]);
        Self { scan: Scan { frame: frame.into(), mount, ..scan }, period, false_returns: 0.004 }
    }

    fn scan(&self, robot: &Pose, legs: &[Vector<2>], random: &mut Random) -> Scan {
        let (mut scan, eye) = (self.scan.clone(), robot.then(&self.scan.mount));
        scan.ranges.fill(f32::INFINITY);
        for leg in legs.iter().map(|leg| Pose::planar(leg.x, leg.y, 0.0).seen_from(&eye).position()) {
            let (bearing, half) = (leg.y.atan2(leg.x) - scan.angle_min, (LEG_RADIUS / leg.norm()).min(1.0).asin());
            let [first, last] = [bearing - half, bearing + half].map(|angle| angle / scan.angle_increment);
            for beam in (first.ceil() as isize..=last.floor() as isize).filter_map(|beam| usize::try_from(beam).ok()) {
                let range = (leg.norm() - LEG_RADIUS + normal(random, &Vector::<1>::new(0.003)).x) as f32;
                scan.ranges.get_mut(beam).into_iter().for_each(|slot| *slot = slot.min(range));
            }
        }
        for range in &mut scan.ranges {
            match random.random::<f64>() {
                luck if luck < self.false_returns => *range = range.min(random.random_range(0.3..2.0)),
                luck if luck > 0.98 => *range = f32::NAN,
                _ => {}
            }
        }
        scan
    }
}

struct Rig {
    settings: Settings,
    scene: Scene,
    surroundings: Surroundings,
    guard: Guard,
}

impl Rig {
    fn new(mut settings: Settings, footprint: Footprint) -> Self {
        (settings.sensors.lidar.enabled, settings.sensors.lidar.range_sigma) = (true, 0.005);
        let scene = Scene::new(World::mapless(&settings.world).unwrap(), footprint, 1.5, 0.0, false);
        Self { settings, scene, surroundings: Surroundings::default(), guard: Guard::default() }
    }

    /// The robot knows no pose in a map.
    fn see(&mut self, time: f64, odometry: Pose, scan: Scan) {
        let Ok((Reading::Sweep(raw), _)) = self.settings.sensors.read(&Measurement::Scan(scan), &self.scene) else {
            panic!()
        };
        if let Ok(sweep) = self.surroundings.screened(&raw, &odometry, None, &self.scene) {
            self.surroundings.update(&Sighting { sweep: &sweep, time, odometry, belief: None }, &self.scene);
        }
    }

    fn verdict(&mut self, time: f64, odometry: &Pose, wanted: Twist) -> Twist {
        let (footprint, latency) = (self.scene.footprint(), self.settings.execution.latency);
        let points = self.surroundings.guard_points(odometry, footprint);
        let command =
            self.guard.verdict(time, wanted, &Danger { points: &points, time, footprint, latency }, &self.settings);
        self.guard.record(time, command);
        command
    }
}

/// A robot among thin legs. Returns its least gap and its way.
fn reckless_run(random: &mut Random) -> (f64, f64) {
    let mut settings = Settings::default();
    let robot = &mut settings.robot;
    (robot.max_speed, robot.max_acceleration) = (random.random_range(0.3..2.0), random.random_range(0.5..4.0));
    settings.execution.latency = random.random_range(0.0..0.3);
    let footprint = match random.random_range(0..3) {
        0 => Footprint::disc(random.random_range(0.1..0.4)),
        1 => Footprint::polygon(&[0.25, 0.2, -0.25, 0.2, -0.25, -0.2, 0.25, -0.2]).unwrap(),
        _ => Footprint::polygon(&[0.6, 0.0, 0.3, 0.25, -0.15, 0.25, -0.15, -0.25, 0.3, -0.25]).unwrap(),
    };
    let legs = (0..60).map(|_| Vector::<2>::from_fn(|_, _| random.random_range(-4.0..4.0)));
    let legs: Vec<_> = legs.filter(|leg| footprint.distance(leg) > 0.06).collect();

    // The beams are close enough together to meet each leg before the robot must brake for it.
    let (speed, latency) = (settings.robot.max_speed, settings.execution.latency);
    let reach = footprint.outer() + speed * (latency + 0.6 + 0.5 * speed / settings.robot.max_acceleration);
    let increment = (2.0 * LEG_RADIUS / reach).min(TAU / 360.0);
    let scanners = match random.random_bool(0.5) {
        true => vec![Scanner::new("top", Pose::default(), TAU, increment, random.random_range(5..20))],
        false => [("front", 0.05, 0.0), ("rear", -0.05, PI)]
            .map(|(frame, x, yaw)| {
                Scanner::new(frame, Pose::planar(x, 0.0, yaw), 4.5, increment, random.random_range(5..20))
            })
            .into(),
    };

    // Time goes in steps of 10 ms. Commands come every fifth.
    let delay = random.random_range(0..=(100.0 * latency) as usize);
    let (mut rig, mut pose, mut sent) =
        (Rig::new(settings.clone(), footprint.clone()), Pose::default(), vec![Twist::default(); delay + 1]);
    let (mut aim, mut least, mut way) = (Vector::<4>::zeros(), f64::INFINITY, 0.0);
    for step in 0..1600 {
        let (now, mut command) = (0.01 * step as f64, sent[sent.len() - 1]);
        for scanner in scanners.iter().filter(|scanner| step % scanner.period == 0) {
            if !random.random_bool(0.1) {
                rig.see(now, pose, scanner.scan(&pose, &legs, random));
            }
        }
        if step % 100 == 0 && step > 0 {
            aim = Vector::<4>::new(speed * random.random_range(-0.5..1.0), 0.0, 0.0, random.random_range(-1.9..1.9));
        }
        if step % 5 == 0 {
            let most =
                Vector::<4>::new(settings.robot.max_acceleration, 0.0, 0.0, settings.robot.max_turn_acceleration)
                    * 0.05;
            let wanted = Twist::from_vector(&(command.vector() + (aim - command.vector()).sup(&-most).inf(&most)));
            command = rig.verdict(now, &pose, wanted);
        }
        sent.push(command);
        let obeyed = sent[sent.len() - 1 - delay];
        (pose, way) = (pose.then(&obeyed.held_for(0.01)), way + 0.01 * obeyed.x.abs());
        let near = legs.iter().filter(|leg| (*leg - pose.position().xy()).norm() < 1.0);
        let gaps =
            near.map(|leg| footprint.distance(&Pose::planar(leg.x, leg.y, 0.0).seen_from(&pose).position().xy()));
        least = gaps.map(|gap| gap - LEG_RADIUS).fold(least, f64::min);
    }
    (least, way)
}

#[test]
fn whatever_the_commands_the_robot_touches_no_leg_of_2_cm() {
    let runs: Vec<_> = (0..200).into_par_iter().map(|run| reckless_run(&mut stream(11, run))).collect();
    let touching = Vec::from_iter(runs.iter().enumerate().filter(|(_, run)| run.0 <= 0.0));
    assert!(touching.is_empty(), "{touching:?}");
    // The guard was needed, and it let the robot move.
    let (close, way) = (runs.iter().filter(|run| run.0 < 0.05).count(), runs.iter().map(|run| run.1).sum::<f64>());
    assert!(close > 150 && way > 400.0, "{close} came close, in {way} m");
}

#[test]
fn a_lone_return_in_free_space_is_doubted_for_one_scan_and_no_longer() {
    let mut rig = Rig::new(Settings::default(), Footprint::disc(0.22));
    let (ahead, mut slowed) = (Twist { x: 0.5, ..Twist::default() }, Vec::new());
    for (index, has_return) in [false, false, true, false, false, false, false, true, true].into_iter().enumerate() {
        let mut scan = Scan::new(-PI, TAU / 360.0, 12.0, vec![4.0; 360]);
        scan.ranges[180] = if has_return { 0.28 } else { 4.0 };
        rig.see(0.1 * index as f64, Pose::default(), scan);
        rig.guard = Guard::default();
        slowed.extend((rig.verdict(0.1 * index as f64, &Pose::default(), ahead) != ahead).then_some(index));
    }
    assert_eq!(slowed, [8]);
}
