//! Robots whose outline is a polygon.

use std::f64::consts::PI;

use csbrm::{Plan, Planner, Pose, Settings};

use crate::drive::Drive;
use crate::worlds::{plan, query, robot, turn, walled};

/// Half its length, and half its width. The disc round it is 0.89 m across.
const HALF: [f64; 2] = [0.4, 0.2];

fn rectangle() -> Settings {
    let (mut settings, [x, y]) = (robot("lidar"), HALF);
    settings.robot.footprint = vec![x, y, -x, y, -x, -y, x, -y];
    settings
}

/// A room, and a passage 0.7 m wide that leads out of it along y = 3.
const PASSAGE: [[f64; 4]; 3] = [[4.0, 0.0, 7.0, 2.65], [4.0, 3.35, 7.0, 6.0], [0.0, 5.0, 1.0, 6.0]];

/// Whether no corner is ever inside one of the passage's walls.
fn keeps_its_corners_clear(plan: &Plan) -> bool {
    plan.waypoints.iter().all(|waypoint| {
        let (Pose { x, y, .. }, (sin, cos)) = (waypoint.pose, waypoint.pose.yaw.sin_cos());
        [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].iter().all(|[ahead, left]| {
            let (x, y) =
                (x + cos * ahead * HALF[0] - sin * left * HALF[1], y + sin * ahead * HALF[0] + cos * left * HALF[1]);
            PASSAGE.iter().all(|wall| !((wall[0]..wall[2]).contains(&x) && (wall[1]..wall[3]).contains(&y)))
        })
    })
}

#[test]
fn a_rectangle_passes_a_gap_that_its_circumscribed_disc_cannot() {
    let (world, start, goal) = (walled([10.0, 6.0], &PASSAGE), [1.5, 1.5, 2.0], [8.8, 4.5, 0.0]);
    let mut disc = robot("lidar");
    disc.robot.radius = HALF[0].hypot(HALF[1]);
    assert!(Planner::new(&disc, world.clone()).unwrap().plan(&query(start, goal)).is_err());

    let planner = Planner::new(&rectangle(), world).unwrap();
    assert!(keeps_its_corners_clear(&plan(&planner, start, goal)));
    let (mut drive, goal) = (Drive::new(&planner, Pose::planar(1.5, 1.5, 2.0)), Pose::planar(8.8, 4.5, 0.0));
    assert_eq!(drive.to(goal), Ok(()));
    drive.assert_at(&goal);
}

#[test]
fn it_backs_out_of_a_dead_end_and_turns_where_there_is_room() {
    let planner = Planner::new(&rectangle(), walled([7.0, 6.0], &PASSAGE)).unwrap();
    let (mut drive, goal) = (Drive::new(&planner, Pose::planar(6.0, 3.0, 0.0)), Pose::planar(1.5, 1.5, PI));
    let plan = planner.plan(&drive.executor.query(goal.into()).unwrap()).unwrap();
    assert!(keeps_its_corners_clear(&plan));
    assert!(plan.waypoints.iter().all(|waypoint| waypoint.pose.x < 4.0 || turn(waypoint.pose.yaw, 0.0).abs() < 0.2));
    assert_eq!(drive.to(goal), Ok(()));
    drive.assert_at(&goal);
}

#[test]
fn the_error_of_its_heading_counts_in_the_risk() {
    let risk_and_truth = |yaw_noise: f64| {
        let mut settings = rectangle();
        (settings.sensors.lidar.enabled, settings.sensors.pose_fix.enabled) = (false, true);
        (settings.sensors.pose_fix.position_sigma, settings.sensors.pose_fix.rate) = (0.02, 10.0);
        settings.sensors.pose_fix.correlation_time = 0.0;
        (settings.robot.noise.yaw, settings.plan.max_collision_probability, settings.cost.collision) =
            (yaw_noise, 1.0, 0.0);
        (settings.start.position_sigma, settings.start.yaw_sigma) = (0.01, 0.01);
        let planner = Planner::new(&settings, walled([10.0, 6.0], &PASSAGE)).unwrap();
        let plan = plan(&planner, [3.0, 3.0, 0.0], [8.0, 3.0, 0.0]);
        (plan.collision_probability, planner.simulate(&plan, 1000).unwrap().collisions as f64 / 1000.0)
    };
    let ((steady, _), (stated, truth)) = (risk_and_truth(0.02), risk_and_truth(0.07));
    println!("{steady:.5} with a steady heading; else {stated:.4} for a true {truth:.4}");
    assert!(stated > 10.0 * steady && (0.5..=2.0).contains(&(truth / stated)));
}
