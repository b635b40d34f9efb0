//! The executor on a robot that differs from its model, and when things go wrong.

use csbrm::{Belief, Event, FailureKind, Matrix, Measurement, Planner, Pose, Settings, Twist, Vector};
use rayon::prelude::*;

use crate::drive::Drive;
use crate::worlds::{OFFICE_ENDS, distance, lit_hall, office};

const START: Pose = Pose { x: 1.5, y: 3.0, z: 0.0, yaw: 0.0 };
const GOAL: Pose = Pose { x: 10.5, y: 3.0, z: 0.0, yaw: 0.0 };

fn open_hall() -> Planner {
    Planner::new(&Settings::default(), lit_hall(&[])).unwrap()
}

/// A robot at full speed, a quarter of the way across an open hall.
fn under_way() -> Drive {
    let mut drive = Drive::new(&open_hall(), START);
    drive.send(GOAL);
    assert_eq!(drive.run(6.0), None);
    assert!(drive.commands.last().unwrap().x > 0.3);
    drive
}

#[test]
fn the_robot_arrives_despite_lag_scale_error_and_bad_observations() {
    let arrives = |seed: &u64| {
        let mut settings = Settings::default();
        settings.seed = *seed;
        let faults = &mut settings.simulation;
        (faults.actuator_lag, faults.wheel_scale) = (0.1, [0.98, 1.02][*seed as usize % 2]);
        (faults.observation_delay, faults.observation_jitter) = (0.1, 0.09);
        (faults.observation_loss, faults.wrong_id) = (0.2, 0.02);
        let mut drive = Drive::new(&office(&settings), OFFICE_ENDS[0]);
        drive.to(OFFICE_ENDS[1]).is_ok() && drive.is_at(&OFFICE_ENDS[1])
    };
    let arrived = (0..100).into_par_iter().filter(arrives).count();
    println!("{arrived} of 100 arrived");
    assert!(arrived >= 95);
}

#[test]
fn commands_keep_the_limits() {
    let (settings, goal) = (Settings::default(), Pose { yaw: 3.0, ..OFFICE_ENDS[1] });
    let mut drive = Drive::new(&office(&settings), Pose { yaw: -2.0, ..OFFICE_ENDS[0] });
    assert_eq!(drive.to(goal), Ok(()));
    let (limits, rate) = (&settings.robot, settings.execution.rate);
    for pair in drive.commands.windows(2) {
        assert!(pair[1].x.abs() <= limits.max_speed + 1e-9 && pair[1].yaw.abs() <= limits.max_turn_rate + 1e-9);
        assert!((pair[1].x - pair[0].x).abs() * rate <= limits.max_acceleration + 1e-9);
        assert!((pair[1].yaw - pair[0].yaw).abs() * rate <= limits.max_turn_acceleration + 1e-9);
    }
}

#[test]
fn a_push_ends_in_arrival_by_a_new_plan() {
    for [x, y] in [[0.0, 0.5], [0.0, -0.5], [-0.35, 0.35]] {
        let mut drive = under_way();
        drive.robot.push(x, y);
        assert_eq!(drive.finish(), Ok(()));
        drive.assert_at(&GOAL);
        assert!(drive.replans >= 1);
    }
}

#[test]
fn an_obstacle_across_the_plan_is_driven_round_or_stops_the_robot() {
    let mut drive = under_way();
    drive.set_world(lit_hall(&[[6.0, 1.5, 6.5, 4.5]]));
    assert_eq!((drive.finish(), drive.replans), (Ok(()), 1));
    drive.assert_at(&GOAL);

    let mut drive = under_way();
    drive.set_world(lit_hall(&[[6.0, 0.0, 6.5, 6.0]]));
    assert_eq!(drive.finish().unwrap_err().kind, FailureKind::NoValidPath);
    assert!(!drive.robot.collided());
}

#[test]
fn a_change_off_the_plan_does_not_disturb_it() {
    let mut drive = under_way();
    drive.set_world(lit_hall(&[[6.0, 5.0, 6.5, 5.5]]));
    assert_eq!((drive.finish(), drive.replans), (Ok(()), 0));
}

#[test]
fn a_rough_first_pose_is_enough() {
    let rviz = Matrix::from_diagonal(&Vector::<4>::new(0.25, 0.25, 0.0, 0.0685));
    for [x, y, yaw] in [[0.5, 0.4, 0.26], [-0.7, 0.3, -0.4], [0.2, -0.9, 0.1]] {
        let belief = Belief::new(Pose::planar(x, y, yaw), rviz);
        let mut drive = Drive::believing(&office(&Settings::default()), OFFICE_ENDS[0], belief);
        assert_eq!(drive.to(OFFICE_ENDS[1]), Ok(()));
        drive.assert_at(&OFFICE_ENDS[1]);
    }
}

#[test]
fn a_cancel_commands_zero_once_and_then_nothing() {
    let mut drive = under_way();
    let before = drive.commands.len();
    drive.executor.stop();
    assert_eq!(drive.run(2.0), None);
    assert_eq!(drive.commands[before..], [Twist::default()]);
}

#[test]
fn a_failed_new_plan_stops_the_robot() {
    let mut drive = under_way();
    assert_eq!(drive.to(Pose::planar(20.0, 3.0, 0.0)).unwrap_err().kind, FailureKind::GoalOutsideMap);
}

#[test]
fn stale_odometry_stops_the_robot() {
    let mut drive = under_way();
    drive.hears = |measurement| !matches!(measurement, Measurement::Odometry { .. });
    assert_eq!((drive.run(0.7), drive.commands.last()), (None, Some(&Twist::default())));
    assert_eq!(drive.finish().unwrap_err().kind, FailureKind::SensorTimeout);
    assert!((12.4..12.7).contains(&drive.robot.time()), "it waits for `execution.resume_timeout`");
}

#[test]
fn a_lost_robot_stops() {
    let mut drive = under_way();
    drive.robot.place(Pose::planar(9.0, 1.5, 2.5));
    assert_eq!(drive.finish().unwrap_err().kind, FailureKind::NotLocalised);
    assert!(drive.robot.time() < 10.0 && drive.executor.belief().is_none());
}

#[test]
fn a_clock_that_jumps_back_stops_the_robot() {
    let tick = under_way().executor.tick(1.0);
    assert_eq!(tick.command, Some(Twist::default()));
    assert!(matches!(tick.event, Some(Event::Stopped(failure)) if failure.message.contains("clock")));
}

#[test]
fn a_clock_that_steps_back_a_little_does_not_end_the_goal() {
    for (step, replans) in [(0.01, 0), (0.12, 0), (0.7, 1)] {
        let mut drive = under_way();
        drive.clock_offset = -step;
        assert_eq!((drive.finish(), drive.replans), (Ok(()), replans), "{step}");
        drive.assert_at(&GOAL);
    }
}

#[test]
fn a_robot_that_is_slowed_or_held_at_any_moment_goes_on_afterwards() {
    let planner = office(&Settings::default());
    let cases = [0.0, 0.6, 1.3, 3.0, 7.0, 12.0].map(|moment| [0.0, 0.15, 0.3, 0.6].map(|share| (moment, share)));
    cases.as_flattened().par_iter().for_each(|&(moment, share)| {
        let mut drive = Drive::new(&planner, Pose { yaw: 2.5, ..OFFICE_ENDS[0] });
        drive.send(OFFICE_ENDS[1]);
        assert_eq!(drive.run(moment), None);
        drive.throttle = share;
        assert_eq!(drive.run(if share == 0.0 { 120.0 } else { 30.0 }), None, "{share} from {moment} s");
        drive.throttle = 1.0;
        assert_eq!(drive.finish(), Ok(()), "{share} from {moment} s");
        drive.assert_at(&OFFICE_ENDS[1]);
    });
}

#[test]
fn a_hold_past_a_set_limit_ends_the_goal_and_so_do_wheels_that_spin() {
    let (mut limited, mut spinning) = (Settings::default(), Settings::default());
    (limited.execution.stall_timeout, spinning.simulation.wheel_scale) = (3.0, 0.0);
    for (settings, throttle) in [(limited, 0.0), (spinning, 1.0)] {
        let mut drive = Drive::new(&Planner::new(&settings, lit_hall(&[])).unwrap(), START);
        drive.throttle = throttle;
        assert!(drive.to(GOAL).is_err() && drive.robot.time() < 30.0);
    }
}

#[test]
fn a_robot_that_overlaps_a_wall_of_the_map_leaves_it() {
    for (overlap, yaw) in [(0.01, 1.57), (0.03, 0.0), (0.05, -1.57)] {
        let mut drive = Drive::new(&open_hall(), Pose { yaw, ..START });
        drive.planner = drive.planner.updated(lit_hall(&[[0.0, 0.0, 4.0, 2.8]])).unwrap();
        drive.executor.set_planner(&drive.planner);
        drive.robot.place(Pose::planar(START.x, 3.02 - overlap, yaw));
        drive.executor.initialise(drive.robot.time(), &drive.robot.pose().into()).unwrap();
        assert_eq!((drive.run(1.0), drive.to(GOAL)), (None, Ok(())), "{overlap} m");
    }
}

#[test]
fn a_goal_sent_every_second_does_not_stop_the_robot_or_reset_the_filter() {
    let mut drive = under_way();
    let first = drive.commands.len();
    while distance(&drive.robot.pose(), &GOAL) > 1.5 {
        let belief = drive.executor.belief();
        drive.send(GOAL);
        assert_eq!(drive.executor.belief(), belief);
        assert_eq!(drive.run(1.0), None);
    }
    assert!(drive.commands[first..].iter().all(|command| command.x > 0.25));
    assert_eq!(drive.finish(), Ok(()));
    drive.assert_at(&GOAL);
}

#[test]
fn late_measurements_give_the_belief_of_timely_ones() {
    let planner = open_hall();
    let mut robot = planner.simulator(START).unwrap();
    robot.command(Twist { x: 0.4, yaw: 0.3, ..Twist::default() });
    let timely = robot.advance(0.9);
    let mut shuffled = timely.clone();
    shuffled.sort_by_key(|(time, measurement)| match measurement {
        Measurement::Odometry { .. } => 0,
        _ => (1e3 * (1.0 - time)) as i32,
    });
    let [first, second] = [timely, shuffled].map(|measurements| {
        let mut executor = planner.executor();
        executor.initialise(0.0, &START.into()).unwrap();
        measurements.into_iter().for_each(|(time, measurement)| executor.measure(time, measurement).unwrap());
        executor.belief().unwrap()
    });
    assert!(distance(&first.pose, &second.pose) < 1e-9 && distance(&first.pose, &robot.pose()) < 0.1);
}
