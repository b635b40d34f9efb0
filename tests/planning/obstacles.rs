//! Obstacles that the map lacks: boxes, shut doors and people.

use csbrm::{FailureKind, Planner, Pose, Settings, World};

use crate::drive::Drive;
use crate::worlds::{distance, robot, walled};

pub(crate) const START: Pose = Pose { x: 1.5, y: 3.0, z: 0.0, yaw: 0.0 };
pub(crate) const GOAL: Pose = Pose { x: 10.5, y: 3.0, z: 0.0, yaw: 0.0 };

/// A hall of 12 × 6 m with a cupboard in a corner, and these walls.
pub(crate) fn hall(walls: &[[f64; 4]]) -> World {
    walled([12.0, 6.0], &[&[[0.0, 5.0, 1.0, 6.0]], walls].concat())
}

/// A robot at full speed, whose map has these walls.
pub(crate) fn under_way(settings: &Settings, walls: &[[f64; 4]]) -> Drive {
    let mut drive = Drive::new(&Planner::new(settings, hall(walls)).unwrap(), START);
    drive.send(GOAL);
    assert_eq!(drive.run(3.0), None);
    drive
}

/// A wall across the hall, with a door on the way and one at the top.
pub(crate) const TWO_DOORS: [[f64; 4]; 2] = [[6.0, 0.0, 6.2, 2.5], [6.0, 3.5, 6.2, 4.9]];
pub(crate) const SHUT: [[f64; 4]; 2] = [[6.0, 2.5, 6.2, 3.5], [6.0, 4.9, 6.2, 6.0]];

#[test]
fn a_box_on_the_plan_is_driven_round_without_a_stop() {
    let mut beside_amcl = robot("lidar");
    (beside_amcl.sensors.lidar.localise, beside_amcl.sensors.pose_fix.enabled) = (false, true);
    for settings in [robot("lidar"), beside_amcl] {
        let mut drive = under_way(&settings, &[]);
        drive.robot.set_world(hall(&[[5.0, 2.7, 5.5, 3.3]]));
        while distance(&drive.robot.pose(), &GOAL) > 1.0 {
            assert_eq!(drive.run(0.05), None);
            assert!(drive.commands.last().unwrap().x > 0.1, "it stopped at {:?}", drive.robot.pose());
        }
        assert_eq!(drive.finish(), Ok(()));
        assert!(drive.is_at(&GOAL) && drive.replans >= 1);
    }
}

#[test]
fn a_shut_door_leads_to_another_route() {
    let mut drive = under_way(&robot("lidar"), &TWO_DOORS);
    drive.robot.set_world(hall(&[TWO_DOORS[0], TWO_DOORS[1], SHUT[0]]));
    assert_eq!(drive.finish(), Ok(()));
    drive.assert_at(&GOAL);
}

#[test]
fn with_no_way_it_waits_the_stated_time_and_says_why() {
    let mut drive = under_way(&robot("lidar"), &TWO_DOORS);
    drive.robot.set_world(hall(&[TWO_DOORS, SHUT].concat()));
    let failure = drive.finish().unwrap_err();
    assert!(failure.kind == FailureKind::NoValidPath && failure.message.contains("the map lacks"), "{failure}");
    let standing = drive.commands.iter().rev().take_while(|command| command.x.abs() < 0.05).count() as f64 / 20.0;
    assert!((10.0..=15.5).contains(&standing) && !drive.robot.collided(), "it stood for {standing} s");
}

#[test]
fn a_door_that_opens_again_is_driven_through() {
    let mut drive = under_way(&robot("lidar"), &[TWO_DOORS[0], TWO_DOORS[1], SHUT[1]]);
    drive.robot.set_world(hall(&[TWO_DOORS, SHUT].concat()));
    assert_eq!(drive.run(15.0), None);
    assert!(drive.commands.last().unwrap().x.abs() < 0.01);
    drive.robot.set_world(drive.planner.world().clone());
    assert_eq!(drive.finish(), Ok(()));
    drive.assert_at(&GOAL);
}

#[test]
fn an_obstacle_that_is_out_of_sight_is_forgotten() {
    let mut settings = robot("lidar");
    (settings.sensors.lidar.field_of_view, settings.execution.obstacle_memory) = (3.0, 10.0);
    let mut drive = Drive::new(&Planner::new(&settings, hall(&[])).unwrap(), Pose { x: 4.0, ..START });
    let can_plan =
        |drive: &Drive| drive.planner.among(&drive.executor).plan(&drive.executor.query(GOAL.into()).unwrap()).is_ok();
    drive.robot.set_world(hall(&[[6.0, 0.0, 6.2, 6.0]]));
    drive.run(1.5);
    assert_eq!(drive.to(Pose::planar(2.0, 3.0, std::f64::consts::PI)), Ok(()));
    assert!(!can_plan(&drive));
    drive.run(10.0);
    assert!(can_plan(&drive));
}

#[test]
fn the_guard_stops_a_robot_whose_pose_is_wrong() {
    // The robot is 0.2 m nearer to a wall than its fixes say. Within the stated noise the map explains the wall's
    // returns, so only the guard knows that the goal lies against it.
    let mut settings = robot("lidar");
    (settings.sensors.lidar.localise, settings.sensors.pose_fix.enabled) = (false, true);
    (settings.sensors.lidar.range_sigma, settings.plan.max_collision_probability) = (0.06, 0.5);
    let mut drive = Drive::new(&Planner::new(&settings, hall(&[[4.0, 0.0, 8.0, 6.0]])).unwrap(), START);
    let mut real = settings.clone();
    real.sensors.lidar.range_sigma = 0.005;
    drive.robot = Planner::new(&real, hall(&[[3.8, 0.0, 8.0, 6.0]])).unwrap().simulator(START).unwrap();
    drive.robot.advance(1.0);
    drive.send(Pose::planar(3.67, 3.0, 0.0));
    let mut furthest = 0.0f64;
    while drive.run(0.05).is_none() {
        furthest = furthest.max(drive.robot.pose().x);
    }
    assert!(!drive.robot.collided() && furthest > 3.5, "it got to {furthest}");
}

#[test]
fn without_a_map_it_finds_its_way_round_a_wall() {
    let settings = robot("jackal");
    let mut drive =
        Drive::unlocalised(&Planner::new(&settings, World::mapless(&settings.world).unwrap()).unwrap(), START);
    drive.robot.set_world(hall(&[[4.0, 1.5, 4.2, 6.0], [7.0, 0.0, 7.2, 4.5]]));
    drive.robot.place(START);
    assert_eq!(drive.run(0.5), None);
    // Its odometry began at the start, and drifts on the way.
    assert_eq!(drive.to(Pose::planar(9.0, 0.0, 0.0)), Ok(()));
    assert!(!drive.robot.collided() && distance(&drive.robot.pose(), &GOAL) < 1.2, "{:?}", drive.robot.pose());
}

#[test]
fn without_a_map_it_does_not_outrun_what_it_sees() {
    let mut settings = robot("jackal");
    settings.sensors.lidar.max_range = 0.7;
    let mut drive = Drive::unlocalised(
        &Planner::new(&settings, World::mapless(&settings.world).unwrap()).unwrap(),
        Pose::default(),
    );
    drive.run(0.5);
    assert_eq!(drive.to(Pose::planar(6.0, 0.0, 0.0)), Ok(()));
    let top = drive.commands.iter().map(|command| command.x).fold(0.0, f64::max);
    assert!(
        top > 0.5 && top * settings.execution.latency + top * top / (2.0 * settings.robot.max_acceleration) < 0.5,
        "{top}"
    );
}

#[test]
fn a_plan_that_creeps_past_an_obstacle_is_made_again_once_that_has_gone() {
    let seconds = |is_taken_away: bool| {
        let mut drive = Drive::new(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), START);
        drive.robot.set_world(hall(&[[2.6, 0.0, 4.6, 2.7], [2.6, 3.3, 4.6, 6.0]]));
        drive.run(1.0);
        drive.send(GOAL);
        if is_taken_away {
            drive.robot.set_world(hall(&[]));
        }
        assert_eq!(drive.finish(), Ok(()));
        drive.robot.time()
    };
    let [without, with] = [true, false].map(seconds);
    assert!(without < with - 1.5, "{without} s and {with} s");
}
