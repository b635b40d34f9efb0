//! Sources of obstacles as real robots have them: several, noisy, blind, silent, and looking up and down.

use std::f64::consts::PI;

use csbrm::{FailureKind, Matrix, Measurement, Planner, Pose, Scan, Settings, Twist, Vector};
use rayon::prelude::*;

use crate::drive::Drive;
use crate::obstacles::{GOAL, START, hall, under_way};
use crate::worlds::{distance, robot};

fn standing(settings: &Settings) -> Drive {
    Drive::new(&Planner::new(settings, hall(&[])).unwrap(), START)
}

/// How often the commanded speed fell from driving to standing.
fn stops(drive: &Drive) -> usize {
    let (mut is_driving, mut count) = (false, 0);
    for command in &drive.commands {
        count += usize::from(is_driving && command.x < 0.03);
        is_driving = command.x > if is_driving { 0.03 } else { 0.1 };
    }
    count
}

fn with_camera(raised_boxes: &[f64]) -> Settings {
    let mut settings = robot("lidar");
    (settings.sensors.depth.enabled, settings.robot.height, settings.simulation.raised_boxes) =
        (true, 0.45, raised_boxes.into());
    settings
}

#[test]
fn false_returns_cause_no_stop_and_no_new_plan() {
    (0..4).into_par_iter().for_each(|seed| {
        let mut settings = robot("lidar");
        (settings.seed, settings.simulation.false_returns) = (seed, 0.003);
        let mut drive = standing(&settings);
        assert_eq!(drive.to(GOAL), Ok(()));
        assert_eq!((stops(&drive), drive.replans), (1, 0), "seed {seed}");
    });
}

#[test]
fn a_thin_leg_is_driven_round() {
    let mut settings = robot("lidar");
    settings.simulation.raised_boxes = vec![6.0, 2.99, 0.0, 6.02, 3.01, 0.7];
    let mut drive = standing(&settings);
    assert_eq!(drive.to(GOAL), Ok(()));
    drive.assert_at(&GOAL);
}

#[test]
fn one_silent_scanner_of_two_stops_the_robot_and_is_named() {
    let halves = |silent_from: f64| {
        move |time: f64, scan: Scan| {
            let half = |frame: &str, first: usize| {
                let mut half = scan.clone();
                (half.frame, half.ranges) = (frame.into(), scan.ranges[first..first + 180].into());
                half.angle_min += first as f64 * scan.angle_increment;
                (time, half)
            };
            [half("right", 0)].into_iter().chain((time < silent_from).then(|| half("left", 180))).collect()
        }
    };
    for silent_from in [f64::INFINITY, 4.0] {
        let mut drive = Drive::unlocalised(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), START);
        drive.driver = Box::new(halves(silent_from));
        drive.executor.initialise(0.0, &START.into()).unwrap();
        drive.robot.set_world(hall(&[[6.0, 2.8, 6.4, 3.3]]));
        drive.run(1.0);
        match drive.to(GOAL) {
            Ok(()) => assert!(silent_from.is_infinite() && drive.is_at(&GOAL)),
            Err(failure) => {
                assert!(
                    failure.kind == FailureKind::SensorTimeout && failure.message.contains("\"left\""),
                    "{failure}"
                );
                assert!(silent_from.is_finite() && drive.robot.pose().x < 3.5);
            }
        }
    }
}

#[test]
fn a_blind_scanner_stops_the_robot_whatever_its_driver_writes() {
    let blinds: [fn(&mut Scan); 3] =
        [|scan| scan.ranges.fill(f32::INFINITY), |scan| scan.ranges.fill(0.0), |scan| scan.ranges[5..].fill(f32::NAN)];
    for blind in blinds {
        let mut drive = under_way(&robot("lidar"), &[]);
        let before = drive.robot.pose();
        drive.alters = blind;
        let failure = drive.finish().unwrap_err();
        assert!(failure.kind == FailureKind::SensorTimeout && failure.message.contains("blind"), "{failure}");
        assert!(distance(&drive.robot.pose(), &before) < 0.45);
    }
}

#[test]
fn beams_without_a_return_clear_what_has_gone() {
    let mut settings = robot("lidar");
    settings.sensors.lidar.max_range = 3.2;
    let walls = [[3.0, 0.0, 3.2, 2.5], [3.0, 3.5, 3.2, 6.0]];
    [0.0, f32::NAN, f32::INFINITY].into_par_iter().for_each(|no_return| {
        let mut drive = Drive::new(&Planner::new(&settings, hall(&walls)).unwrap(), START);
        drive.driver = Box::new(move |time, mut scan| {
            scan.ranges.iter_mut().filter(|range| range.is_infinite()).for_each(|range| *range = no_return);
            vec![(time, scan)]
        });
        let goal = Pose::planar(4.2, 3.0, 0.0);
        let can_plan = |drive: &Drive| {
            drive.planner.among(&drive.executor).plan(&drive.executor.query(goal.into()).unwrap()).is_ok()
        };
        drive.robot.set_world(hall(&[walls[0], walls[1], [3.0, 2.8, 3.2, 3.2]]));
        drive.run(2.0);
        assert!(!can_plan(&drive), "{no_return}");
        drive.robot.set_world(hall(&walls));
        drive.run(1.0);
        assert!(can_plan(&drive), "{no_return}");
    });
}

#[test]
fn its_own_posts_at_the_rim_are_no_obstacle() {
    let mut drive = Drive::unlocalised(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), START);
    drive.driver = Box::new(|time, mut scan| {
        for beam in [28, 175, 300].into_iter().flat_map(|first| first..first + 6) {
            scan.ranges[beam] = 0.215 + 0.02 * (37.0 * time as f32 + 5.0 * beam as f32).sin();
        }
        vec![(time, scan)]
    });
    drive.executor.initialise(0.0, &START.into()).unwrap();
    drive.run(1.0);
    assert_eq!((drive.to(GOAL), drive.replans), (Ok(()), 0));
}

#[test]
fn a_leg_inside_a_generous_radius_is_not_touched() {
    for [x, y] in [[0.19, 0.0], [0.17, 0.08]] {
        let (mut stated, mut real) = (robot("lidar"), robot("lidar"));
        (stated.robot.radius, real.robot.radius) = (0.3, 0.13);
        real.simulation.raised_boxes =
            vec![START.x + x, START.y + y - 0.03, 0.0, START.x + x + 0.06, START.y + y + 0.03, 1.0];
        let mut drive = Drive::unlocalised(&Planner::new(&stated, hall(&[])).unwrap(), START);
        drive.robot = Planner::new(&real, hall(&[])).unwrap().simulator(START).unwrap();
        drive.executor.initialise(0.0, &START.into()).unwrap();
        drive.run(1.0);
        assert_eq!(drive.to(GOAL), Ok(()));
        drive.assert_at(&GOAL);
    }
}

#[test]
fn a_scan_that_is_stamped_ahead_hides_nothing_and_moves_no_belief() {
    let mut drive = under_way(&robot("lidar"), &[]);
    let mut lead = 0.8;
    drive.driver = Box::new(move |time, scan| vec![(time + std::mem::take(&mut lead), scan)]);
    drive.run(0.15);
    let x = drive.robot.pose().x + 0.6;
    drive.robot.set_world(hall(&[[x, 2.5, x + 0.3, 3.5]]));
    while drive.run(0.05).is_none() {
        assert!(distance(&drive.executor.belief().unwrap().pose, &drive.robot.pose()) < 0.07);
    }
    drive.assert_at(&GOAL);
}

#[test]
fn an_unsure_pose_does_not_hide_an_obstacle_from_the_plans() {
    let mut settings = robot("lidar");
    settings.sensors.lidar.localise = false;
    let unsure = csbrm::Belief::new(START, Matrix::from_diagonal(&Vector::<4>::new(0.16, 0.16, 0.0, 0.0004)));
    let mut drive = Drive::believing(&Planner::new(&settings, hall(&[])).unwrap(), START, unsure);
    drive.robot.set_world(hall(&[[4.0, 2.7, 4.4, 3.3]]));
    drive.run(2.0);
    let mut query = csbrm::Query::new(START, Pose::planar(6.0, 3.0, 0.0));
    query.max_collision_probability = Some(0.5);
    let plan = drive.planner.among(&drive.executor).plan(&query).unwrap();
    assert!(plan.waypoints.iter().any(|waypoint| (waypoint.pose.y - 3.0).abs() > 0.5));
}

#[test]
fn a_camera_takes_the_robot_round_what_the_lidar_misses_and_under_what_clears_it() {
    let (kerb, shelf, arch) =
        ([5.0, 2.4, 0.0, 5.5, 3.4, 0.08], [5.0, 2.5, 0.33, 5.6, 3.7, 0.4], [5.0, 0.0, 0.6, 5.6, 6.0, 0.9]);
    [(kerb, true), (shelf, true), (arch, false)].into_par_iter().for_each(|(thing, is_in_the_way)| {
        let mut drive = standing(&with_camera(&thing));
        drive.send(GOAL);
        let mut swerve = 0.0f64;
        while drive.run(0.25).is_none() {
            swerve = swerve.max((drive.robot.pose().y - 3.0).abs());
        }
        drive.assert_at(&GOAL);
        assert_eq!(swerve > 0.5, is_in_the_way, "{swerve} m for {thing:?}");
    });
    let mut blind = with_camera(&kerb);
    blind.sensors.depth.enabled = false;
    let mut drive = standing(&blind);
    assert!(drive.to(GOAL).is_ok() && drive.robot.collided());
}

#[test]
fn the_guard_remembers_a_low_thing_that_is_out_of_view() {
    let mut drive = standing(&with_camera(&[2.5, 2.0, 0.0, 2.8, 4.0, 0.1]));
    let mut make = |x: f64, yaw: f64, amount: f64| {
        drive.executor.start_move(csbrm::Move::new(Twist { x, yaw, ..Twist::default() }, amount, 20.0)).unwrap();
        drive.finish()
    };
    assert_eq!(make(0.0, 1.0, PI), Ok(()));
    assert_eq!(make(-0.3, 0.0, 2.0).unwrap_err().kind, FailureKind::NoValidPath);
    assert!(drive.robot.pose().x > 2.1);
    assert!(drive.robot.pose().x < 2.33, "the lidar, which sees nothing there, has cleared the camera's marks");
}

#[test]
fn a_bump_marks_an_obstacle_and_a_ledge_across_the_hall_ends_the_goal() {
    let cases = [(true, 0.25, true), (false, 0.25, true), (true, 3.0, false), (false, 3.0, false)];
    cases.into_par_iter().for_each(|(has_bumper, half_width, arrives)| {
        let (mut drive, mut bumps, mut reflex) = (standing(&robot("lidar")), 0, 0);
        drive.send(GOAL);
        let end = loop {
            let pose = drive.robot.pose();
            let is_touching = (pose.x - 5.0).hypot(((pose.y - 3.0).abs() - half_width + 0.22).max(0.0)) < 0.22;
            if is_touching {
                (bumps, reflex) = (bumps + i32::from(reflex == 0), 6);
            }
            if has_bumper {
                drive.executor.measure(drive.robot.time(), Measurement::Bumper(is_touching)).unwrap();
            }
            drive.reflex = (reflex > 0).then_some(Twist { x: -0.15, ..Twist::default() });
            reflex -= i32::from(reflex > 0);
            if let Some(end) = drive.run(0.05) {
                break end;
            }
        };
        assert!((1..=4).contains(&bumps) && end.is_ok() == arrives, "{bumps} bumps on {half_width} m, and {end:?}");
    });
}

#[test]
fn stale_input_stops_the_robot_at_once_and_the_goal_goes_on_when_it_is_back() {
    let silences: [fn(&Measurement) -> bool; 3] =
        [|_| false, |it| !matches!(it, Measurement::Scan(_)), |it| !matches!(it, Measurement::Cloud(_))];
    silences.into_par_iter().for_each(|hears| {
        let mut drive = under_way(&with_camera(&[]), &[]);
        drive.hears = hears;
        assert_eq!(drive.run(3.0), None);
        assert!(drive.commands.iter().rev().take(45).all(|command| *command == Twist::default()));
        drive.hears = |_| true;
        assert_eq!(drive.finish(), Ok(()));
        drive.assert_at(&GOAL);
    });
}
