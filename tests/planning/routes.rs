//! Routes are short, among mapped obstacles and among sensed ones, and a refusal says where the way fails.

use csbrm::{FailureKind, Planner, Pose, Settings, World};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::drive::Drive;
use crate::worlds::{lit_hall, plan, query, robot, turn, walled};

const START: Pose = Pose { x: 1.5, y: 3.0, z: 0.0, yaw: 0.0 };
const GOAL: Pose = Pose { x: 10.5, y: 3.0, z: 0.0, yaw: 0.0 };
const CUPBOARD: [f64; 4] = [0.0, 5.0, 1.0, 6.0];

#[test]
fn a_way_between_table_legs_is_not_driven_round() {
    let leg = |[x, y]: [f64; 2]| [x, y, x + 0.05, y + 0.05];
    let rows = (0..3).flat_map(|row| (0..7).map(move |at| [4.0 + 0.9 * f64::from(row), 0.3 + 0.7 * f64::from(at)]));
    let world = walled([12.0, 6.0], &Vec::from_iter(rows.map(leg).chain([CUPBOARD])));
    let plan = plan(&Planner::new(&robot("lidar"), world).unwrap(), [3.0, 1.2, 0.0], [7.0, 1.6, 0.0]);
    assert!(plan.length < 4.3, "{} m", plan.length);
}

#[test]
fn a_crate_before_the_robot_costs_only_the_way_round_it() {
    let mut total = 0.0;
    for gap in [0.04, 0.3, 1.5] {
        let planner = Planner::new(&robot("lidar"), walled([12.0, 6.0], &[CUPBOARD])).unwrap();
        let mut drive = Drive::new(&planner, START);
        let near = START.x + planner.settings().robot.radius + gap;
        let mut crated = planner.settings().world.clone();
        crated.boxes = vec![near, 2.6, -1.0, near + 0.6, 3.4, 1.0];
        drive.robot.set_world(World::new(planner.world().grid().cloned(), Vec::new(), &crated).unwrap());
        drive.run(1.5);
        assert_eq!(drive.to(GOAL), Ok(()), "{gap} m");
        drive.assert_at(&GOAL);
        let driven: f64 = drive.commands.iter().map(|command| command.x.abs() / 20.0).sum();
        let seconds = drive.commands.len() as f64 / 20.0;
        println!("{gap} m: {driven:.1} m in {seconds:.1} s, with {} new plans", drive.replans);
        assert!(driven < 10.8);
        total += seconds;
    }
    assert!(total / 3.0 < 1.5 * 18.0);
}

#[test]
fn a_fast_robot_without_a_map_keeps_its_speed_among_posts() {
    let (settings, mut random) = (robot("jackal"), Xoshiro256PlusPlus::seed_from_u64(3));
    let planner = Planner::new(&settings, World::mapless(&settings.world).unwrap()).unwrap();
    let mut total = 0.0;
    for _ in 0..16 {
        let mut post = |index: u8| {
            let x = 3.5 + 1.3 * f64::from(index / 4) + random.random_range(-0.25..0.25);
            let y = 0.9 + 1.4 * f64::from(index % 4) + random.random_range(-0.45..0.45);
            [x, y, x + 0.15, y + 0.15]
        };
        let mut drive = Drive::unlocalised(&planner, START);
        drive.robot.set_world(walled([12.0, 6.0], &Vec::from_iter((0..16).map(&mut post))));
        drive.robot.place(START);
        drive.run(0.5);
        assert_eq!(drive.to(Pose::planar(9.0, 0.0, 0.0)), Ok(()));
        assert!(!drive.robot.collided());
        total += drive.commands.len() as f64 / settings.execution.rate;
    }
    println!("{:.1} s for 9 m", total / 16.0);
    assert!(total / 16.0 < 9.0, "that is under half its top speed");
}

#[test]
fn a_quadrotor_finds_a_window_that_the_roadmap_lacks() {
    let mut settings = robot("quadrotor");
    let fixes = &mut settings.sensors.pose_fix;
    (fixes.enabled, fixes.rate, fixes.position_sigma, fixes.correlation_time) = (true, 10.0, 0.01, 0.0);
    settings.world.bounds = vec![0.0, 0.0, 0.0, 8.0, 4.0, 3.0];
    let frame = [[0.0, 0.0, 2.5, 3.0], [3.15, 0.0, 4.0, 3.0], [2.5, 0.0, 3.15, 1.9], [2.5, 2.55, 3.15, 3.0]];
    settings.world.boxes = frame.iter().flat_map(|[y, z, to_y, to_z]| [4.0, *y, *z, 4.2, *to_y, *to_z]).collect();
    let planner = Planner::new(&settings, World::new(None, Vec::new(), &settings.world).unwrap()).unwrap();
    let [start, goal] = [1.5, 6.5].map(|x| Pose { x, y: 1.0, z: 1.0, yaw: 0.0 });
    let plan = planner.plan(&csbrm::Query::new(start, goal)).unwrap();
    assert!(plan.length < 7.5 && planner.simulate(&plan, 200).unwrap().collisions <= 4, "{} m", plan.length);
}

#[test]
fn a_refusal_names_the_place_where_the_way_fails() {
    let planner = Planner::new(&Settings::default(), lit_hall(&[[7.0, 0.0, 7.1, 4.0], [7.0, 4.5, 7.1, 6.0]])).unwrap();
    let failure = planner.plan(&query([2.0, 3.0, 0.0], [10.0, 3.0, 0.0])).unwrap_err();
    let (_, place) = failure.message.split_once("riskiest at (").unwrap();
    let place = Vec::from_iter(place.trim_end_matches(')').split(", ").map(|at| at.parse::<f64>().unwrap()));
    assert!(failure.kind == FailureKind::RiskTooHigh && (place[0] - 7.05).hypot(place[1] - 4.25) < 0.3, "{failure}");
}

#[test]
fn a_door_that_is_hardly_wider_than_the_robot_is_found_from_anywhere() {
    let mut settings = robot("lidar");
    (settings.robot.radius, settings.plan.max_collision_probability) = (0.23, 0.9);
    let world = walled([8.0, 5.0], &[[4.0, 0.0, 4.1, 2.2], [4.0, 2.7, 4.1, 5.0]]);
    let planner = Planner::new(&settings, world).unwrap();
    for y in (0..8).map(|step| 1.5 + 0.013 * f64::from(step)) {
        assert!(plan(&planner, [1.5, y, 0.0], [6.5, y + 1.0, 0.0]).length < 6.5);
    }
}

#[test]
fn turns_on_the_spot_are_gentle() {
    let planner = Planner::new(&robot("lidar"), walled([8.0, 5.0], &[[0.0, 4.0, 1.0, 5.0]])).unwrap();
    let waypoints = plan(&planner, [1.5, 2.0, 2.0], [6.5, 2.0, -2.5]).waypoints;
    let rates = Vec::from_iter(waypoints.windows(2).map(|pair| turn(pair[0].pose.yaw, pair[1].pose.yaw) / 0.1));
    let effort: f64 = rates.windows(2).map(|pair| (pair[1] - pair[0]).powi(2) / 0.1).sum();
    // The quickest two such turns within the limits have 24 rad²/s³.
    assert!(effort < 5.0, "{effort}");
}
