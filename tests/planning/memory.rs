//! Errors that repeat, and measurements that stop coming.

use csbrm::{FailureKind, Measurement, Observation, Planner, Pose, Settings, Twist, Vector};

use crate::drive::Drive;
use crate::worlds::{hall, lit_hall};

#[test]
fn a_standing_robot_grows_no_surer_by_looking_again() {
    let mut with_fixes = Settings::default();
    (with_fixes.sensors.range_bearing.enabled, with_fixes.sensors.pose_fix.enabled) = (false, true);
    for settings in [Settings::default(), with_fixes] {
        let mut drive = Drive::new(&Planner::new(&settings, lit_hall(&[])).unwrap(), Pose::planar(3.0, 3.0, 0.0));
        let mut variance_after = |seconds| {
            drive.run(seconds);
            drive.executor.belief().unwrap().covariance.trace()
        };
        let (early, late) = (variance_after(1.0), variance_after(120.0));
        assert!(late > 0.9 * early, "{early} and then {late}");
    }
}

#[test]
fn the_filter_learns_the_scale_of_the_ranges() {
    let landmarks = [[5.0, 1.0], [6.0, 4.0], [7.0, 2.0]];
    let error_with = |scale_sigma: f64| {
        let mut settings = Settings::default();
        settings.sensors.range_bearing.scale_sigma = scale_sigma;
        let mut executor = Planner::new(&settings, hall([8.0, 6.0], &[], &landmarks)).unwrap().executor();
        executor.initialise(0.0, &Pose::planar(0.5, 3.0, 0.0).into()).unwrap();
        for step in 1..=100 {
            let (time, mut twist) = (0.1 * f64::from(step), Twist::default());
            twist.x = 0.25;
            let seen = |(id, [x, y]): (usize, &[f64; 2])| {
                Observation::new(format!("{id}"), [1.05 * (x - 0.5 - 0.25 * time), 1.05 * (y - 3.0), 0.0])
            };
            let observations = landmarks.iter().enumerate().map(seen).collect();
            executor.tick(time);
            executor.measure(time, Measurement::Odometry { twist, variances: Vector::zeros() }).unwrap();
            executor.measure(time, Measurement::Landmarks { mount: Pose::default(), observations }).unwrap();
        }
        (executor.belief().unwrap().pose.x - 3.0).abs()
    };
    let [trusting, learning] = [0.0, 0.03].map(error_with);
    assert!(learning < 0.5 * trusting, "{learning} against {trusting}");
}

/// A robot with pose fixes and poor odometry, on its way to a narrow door.
fn before_a_door(seed: u64) -> Drive {
    let mut settings = Settings::default();
    (settings.sensors.range_bearing.enabled, settings.sensors.pose_fix.enabled) = (false, true);
    (settings.seed, settings.robot.noise.yaw, settings.sensors.pose_fix.position_sigma) = (seed, 0.05, 0.03);
    let world = hall([12.0, 6.0], &[[8.0, 0.0, 8.2, 2.55], [8.0, 3.45, 8.2, 6.0]], &[]);
    let mut drive = Drive::new(&Planner::new(&settings, world).unwrap(), Pose::planar(1.0, 3.0, 0.0));
    drive.send(Pose::planar(10.5, 3.0, 0.0));
    assert_eq!(drive.run(3.0), None);
    drive
}

#[test]
fn when_the_fixes_stop_before_a_door_the_robot_stops_and_says_why() {
    for seed in 0..20 {
        let mut drive = before_a_door(seed);
        let planned = drive.executor.progress().unwrap().remaining_risk;
        drive.hears = |measurement| !matches!(measurement, Measurement::Pose(_));
        assert_eq!(drive.run(3.0), None);
        assert!(planned <= 0.01 && drive.executor.progress().unwrap().remaining_risk > 0.1);
        let failure = drive.finish().unwrap_err();
        assert!(failure.kind == FailureKind::SensorTimeout && failure.message.contains("no pose fix"), "{failure}");
        assert!(!drive.robot.collided() && drive.robot.pose().x < 7.8);
    }
}

#[test]
fn a_short_silence_in_the_open_does_not_stop_it() {
    let mut drive = before_a_door(1);
    drive.hears = |measurement| !matches!(measurement, Measurement::Pose(_));
    assert_eq!(drive.run(3.0), None);
    drive.hears = |_| true;
    assert_eq!(drive.finish(), Ok(()));
    assert!(!drive.robot.collided());
}

#[test]
fn risk_that_lies_behind_the_robot_excuses_none_ahead() {
    let mut settings = Settings::default();
    (settings.robot.noise.full_speed, settings.plan.max_departure_probability) = (0.0, 0.75);
    let planner = Planner::new(&settings, lit_hall(&[])).unwrap();
    let mut drive = Drive::unlocalised(&planner, Pose::planar(0.3, 3.0, 3.1));
    drive.executor.initialise(0.0, &Pose::planar(0.25, 3.0, 3.1).into()).unwrap();
    drive.hears = |measurement| matches!(measurement, Measurement::Odometry { .. });
    drive.run(0.2);
    drive.hears = |_| true;
    drive.send(Pose::planar(10.0, 3.0, 0.0));
    assert_eq!(drive.run(7.0), None);
    let (progress, replans) = (drive.executor.progress().unwrap(), drive.replans);
    assert!(progress.collision_probability > 0.1 && progress.remaining_risk < 0.01, "{progress:?}");

    let y = drive.robot.pose().y;
    drive.set_world(lit_hall(&[[6.0, y + 0.27, 6.2, 6.0]]));
    drive.run(1.0);
    assert!(drive.replans > replans);
}
