//! A car-like robot keeps to its turning radius, reverses where it must, and stops at its goal.

use csbrm::settings::ModelName;
use csbrm::{FailureKind, Goal, Plan, Planner, Pose, Query, Settings, Twist, World};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::drive::Drive;
use crate::worlds::{OFFICE_ENDS, distance, hall, lit_hall, office, plan, query, robot, turn, walled};

/// A slow machine must not end a test's query.
fn car() -> Settings {
    let mut settings = robot("ackermann");
    settings.plan.timeout = 100.0;
    settings
}

fn with_lidar() -> Settings {
    let mut settings = robot("lidar");
    (settings.robot.model, settings.plan.timeout) = (ModelName::Ackermann, 100.0);
    settings
}

/// The metres that it drives backwards.
#[track_caller]
fn assert_drivable(plan: &Plan, settings: &Settings) -> f64 {
    let mut backwards = 0.0;
    for pair in plan.waypoints.windows(2) {
        let (from, to) = (pair[0].pose, pair[1].pose);
        let (turned, length) = (turn(from.yaw, to.yaw), distance(&from, &to));
        let (sin, cos) = (from.yaw + 0.5 * turned).sin_cos();
        let (x, y) = (to.x - from.x, to.y - from.y);
        assert!((y * cos - x * sin).abs() < 1e-3, "it slides sideways at {from:?}");
        assert!(turned.abs() <= length / settings.robot.turning_radius + 1e-3, "it turns too tightly at {from:?}");
        assert!(length <= settings.robot.max_speed * settings.robot.step);
        backwards += (-x * cos - y * sin).max(0.0);
    }
    let [.., before, last] = &plan.waypoints[..] else { panic!("the plan has no step") };
    assert!(distance(&before.pose, &last.pose) <= 0.5 * settings.robot.max_acceleration * settings.robot.step.powi(2));
    backwards
}

#[track_caller]
fn assert_parked(drive: &Drive, goal: &Pose) {
    drive.assert_at(goal);
    assert!(turn(drive.robot.pose().yaw, goal.yaw).abs() < 0.3, "{:?}", drive.robot.pose());
    let radius = drive.planner.settings().robot.turning_radius;
    assert!(drive.commands.iter().all(|command| command.yaw.abs() * radius <= command.x.abs() + 1e-6));
}

#[test]
fn it_drives_between_any_two_poses_of_a_hall() {
    let (settings, mut random) = (car(), Xoshiro256PlusPlus::seed_from_u64(5));
    let planner = Planner::new(&settings, lit_hall(&[])).unwrap();
    for _ in 0..20 {
        let [start, goal] = [(); 2].map(|()| {
            Pose::planar(random.random_range(0.6..5.0), random.random_range(0.6..5.4), random.random_range(-3.1..3.1))
        });
        let plan = planner.plan(&Query::new(start, goal)).unwrap();
        assert_drivable(&plan, &settings);
        assert!(plan.length < distance(&start, &goal) + 9.0 * settings.robot.turning_radius, "{start:?} {goal:?}");
        let mut drive = Drive::new(&planner, start);
        assert_eq!(drive.to(goal), Ok(()));
        assert_parked(&drive, &goal);
    }
}

#[test]
fn it_reverses_only_where_it_must() {
    let settings = car();
    let open = Planner::new(&settings, lit_hall(&[])).unwrap();
    assert_eq!(assert_drivable(&plan(&open, [2.0, 3.0, 0.0], [10.0, 4.0, 0.3]), &settings), 0.0);

    // The corridor is narrower than the circle that the robot turns in.
    let landmarks = [[0.2, 0.0], [2.0, 1.3], [4.0, 0.0], [6.0, 1.3], [7.8, 0.0]];
    let corridor = Planner::new(&settings, hall([8.0, 1.3], &[], &landmarks)).unwrap();
    let turned_round = plan(&corridor, [6.0, 0.65, 0.0], [2.0, 0.65, 3.1]);
    assert!(assert_drivable(&turned_round, &settings) > 0.2);
    let outcome = corridor.simulate(&turned_round, 500).unwrap();
    assert!(outcome.arrived >= 490 && outcome.collisions <= 5, "{} {}", outcome.arrived, outcome.collisions);
}

#[test]
fn it_stays_at_its_goal_and_takes_a_goal_with_no_heading() {
    let settings = car();
    let planner = Planner::new(&settings, lit_hall(&[])).unwrap();
    assert_eq!(plan(&planner, [2.0, 3.0, 1.0], [2.0, 3.0, 1.0]).length, 0.0);
    assert!(assert_drivable(&plan(&planner, [2.0, 3.0, 0.0], [2.0, 3.0, 3.0]), &settings) > 0.0);

    let mut goal = Goal::from(Pose::planar(6.0, 3.0, 3.0));
    goal.yaw = None;
    assert!(planner.plan(&Query::new(Pose::planar(2.0, 3.0, 0.0), goal)).unwrap().length < 4.05);
    let walled_off = Planner::new(&settings, lit_hall(&[[6.0, 0.0, 6.2, 6.0]])).unwrap();
    assert_eq!(walled_off.plan(&query([2.0, 3.0, 0.0], [9.0, 3.0, 0.0])).unwrap_err().kind, FailureKind::NoValidPath);
}

#[test]
fn it_takes_a_new_goal_in_a_turn() {
    let planner = office(&car());
    for seconds in [0.3, 2.0, 4.5, 9.0] {
        let (mut drive, goal) = (Drive::new(&planner, OFFICE_ENDS[0]), Pose::planar(-0.5, -1.0, 2.0));
        drive.send(OFFICE_ENDS[1]);
        assert_eq!(drive.run(seconds), None);
        assert_eq!(drive.to(goal), Ok(()));
        assert_parked(&drive, &goal);
    }
}

#[test]
fn a_long_fast_car_with_lagging_motors_arrives() {
    let mut settings = car();
    settings.robot.footprint = vec![0.9, 0.3, -0.2, 0.3, -0.2, -0.3, 0.9, -0.3];
    (settings.robot.turning_radius, settings.robot.max_speed, settings.simulation.actuator_lag) = (1.5, 2.0, 0.1);
    let planner = Planner::new(&settings, lit_hall(&[[5.5, 0.0, 6.0, 3.0]])).unwrap();
    let (start, goal) = (Pose::planar(2.0, 1.5, 3.1), Pose::planar(9.0, 1.0, 1.57));
    assert_drivable(&planner.plan(&Query::new(start, goal)).unwrap(), &settings);
    let mut drive = Drive::new(&planner, start);
    assert_eq!(drive.to(goal), Ok(()));
    assert_parked(&drive, &goal);
}

#[test]
fn a_car_with_little_grip_slows_down_to_turn_round() {
    let mut settings = car();
    settings.robot.max_acceleration = 0.1;
    let plan = plan(&Planner::new(&settings, lit_hall(&[])).unwrap(), [6.0, 3.0, 0.0], [6.0, 3.0, 3.1]);
    assert!(plan.length < 10.0 * settings.robot.turning_radius, "{} m", plan.length);
}

#[test]
fn with_a_lidar_it_drives_round_a_box_with_or_without_a_map() {
    let (start, goal) = (Pose::planar(1.5, 3.0, 0.0), Pose::planar(10.5, 3.0, 0.0));
    let room = |walls: &[[f64; 4]]| walled([12.0, 6.0], &[&[[0.0, 5.0, 1.0, 6.0]], walls].concat());
    for mapless in [false, true] {
        let mut settings = with_lidar();
        settings.mapless = mapless;
        let world = if mapless { World::mapless(&settings.world).unwrap() } else { room(&[]) };
        let mut drive = Drive::new(&Planner::new(&settings, world).unwrap(), start);
        drive.send(goal);
        assert_eq!(drive.run(3.0), None);
        drive.robot.set_world(room(&[[5.0, 2.7, 5.5, 3.3]]));
        assert_eq!(drive.finish(), Ok(()));
        assert_eq!(drive.commands.last(), Some(&Twist::default()));
        assert!(!drive.robot.collided() && distance(&drive.robot.pose(), &goal) < if mapless { 1.0 } else { 0.25 });
    }
}
