//! Recoveries, short moves, and what an operator asks for.

use std::f64::consts::PI;

use csbrm::{FailureKind, Grid, Move, Planner, Pose, Twist};
use rayon::prelude::*;

use crate::drive::Drive;
use crate::obstacles::{GOAL, SHUT, START, TWO_DOORS, hall, under_way};
use crate::worlds::{OFFICE_ENDS, distance, office, robot, turn, walled};

#[test]
fn a_paused_robot_stands_for_as_long_as_it_takes_and_keeps_its_goal() {
    let mut drive = under_way(&robot("lidar"), &[]);
    drive.executor.pause().unwrap();
    assert_eq!(drive.run(40.0), None);
    assert!(drive.commands.iter().rev().take(780).all(|command| *command == Twist::default()));
    drive.executor.resume();
    assert_eq!(drive.finish(), Ok(()));
    drive.assert_at(&GOAL);
}

#[test]
fn no_speed_limit_or_zone_is_exceeded() {
    let zones = Grid::new(12, 1, 1.0, [0.0, 2.5, 0.0], vec![0, 0, 0, 0, 40, 40, 0, 0, 20, 0, 0, 0]).unwrap();
    [(robot("lidar"), 0.0), (robot("lidar"), 0.2)].into_par_iter().for_each(|(mut settings, delay)| {
        settings.simulation.command_delay = delay;
        let mut drive = Drive::new(&Planner::new(&settings, hall(&[])).unwrap(), START);
        drive.executor.set_speed_zones(Some(zones.clone()));
        drive.executor.limit_speed(Some(0.4)).unwrap();
        drive.send(GOAL);
        let mut top = 0.0f64;
        while drive.run(0.05).is_none() {
            let obeyed = drive.commands.iter().rev().nth((delay * 20.0) as usize).map_or(0.0, |command| command.x);
            let limit = match drive.robot.pose().x as u8 {
                4 | 5 => 0.2,
                8 => 0.1,
                _ => 0.4,
            };
            assert!(obeyed <= limit + 1e-9, "{obeyed} at {:?}", drive.robot.pose());
            top = top.max(obeyed);
        }
        assert!(drive.is_at(&GOAL) && top > 0.39);
    });
}

#[test]
fn a_move_goes_as_far_as_asked_and_not_into_what_the_scans_show() {
    let mut drive = Drive::new(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), START);
    let mut make = |x: f64, yaw: f64, amount: f64| {
        drive.executor.start_move(Move::new(Twist { x, yaw, ..Twist::default() }, amount, 30.0)).unwrap();
        (drive.finish().map_err(|failure| failure.kind), drive.robot.pose(), drive.robot.collided())
    };
    let (end, pose, _) = make(0.3, 0.0, 1.0);
    assert!(end.is_ok() && (pose.x - 2.5).abs() < 0.1, "{pose:?}");
    let (end, pose, _) = make(0.0, -1.0, 2.0 * PI);
    assert!(end.is_ok() && turn(pose.yaw, 0.0).abs() < 0.2, "{pose:?}");
    let (end, pose, collided) = make(-0.3, 0.0, 5.0);
    assert!(end == Err(FailureKind::NoValidPath) && pose.x < 0.6 && !collided, "{pose:?}");
}

#[test]
fn it_does_not_back_into_space_that_it_has_not_seen() {
    let mut settings = robot("lidar");
    settings.sensors.lidar.field_of_view = PI;
    let mut drive = Drive::new(&Planner::new(&settings, hall(&[])).unwrap(), START);
    drive.executor.start_move(Move::new(Twist { x: -0.2, ..Twist::default() }, 0.5, 30.0)).unwrap();
    assert!(
        drive.finish().unwrap_err().message.contains("no scan has shown")
            && distance(&drive.robot.pose(), &START) < 0.01
    );
}

#[test]
fn a_robot_with_a_crate_at_its_nose_backs_out_and_goes_round() {
    [0.225, 0.25].into_par_iter().for_each(|ahead| {
        let mut settings = robot("lidar");
        settings.simulation.raised_boxes = vec![START.x + ahead + 0.02, 2.7, 0.0, START.x + 0.6, 3.3, 1.0];
        let mut drive = Drive::new(&Planner::new(&settings, hall(&[])).unwrap(), START);
        assert_eq!(drive.to(GOAL), Ok(()));
        assert!(drive.is_at(&GOAL) && drive.robot.time() < 35.0, "{} s", drive.robot.time());
    });
}

#[test]
fn it_looks_again_at_a_door_that_was_shut_but_not_for_ever() {
    let mut settings = robot("lidar");
    (settings.sensors.lidar.max_range, settings.execution.obstacle_memory) = (3.5, 2.0);
    // A screen hides each door from the other.
    let walls = [TWO_DOORS[0], TWO_DOORS[1], [4.0, 4.1, 6.0, 4.2]];
    [true, false].into_par_iter().for_each(|opens| {
        let mut drive = under_way(&settings, &walls);
        drive.robot.set_world(hall(&[&walls[..], &SHUT].concat()));
        while drive.robot.pose().y < 4.5 {
            assert_eq!(drive.run(0.5), None);
        }
        if opens {
            drive.robot.set_world(hall(&[&walls[..], &SHUT[1..]].concat()));
        }
        assert_eq!(drive.finish().is_ok(), opens);
        assert!(!drive.robot.collided() && drive.robot.time() < 150.0);
    });
}

#[test]
fn it_moves_to_tell_two_places_apart_and_gives_up_in_a_room_that_is_symmetric() {
    // The halves of this hall are alike to a short lidar, but for a cupboard at one end.
    let mut settings = robot("lidar");
    settings.sensors.lidar.max_range = 3.5;
    let pillars = [[2.9, 0.0, 3.3, 0.6], [4.7, 2.4, 5.1, 3.0]];
    [true, false].into_par_iter().for_each(|has_cupboard| {
        let walls: Vec<_> = pillars.into_iter().chain(has_cupboard.then_some([0.0, 0.0, 0.6, 1.6])).collect();
        let mut drive = Drive::unlocalised(
            &Planner::new(&settings, walled([8.0, 3.0], &walls)).unwrap(),
            Pose::planar(4.15, 1.5, PI),
        );
        drive.recovers = true;
        drive.run(2.0);
        assert_eq!(drive.executor.belief(), None);
        let goal = Pose::planar(6.5, 1.0, 0.0);
        match drive.to(goal) {
            Ok(()) => assert!(has_cupboard && drive.is_at(&goal)),
            Err(failure) => assert!(
                !has_cupboard && failure.kind == FailureKind::NotLocalised && !drive.robot.collided(),
                "{failure}"
            ),
        }
    });
}

#[test]
fn a_robot_that_is_boxed_in_keeps_its_pose() {
    let mut drive = Drive::new(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), Pose::planar(4.0, 3.0, 0.3));
    drive.run(1.0);
    let sides = [[3.4, 2.4, 4.6, 2.5], [3.4, 3.5, 4.6, 3.6], [3.4, 2.4, 3.5, 3.6], [4.5, 2.4, 4.6, 3.6]];
    drive.robot.set_world(hall(&sides));
    drive.run(3.0);
    assert!(drive.executor.belief().is_some_and(|belief| distance(&belief.pose, &drive.robot.pose()) < 0.15));
}

#[test]
fn a_box_in_a_corridor_is_passed_and_sends_the_robot_through_no_other_rooms() {
    let ([start, goal], mut with_box) = (OFFICE_ENDS, robot("lidar"));
    with_box.simulation.boxes = vec![3.4, 2.7, 3.9, 3.2];
    let mut drive = Drive::new(&office(&with_box), start);
    drive.send(goal);
    while drive.run(0.1).is_none() {
        let pose = drive.robot.pose();
        assert!(pose.x < 2.0 || pose.y > 2.0, "at {pose:?}");
    }
    drive.assert_at(&goal);
}
