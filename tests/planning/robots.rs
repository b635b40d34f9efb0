//! Every robot and every sensor plans, keeps its limits, and arrives.

use csbrm::{Plan, Planner, Pose, Query, Settings, World};

use crate::drive::Drive;
use crate::worlds::{OFFICE_ENDS, distance, hall, lit_hall, office, plan, robot, turn};

#[track_caller]
fn assert_arrives(planner: &Planner, start: Pose, goal: Pose) -> Plan {
    let plan = planner.plan(&Query::new(start, goal)).unwrap();
    assert!(distance(&plan.waypoints.last().unwrap().pose, &goal) < 1e-3);
    let outcome = planner.simulate(&plan, 200).unwrap();
    assert!(outcome.arrived >= 194, "{} arrived, {} collided", outcome.arrived, outcome.collisions);
    let mut drive = Drive::new(planner, start);
    assert_eq!(drive.to(goal), Ok(()));
    drive.assert_at(&goal);
    plan
}

fn among_solids(settings: &Settings) -> Planner {
    Planner::new(settings, World::new(None, Vec::new(), &settings.world).unwrap()).unwrap()
}

#[test]
fn wheeled_robots_keep_their_limits_across_the_joins() {
    for name in ["diff_drive", "holonomic"] {
        let settings = robot(name);
        let plan = assert_arrives(&office(&settings), OFFICE_ENDS[0], Pose { yaw: 2.5, ..OFFICE_ENDS[1] });
        let (limits, dt) = (&settings.robot, settings.robot.step);
        let rate = |pair: &[csbrm::Waypoint]| {
            let (from, to) = (pair[0].pose, pair[1].pose);
            [distance(&from, &to) / dt, turn(from.yaw, to.yaw) / dt]
        };
        let rates: Vec<_> =
            [[0.0; 2]].into_iter().chain(plan.waypoints.windows(2).map(rate)).chain([[0.0; 2]]).collect();
        for pair in rates.windows(2) {
            assert!(pair[0][0] <= limits.max_speed && pair[0][1].abs() <= limits.max_turn_rate);
            assert!((pair[1][0] - pair[0][0]).abs() <= limits.max_acceleration * dt);
            assert!((pair[1][1] - pair[0][1]).abs() <= limits.max_turn_acceleration * dt);
        }
    }
}

#[test]
fn looser_limits_give_no_worse_path() {
    let length = |acceleration, turn_acceleration| {
        let mut settings = Settings::default();
        (settings.robot.max_acceleration, settings.robot.max_turn_acceleration) = (acceleration, turn_acceleration);
        assert_arrives(&office(&settings), OFFICE_ENDS[0], OFFICE_ENDS[1]).length
    };
    assert!(length(100.0, 3.2).max(length(2.5, 1e6)) < 1.05 * length(2.5, 3.2));
}

#[test]
fn a_differential_drive_backs_up_only_if_it_may() {
    let mut settings = Settings::default();
    let turns_round = |settings: &Settings| {
        let planner = Planner::new(settings, lit_hall(&[])).unwrap();
        let plan = assert_arrives(&planner, Pose::planar(3.0, 3.0, 0.0), Pose::planar(2.0, 3.0, 0.0));
        plan.waypoints.iter().any(|waypoint| waypoint.pose.yaw.abs() > 1.0)
    };
    assert!(turns_round(&settings));
    settings.robot.reverse = true;
    assert!(!turns_round(&settings));
}

#[test]
fn a_pose_fix_needs_no_landmarks() {
    let mut settings = Settings::default();
    (settings.sensors.range_bearing.enabled, settings.sensors.pose_fix.enabled) = (false, true);
    for yaw_sigma in [0.05, 0.0] {
        settings.sensors.pose_fix.yaw_sigma = yaw_sigma;
        let planner = Planner::new(&settings, hall([12.0, 6.0], &[[6.0, 0.0, 6.2, 4.0]], &[])).unwrap();
        assert_arrives(&planner, Pose::planar(1.0, 1.0, 0.0), Pose::planar(11.0, 1.0, 0.0));
    }
}

#[test]
fn a_narrow_sensor_sees_only_where_it_is_mounted_to_look() {
    let world = hall([12.0, 6.0], &[], &[[10.0, 2.0], [10.0, 4.0]]);
    let mut settings = Settings::default();
    // With a cost on missing the goal, the robot would drive round to look.
    (settings.sensors.range_bearing.field_of_view, settings.cost.miss) = (1.5, 0.0);
    let mut last_variance = |yaw: f64| {
        settings.sensors.range_bearing.mount = vec![0.15, 0.05, 0.0, yaw];
        let planner = Planner::new(&settings, world.clone()).unwrap();
        plan(&planner, [4.0, 3.0, 0.0], [7.0, 3.0, 0.0]).waypoints.last().unwrap().covariance.trace()
    };
    assert!(last_variance(std::f64::consts::PI) > 3.0 * last_variance(0.0));
    assert_arrives(&Planner::new(&settings, world).unwrap(), Pose::planar(4.0, 3.0, 0.0), Pose::planar(7.0, 3.0, 0.0));
}

#[test]
fn a_quadrotor_flies_over_a_box_and_through_a_map() {
    let mut settings = robot("quadrotor");
    assert_arrives(&office(&settings), Pose { z: 1.0, ..OFFICE_ENDS[0] }, Pose { z: 2.0, ..OFFICE_ENDS[1] });

    settings.world.bounds = vec![0.0, 0.0, 0.0, 10.0, 6.0, 5.0];
    settings.world.boxes = vec![4.5, 0.0, 0.0, 5.5, 6.0, 2.5];
    settings.world.landmarks = vec![1.0, 0.5, 4.5, 5.0, 5.5, 4.5, 9.0, 0.5, 4.5];
    let ends = [1.5, 8.5].map(|x| Pose { x, y: 3.0, z: 1.0, yaw: 0.0 });
    assert!(assert_arrives(&among_solids(&settings), ends[0], ends[1]).waypoints.iter().any(|at| at.pose.z > 2.7));
}

#[test]
fn the_fixed_wing_takes_the_gap_only_where_collisions_cost_nothing() {
    let mut settings = robot("paper_fixed_wing");
    let ends = [10.0, 110.0].map(|x| Pose { x, y: 50.0, z: 25.0, yaw: 0.0 });
    let gap = Pose { x: 60.0, ..ends[0] };
    let takes_gap = |plan: &Plan| plan.waypoints.iter().any(|waypoint| distance(&waypoint.pose, &gap) < 4.0);
    assert!(!takes_gap(&assert_arrives(&among_solids(&settings), ends[0], ends[1])));
    assert!(among_solids(&settings).plan(&Query::new(ends[0], ends[0])).unwrap().duration < 1.0);
    settings.cost.collision = 0.0;
    let straight = among_solids(&settings).plan(&Query::new(ends[0], ends[1])).unwrap();
    assert!(takes_gap(&straight) && straight.length < 101.0, "{} m", straight.length);
}
