//! The default configuration on published maps, and on a large one of its own.

use csbrm::{FailureKind, Plan, Planner, Settings, read_queries};
use serde_json::Value;

use crate::shared::shared;
use crate::worlds::{distance, plan, robot, turn, walled, world_in};

const RUNS: usize = 20;

/// Between setting off and the last stop the robot keeps moving, and it never comes back to where it was.
fn assert_smooth(plan: &Plan) {
    let poses: Vec<_> = plan.waypoints.iter().map(|waypoint| waypoint.pose).collect();
    let (first, last) = (poses[0], poses[poses.len() - 1]);
    for pair in poses.windows(2).filter(|pair| distance(&pair[0], &first).min(distance(&pair[0], &last)) > 0.5) {
        assert!(distance(&pair[0], &pair[1]) > 0.005, "a stop at {:?}", pair[0]);
        assert!(turn(pair[0].yaw, pair[1].yaw).abs() <= 0.19, "a kink at {:?}", pair[0]);
    }
    let spaced: Vec<_> = poses.iter().step_by(3).collect();
    for (index, pose) in spaced.iter().enumerate() {
        let is_back = |later: &&&csbrm::Pose| distance(pose, later) < 0.1 && distance(pose, &first) > 0.1;
        assert!(
            spaced.iter().skip(index + 20).filter(|at| distance(at, &last) > 0.1).find(is_back).is_none(),
            "a loop at {pose:?}"
        );
    }
}

fn assert_covered(name: &str) {
    let folder = shared(&format!("maps/{name}"));
    let (mut settings, file) = (Settings::default(), folder.join("queries.json"));
    // The result must not depend on how busy the machine is.
    settings.plan.timeout = 3600.0;
    let planner = Planner::new(&settings, world_in(&folder, &settings)).unwrap();
    let known: Vec<Value> = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
    let (mut reachable, mut detours, mut arrived, mut collisions, mut predicted) = (0.0, Vec::new(), 0, 0, 0.0);
    let mut looped = 0;
    for (query, known) in read_queries(&file).unwrap().iter().zip(&known) {
        let answer = planner.plan(query);
        let Some(shortest) = known["shortest"].as_f64().filter(|_| known["reachable"] == true) else {
            assert_eq!(answer.unwrap_err().kind, FailureKind::NoValidPath);
            continue;
        };
        reachable += 1.0;
        let Ok(plan) = answer else { continue };
        assert!(plan.collision_probability <= 0.01);
        if plan.note.contains("loops") {
            looped += 1;
        } else {
            assert_smooth(&plan);
        }
        let outcome = planner.simulate(&plan, RUNS).unwrap();
        (arrived, collisions) = (arrived + outcome.arrived, collisions + outcome.collisions);
        predicted += RUNS as f64 * plan.collision_probability;
        detours.push(plan.length / shortest);
    }
    detours.sort_by(f64::total_cmp);
    assert!(detours.len() as f64 >= 0.98 * reachable, "{} of {reachable} solved", detours.len());
    assert!(looped <= 2, "{looped} plans need a loop");
    assert!(detours[detours.len() / 2] <= 1.03);
    assert!(arrived as f64 >= 0.98 * (RUNS * detours.len()) as f64, "{arrived} arrived");
    assert!(
        collisions as f64 <= 1.5 * predicted + 3.0 * (1.5 * predicted).sqrt() + 1.0,
        "{collisions} for {predicted}"
    );
}

macro_rules! on_maps {
    ($($name:ident)*) => {$(
        #[test]
        #[ignore = "needs ../shared"]
        fn $name() {
            assert_covered(stringify!($name));
        }
    )*};
}

on_maps!(tb3_sandbox depot warehouse small_house willow stata_basement);

#[test]
fn a_lidar_robot_crosses_a_warehouse_of_2400_square_metres() {
    // Nine rows of four racks, with aisles of 3 m between them.
    let rack = |index: u32| {
        let (x, y) = (4.0 + 14.0 * f64::from(index % 4), 3.0 + 4.0 * f64::from(index / 4));
        [x, y, x + 11.0, y + 1.0]
    };
    let mut settings = robot("lidar");
    settings.plan.timeout = 3600.0;
    let planner = Planner::new(&settings, walled([60.0, 40.0], &Vec::from_iter((0..36).map(rack)))).unwrap();
    for goal in [[58.0, 38.0, 0.0], [30.5, 21.5, 3.0], [9.0, 33.5, 0.0], [52.0, 5.5, 1.5]] {
        let plan = plan(&planner, [1.5, 1.5, 0.0], goal);
        assert_smooth(&plan);
        // The aisles lead to every goal with no step back, so no way is longer than its two sides.
        assert!(plan.length <= 1.05 * (goal[0] + goal[1] - 3.0), "{} m to {goal:?}", plan.length);
        assert!(plan.collision_probability <= 0.01);
        assert_eq!(planner.simulate(&plan, 2).unwrap().arrived, 2);
    }
}
