//! The collision probability against Monte Carlo, and the routes that it leads to.

use csbrm::{FailureKind, Plan, Planner, Settings, World};

use crate::worlds::{hall, lit_hall, plan, query};

fn heedless() -> Settings {
    let mut settings = Settings::default();
    (settings.cost.collision, settings.cost.miss, settings.plan.max_collision_probability) = (0.0, 0.0, 1.0);
    settings
}

fn collision_rate(planner: &Planner, plan: &Plan, runs: usize) -> f64 {
    planner.simulate(plan, runs).unwrap().collisions as f64 / runs as f64
}

/// Two rooms, joined by a corridor 1.1 m wide with no landmark, and by a way round the top with many.
fn dark_and_lit() -> World {
    let walls = [[4.0, 0.0, 14.0, 1.45], [4.0, 2.55, 14.0, 6.0]];
    let landmarks =
        [[4.0, 4.0], [0.0, 6.0], [3.0, 9.0], [7.0, 9.0], [11.0, 9.0], [15.0, 9.0], [18.0, 6.0], [14.0, 4.0]];
    hall([18.0, 9.0], &walls, &landmarks)
}

#[test]
fn the_lit_route_wins_unless_risk_is_cheap_and_allowed() {
    let (start, goal) = ([2.0, 2.0, 0.0], [16.0, 2.0, 0.0]);
    let is_lit = |plan: &Plan| plan.waypoints.iter().any(|waypoint| waypoint.pose.y > 6.0);
    let careful = Planner::new(&Settings::default(), dark_and_lit()).unwrap();
    let (lit, shortest) =
        (plan(&careful, start, goal), plan(&Planner::new(&heedless(), dark_and_lit()).unwrap(), start, goal));
    assert!(is_lit(&lit) && !is_lit(&shortest) && shortest.length < 14.2);

    let [lit_rate, dark_rate] = [&lit, &shortest].map(|plan| collision_rate(&careful, plan, 2000));
    println!(
        "lit: {:.1} m, {lit_rate}; dark: {:.1} m, {dark_rate} for {:.3}",
        lit.length, shortest.length, shortest.collision_probability
    );
    assert!(dark_rate >= 10.0 * lit_rate.max(0.002));

    let mut settings = Settings::default();
    settings.cost.collision = 1.0;
    let (bold, mut request) = (Planner::new(&settings, dark_and_lit()).unwrap(), query(start, goal));
    assert!(is_lit(&bold.plan(&request).unwrap()), "the bound holds whatever the weight");
    request.max_collision_probability = Some(0.6);
    assert!(!is_lit(&bold.plan(&request).unwrap()));
}

#[test]
fn the_reported_risk_is_within_a_factor_of_two_of_monte_carlo() {
    for (width, length) in [(0.6, 0.1), (0.6, 2.0), (0.7, 0.1), (0.7, 3.0)] {
        let walls = [[5.0, 0.0, 5.0 + length, 3.0], [5.0, 3.0 + width, 5.0 + length, 6.0]];
        let mut settings = heedless();
        settings.robot.radius = 0.5 * width - 0.08;
        let planner = Planner::new(&settings, lit_hall(&walls)).unwrap();
        let plan = plan(&planner, [3.5, 3.0 + width / 2.0, 0.0], [6.5 + length, 3.0 + width / 2.0, 0.0]);
        let ratio = collision_rate(&planner, &plan, 4000) / plan.collision_probability;
        println!("{width} × {length} m: {:.4}, true by {ratio:.2} times", plan.collision_probability);
        assert!((0.5..=2.0).contains(&ratio));
    }
}

#[test]
fn a_start_beside_a_wall_meets_the_bound() {
    let planner = Planner::new(&Settings::default(), lit_hall(&[])).unwrap();
    for start in [[0.25, 3.0, 3.1], [0.25, 3.0, 1.57], [0.25, 3.0, 0.0], [0.25, 2.0, 1.0]] {
        let plan = plan(&planner, start, [2.0, 3.0, 0.0]);
        let rate = collision_rate(&planner, &plan, 2000);
        println!("{start:?}: {:.4} for a true {rate}, {:.2} m", plan.collision_probability, plan.length);
        assert!(plan.collision_probability <= 0.01 && rate <= 0.012 && plan.length < 2.6 && plan.note.is_empty());
    }
}

#[test]
fn a_robot_that_drifts_on_the_spot_leaves_a_wall_only_if_the_settings_allow_it() {
    let (mut settings, request) = (Settings::default(), query([0.25, 3.0, 3.1], [2.0, 3.0, 0.0]));
    settings.robot.noise.full_speed = 0.0;
    let failure = Planner::new(&settings, lit_hall(&[])).unwrap().plan(&request).unwrap_err();
    assert_eq!(failure.kind, FailureKind::RiskTooHigh);

    settings.plan.max_departure_probability = 0.75;
    let planner = Planner::new(&settings, lit_hall(&[])).unwrap();
    let plan = planner.plan(&request).unwrap();
    let ratio = collision_rate(&planner, &plan, 2000) / plan.collision_probability;
    assert!(plan.note.contains("next to an obstacle") && (0.5..=2.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_slow_sensor_is_judged_by_its_reports() {
    let mut settings = heedless();
    settings.sensors.range_bearing.rate = 0.15;
    let planner = Planner::new(&settings, lit_hall(&[[6.0, 0.0, 6.2, 2.65], [6.0, 3.35, 6.2, 6.0]])).unwrap();
    let plan = plan(&planner, [3.0, 3.0, 0.0], [7.5, 3.0, 0.0]);
    let ratio = collision_rate(&planner, &plan, 2000) / plan.collision_probability;
    assert!((0.6..=1.6).contains(&ratio), "{ratio} times {}", plan.collision_probability);
}

#[test]
fn a_plan_says_where_its_risk_is_in_doubt() {
    let note = |change: fn(&mut Settings)| {
        let mut settings = heedless();
        change(&mut settings);
        plan(&Planner::new(&settings, lit_hall(&[])).unwrap(), [2.0, 3.0, 0.0], [4.0, 3.0, 0.0]).note
    };
    assert_eq!(note(|_| ()), "");
    assert!(note(|settings| settings.cost.position = 1e4).contains("saturate"));
}

#[test]
fn a_bound_that_cannot_be_met_is_refused_with_the_lowest_risk() {
    let planner = Planner::new(&Settings::default(), lit_hall(&[[5.0, 0.0, 7.0, 3.0], [5.0, 3.55, 7.0, 6.0]])).unwrap();
    let failure = planner.plan(&query([2.0, 3.0, 0.0], [10.0, 3.0, 0.0])).unwrap_err();
    assert_eq!(failure.kind, FailureKind::RiskTooHigh);
    assert!(failure.message.contains("lowest"), "{failure}");
}

#[test]
fn a_fast_robot_does_not_jump_a_thin_wall() {
    let mut settings = heedless();
    (settings.robot.max_speed, settings.robot.max_acceleration) = (20.0, 50.0);
    (settings.robot.radius, settings.robot.step) = (0.01, 0.5);
    let planner = Planner::new(&settings, lit_hall(&[[6.0, 0.0, 6.05, 6.0]])).unwrap();
    assert_eq!(planner.plan(&query([2.0, 3.0, 0.0], [10.0, 3.0, 0.0])).unwrap_err().kind, FailureKind::NoValidPath);
}

#[test]
fn a_landmark_at_the_edge_of_the_range_counts_for_little() {
    let last_variance = |landmarks: &[[f64; 2]]| {
        let planner = Planner::new(&heedless(), hall([6.0, 10.0], &[], landmarks)).unwrap();
        plan(&planner, [1.0, 2.0, 0.0], [4.0, 2.0, 0.0]).waypoints.last().unwrap().covariance.trace()
    };
    let [beyond, edge, inside] = [8.05, 7.95, 7.0].map(|y| last_variance(&[[2.5, y]]));
    assert_eq!(beyond, last_variance(&[]));
    assert!(inside < 0.9 * beyond && inside < edge && edge < beyond);
}
