use rand::{Rng, SeedableRng};

use super::settings::MAX_BEACONS;
use super::update::{BeaconRange, BeaconRanges};
use super::*;
use crate::belief::random::{Random, normal};
use crate::belief::{slopes, wrap};
use crate::sensor::Fix;
use crate::{Belief, Event, Executor, Landmark, Observation, Plan, Planner, Pose, Query, Settings, World};

const START: Pose = Pose { x: 1.5, y: 1.5, z: 0.0, yaw: 0.0 };
const GOAL: Pose = Pose { x: 10.5, y: 6.5, z: 0.0, yaw: 1.0 };

/// A hall of 12 m by 8 m with a beacon high in each corner, and a robot with a tag and odometry.
fn hall() -> Settings {
    let mut settings = Settings::default();
    settings.world.bounds = vec![0.0, 0.0, 0.0, 12.0, 8.0, 3.0];
    settings.plan.timeout = 3600.0;
    settings.sensors.range_bearing.enabled = false;
    let beacon = &mut settings.sensors.beacon;
    beacon.enabled = true;
    beacon.positions = [[0.0, 0.0, 2.5], [12.0, 0.0, 2.5], [12.0, 8.0, 2.5], [0.0, 8.0, 2.5]].concat();
    beacon.mount = vec![0.15, -0.05, 0.4];
    settings
}

fn planner(settings: &Settings) -> Planner {
    let mut landmarks = vec![Landmark::new("door", [4.0, 6.0, 0.0]), Landmark::new("dock", [9.0, 2.0, 0.0])];
    landmarks.retain(|_| settings.sensors.range_bearing.enabled);
    Planner::new(settings, World::new(None, landmarks, &settings.world).unwrap()).unwrap()
}

/// Means over the control periods of several drives.
#[derive(Debug)]
struct Accuracy {
    /// Of the position, m.
    rmse: f64,
    /// Over (x, y, yaw), so 3 for a consistent filter.
    nees: f64,
}

/// Drives to the goal under each of several seeds, from a first pose that is off by about 0.4 m and 0.15 rad.
fn drive(mut settings: Settings) -> Accuracy {
    let (period, sigmas) = (settings.execution.period(), Vector::<4>::new(0.4, 0.4, 0.0, 0.15));
    let (mut squares, mut nees, mut count) = (0.0, 0.0, 0.0);
    for seed in 0..12 {
        settings.seed = seed;
        let planner = planner(&settings);
        let (mut executor, mut simulator) = (planner.executor(), planner.simulator(START).unwrap());
        let rough = START.vector() + normal(&mut Random::seed_from_u64(seed), &sigmas);
        let first = Belief::new(Pose::at(&rough.xyz(), rough.w), Matrix::from_diagonal(&sigmas.map(|it| it * it)));
        executor.initialise(0.0, &first).unwrap();
        let mut is_under_way = false;
        loop {
            for (time, measurement) in simulator.advance(period) {
                executor.measure(time, measurement).unwrap();
            }
            let (time, truth) = (simulator.time(), simulator.pose());
            assert!(time < 120.0 && !simulator.collided(), "seed {seed}");
            let tick = executor.tick(time);
            simulator.command(tick.command.unwrap_or_default());
            match tick.event {
                Some(Event::Arrived) => break,
                Some(Event::Stopped(failure)) => panic!("seed {seed}: {failure}"),
                None if is_under_way || time < 1.0 => {}
                _ => {
                    executor.follow(time, planner.plan(&executor.query(GOAL.into()).unwrap()).unwrap()).unwrap();
                    is_under_way = true;
                }
            }
            let Belief { pose, covariance } = executor.belief().unwrap();
            let error = Vector::<3>::new(pose.x - truth.x, pose.y - truth.y, wrap(pose.yaw - truth.yaw));
            nees += error.dot(&(covariance.remove_row(2).remove_column(2).try_inverse().unwrap() * error));
            (squares, count) = (squares + error.xy().norm_squared(), count + 1.0);
        }
        let miss = (simulator.pose().position() - GOAL.position()).norm();
        assert!(miss <= settings.plan.goal_tolerance, "seed {seed} ends {miss} m from the goal");
    }
    Accuracy { rmse: (squares / count).sqrt(), nees: nees / count }
}

#[test]
fn a_robot_localises_on_beacons_alone_and_arrives() {
    let accuracy = drive(hall());
    println!("beacons alone: {accuracy:?}");
    assert!(accuracy.rmse < 0.12 && (1.5..4.5).contains(&accuracy.nees), "{accuracy:?}");
}

#[test]
fn beacons_and_landmarks_together_beat_either() {
    let mut settings = hall();
    let beacons = drive(settings.clone());
    settings.sensors.range_bearing.enabled = true;
    let both = drive(settings.clone());
    settings.sensors.beacon.enabled = false;
    let landmarks = drive(settings);
    println!("both: {both:?}, landmarks alone: {landmarks:?}");
    assert!(both.rmse < beacons.rmse.min(landmarks.rmse), "{both:?} {beacons:?} {landmarks:?}");
    assert!((1.5..4.5).contains(&both.nees), "{both:?}");
}

/// The root mean square distance from the goal that a plan predicts, m.
fn final_spread(plan: &Plan) -> f64 {
    plan.waypoints.last().unwrap().covariance.diagonal().xy().sum().sqrt()
}

#[test]
fn a_plan_counts_on_the_beacons_in_range_and_its_runs_agree() {
    let mut settings = hall();
    let with_beacons = planner(&settings);
    let plan = with_beacons.plan(&Query::new(START, GOAL)).unwrap();
    let outcome = with_beacons.simulate(&plan, 200).unwrap();
    let misses = outcome.traces.iter().map(|trace| (trace.last().unwrap() - GOAL.position()).norm_squared());
    let (planned, simulated) = (final_spread(&plan), (misses.sum::<f64>() / outcome.traces.len() as f64).sqrt());
    println!("spread {planned} planned, {simulated} simulated; {} arrived", outcome.arrived);
    assert!(outcome.arrived >= 194 && outcome.collisions == 0, "{} {}", outcome.arrived, outcome.collisions);
    assert!((0.7..1.3).contains(&(simulated / planned)), "{simulated} against {planned}");

    // A blind robot needs looser bounds to get any plan.
    (settings.plan.goal_tolerance, settings.plan.yaw_tolerance) = (5.0, 3.0);
    settings.plan.max_collision_probability = 1.0;
    for (enabled, max_range) in [(false, 30.0), (true, 1.0)] {
        (settings.sensors.beacon.enabled, settings.sensors.beacon.max_range) = (enabled, max_range);
        let blind = final_spread(&planner(&settings).plan(&Query::new(START, GOAL)).unwrap());
        println!("spread {blind} with no beacon in range");
        assert!(blind > 3.0 * planned, "{blind} against {planned}");
    }
}

#[test]
fn the_rows_match_finite_differences() {
    let mut random = Random::seed_from_u64(4);
    for flies in [false, true].repeat(100) {
        let mut uniform = || Vector::<4>::from_fn(|_, _| random.random_range(-1.0..1.0));
        let (pose, mount, place) = (uniform(), uniform().xyz(), uniform().xyz() + Vector::<3>::new(4.0, 0.0, 2.0));
        let fix = BeaconRanges::new(&hall().sensors.beacon, mount, vec![BeaconRange { beacon: 0, place, range: 5.0 }]);
        let row = |at: &Vector<4>| fix.rows(0, &Pose::at(&at.xyz(), at.w), [true, true, flies, true])[0].unwrap();
        let differences = slopes(&pose, |at| Vector::<1>::new(-row(at).residual));
        assert!((row(&pose).slope.transpose() - differences).amax() < 1e-6);
    }
}

#[test]
fn a_planar_robot_measures_slant_ranges_from_its_tag_to_the_beacons_in_range() {
    let mut settings = hall();
    let beacon = &mut settings.sensors.beacon;
    (beacon.positions, beacon.mount) = (vec![11.0, 7.0, 0.0, 5.0, 3.0, 4.5], vec![1.0, 0.0, 0.5]);
    (beacon.range_sigma, beacon.max_range) = (1e-5, 6.0);
    let mut simulator = planner(&settings).simulator(Pose::planar(2.0, 2.0, std::f64::consts::FRAC_PI_2)).unwrap();
    let Some((_, Measurement::Landmarks { observations, .. })) = simulator.advance(0.11).pop() else { panic!() };
    let [Observation { id, position }] = &observations[..] else { panic!("{observations:?}") };
    assert!(id == "beacon/1" && (position.x - 5.0).abs() < 1e-3, "{observations:?}");
}

fn placed_executor() -> Executor {
    let mut executor = planner(&hall()).executor();
    executor.initialise(0.0, &Belief::new(START, Matrix::identity())).unwrap();
    executor
}

#[test]
fn bad_ranges_are_refused_with_the_cause() {
    let range = |id: &str, range: f64| Observation::new(id, [range, 0.0, 0.0]);
    let mut executor = placed_executor();
    let (before, mount) = (executor.belief(), Pose::default());
    for (mount, observations, cause) in [
        (mount, vec![range("beacon/0", f64::NAN)], "is NaN"),
        (mount, vec![range("beacon/0", f64::INFINITY)], "is inf"),
        (mount, vec![range("beacon/0", -3.0)], "is -3"),
        (mount, vec![Observation::new("beacon/0", [3.0, 1.0, 0.0])], "[range, 0, 0]"),
        (mount, vec![Observation::new("beacon/0", [3.0, 0.0, f64::NAN])], "[range, 0, 0]"),
        (mount, vec![range("beacon/4", 3.0)], "beacon/0 to beacon/3"),
        (mount, vec![range("beacon/00", 3.0)], "no beacon has"),
        (mount, vec![range(&format!("beacon/{}", usize::MAX), 3.0)], "no beacon has"),
        (mount, vec![range("beacon/0", 3.0); 2], "two ranges"),
        (mount, vec![range("beacon/0", 3.0); MAX_BEACONS + 1], "past the limit"),
        (Pose { z: f64::NAN, ..mount }, vec![range("beacon/0", 3.0)], "the tag's pose"),
    ] {
        let error = executor.measure(0.0, Measurement::Landmarks { mount, observations }).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(executor.belief(), before, "{error}");
    }
    let observations = vec![range("door", 2.0), range("beacon/0", 3.0)];
    let error = executor.measure(0.0, Measurement::Landmarks { mount, observations }).unwrap_err();
    assert!(error.to_string().contains("separate measurements"), "{error}");
    assert_ne!(executor.belief(), before, "the good range is fused");
}

#[test]
fn repeated_ranges_are_together_worth_one() {
    let (mut executor, mut simulator) = (placed_executor(), planner(&hall()).simulator(START).unwrap());
    let (_, ranges) = simulator.advance(0.11).pop().unwrap();
    let mut variance_after = |repeats: usize| {
        (0..repeats).for_each(|_| executor.measure(0.0, ranges.clone()).unwrap());
        executor.belief().unwrap().covariance.diagonal().xy().sum()
    };
    let (once, often) = (variance_after(1), variance_after(50));
    assert!(once < 0.1 && often > 0.9 * once, "{once} {often}");
}

#[test]
fn bad_settings_are_refused_by_their_key() {
    assert!(!Settings::default().sensors.beacon.enabled);
    let refused = |key: &str, spoil: fn(&mut BeaconSettings)| {
        let mut settings = hall();
        spoil(&mut settings.sensors.beacon);
        let error = settings.check().unwrap_err().to_string();
        assert!(error.starts_with(&format!("`sensors.beacon.{key}`")), "{error}");
    };
    refused("positions", |it| it.positions.clear());
    refused("positions", |it| it.positions.push(1.0));
    refused("positions", |it| it.positions[0] = f64::NAN);
    refused("positions", |it| it.positions = vec![0.0; 3 * (MAX_BEACONS + 1)]);
    refused("mount", |it| it.mount.push(0.0));
    refused("rate", |it| it.rate = 0.0);
    refused("max_range", |it| it.max_range = f64::INFINITY);
    refused("range_sigma", |it| it.range_sigma = 0.0);
    refused("correlation_time", |it| it.correlation_time = -1.0);
}
