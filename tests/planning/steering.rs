//! What the bounds at a plan's nodes do: in a door, at the goal, and for a robot that slips.

use csbrm::{Plan, Planner, Pose, Settings, World};

use crate::drive::Drive;
use crate::worlds::{distance, plan, query, robot, walled};

/// A hall with a cupboard in a corner, and a door of 0.6 m at x = 4.
fn hall_with_door() -> World {
    walled([8.0, 4.0], &[[0.0, 3.0, 1.0, 4.0], [4.0, 0.0, 4.2, 1.7], [4.0, 2.3, 4.2, 4.0]])
}

fn with_spare(spare: f64) -> Settings {
    let mut settings = robot("lidar");
    settings.robot.radius = 0.3 - spare;
    settings
}

fn lateral_sigma_at(plan: &Plan, x: f64) -> f64 {
    plan.waypoints.iter().find(|waypoint| waypoint.pose.x >= x).unwrap().covariance[(1, 1)].sqrt()
}

#[test]
fn a_door_with_six_centimetres_to_spare_is_passed_tightly_at_half_speed_or_more() {
    let planner = Planner::new(&with_spare(0.06), hall_with_door()).unwrap();
    let plan = plan(&planner, [1.0, 2.0, 0.0], [7.0, 2.0, 0.0]);
    let steps = plan.waypoints.windows(2).filter(|step| (2.0..6.0).contains(&step[0].pose.x));
    let least = steps.map(|step| 10.0 * distance(&step[0].pose, &step[1].pose)).fold(f64::INFINITY, f64::min);
    assert!(least >= 0.25 && plan.steered_edges > 0, "{least} m/s");
    assert!(lateral_sigma_at(&plan, 4.1) < 0.8 * lateral_sigma_at(&plan, 6.5));
    assert!(planner.simulate(&plan, 100).unwrap().collisions <= 3);
}

#[test]
fn a_longer_delay_gets_softer_feedback() {
    let sigma = |latency| {
        let mut settings = with_spare(0.05);
        (settings.execution.latency, settings.robot.cruise_speed) = (latency, 0.25);
        settings.plan.max_collision_probability = 1.0;
        lateral_sigma_at(
            &plan(&Planner::new(&settings, hall_with_door()).unwrap(), [1.0, 2.0, 0.0], [7.0, 2.0, 0.0]),
            4.1,
        )
    };
    assert!(sigma(0.6) > 1.1 * sigma(0.1));
}

#[test]
fn a_tight_tolerance_bounds_the_covariance_at_the_goal() {
    let (mut settings, [start, goal]) = (robot("lidar"), [Pose::planar(1.0, 1.0, 0.0), Pose::planar(3.0, 2.2, 1.5)]);
    let last_sigma = |settings: &Settings| {
        let plan = plan(&Planner::new(settings, hall_with_door()).unwrap(), [1.0, 1.0, 0.0], [3.0, 2.2, 1.5]);
        plan.waypoints.last().unwrap().covariance.fixed_view::<2, 2>(0, 0).trace().sqrt()
    };
    let loose = last_sigma(&settings);
    settings.plan.goal_tolerance = 0.02;
    println!("{:.4} m for {loose:.4} m", last_sigma(&settings));
    assert!(last_sigma(&settings) < 0.75 * loose);

    let arrives = |seed: &u64| {
        let mut settings = settings.clone();
        settings.seed = *seed;
        let mut drive = Drive::new(&Planner::new(&settings, hall_with_door()).unwrap(), start);
        let ending = drive.to(goal);
        println!("{ending:?}, {:.4} m off after {} new plans", distance(&drive.robot.pose(), &goal), drive.replans);
        ending.is_ok() && drive.is_at(&goal)
    };
    assert!((0..20).filter(arrives).count() >= 19);
}

#[test]
fn plans_allow_for_the_slip_that_the_filter_has_learnt() {
    let (mut settings, start) = (with_spare(0.1), Pose::planar(1.0, 1.0, 0.0));
    settings.plan.max_collision_probability = 1.0;
    let planner = Planner::new(&settings, hall_with_door()).unwrap();
    let sigma_after_driving = |slip: f64| {
        let mut real = settings.clone();
        real.robot.noise.position *= slip;
        let mut drive = Drive::unlocalised(&planner, start);
        drive.robot = Planner::new(&real, hall_with_door()).unwrap().simulator(start).unwrap();
        drive.executor.initialise(0.0, &start.into()).unwrap();
        drive.run(1.0);
        for goal in [Pose::planar(3.0, 3.0, 0.0), start, Pose::planar(3.0, 2.5, 0.0)] {
            assert_eq!(drive.to(goal), Ok(()));
        }
        let plan = planner.among(&drive.executor).plan(&query([1.0, 2.0, 0.0], [7.0, 2.0, 0.0])).unwrap();
        (lateral_sigma_at(&plan, 6.5), plan.collision_probability)
    };
    let stated = plan(&planner, [1.0, 2.0, 0.0], [7.0, 2.0, 0.0]);
    let [(firm, _), (slippery, risk)] = [0.3, 3.0].map(sigma_after_driving);
    assert!((firm / lateral_sigma_at(&stated, 6.5) - 1.0).abs() < 0.2, "less slip than stated counts as stated");
    assert!(
        (1.3..3.5).contains(&(slippery / firm)) && risk > 5.0 * stated.collision_probability,
        "{slippery} m, {firm} m"
    );
}
