//! Requests that are odd or impossible.

use csbrm::{Belief, FailureKind, Matrix, Planner, Pose, Query, Settings};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::worlds::{OFFICE_ENDS, distance, lit_hall, office, plan, query, robot, turn};

fn divided_hall() -> Planner {
    Planner::new(&Settings::default(), lit_hall(&[[8.0, 0.0, 9.0, 6.0]])).unwrap()
}

#[test]
fn each_cause_has_its_own_kind_of_failure() {
    let (planner, free) = (divided_hall(), [2.0, 3.0, 0.0]);
    for (start, goal, kind) in [
        ([-1.0, 3.0, 0.0], free, FailureKind::StartOutsideMap),
        (free, [2.0, 1e300, 0.0], FailureKind::GoalOutsideMap),
        ([8.5, 3.0, 0.0], free, FailureKind::StartOccupied),
        (free, [7.9, 3.0, 0.0], FailureKind::GoalOccupied),
        ([f64::NAN, 3.0, 0.0], free, FailureKind::InvalidRequest),
        (free, [3.0, 3.0, f64::INFINITY], FailureKind::InvalidRequest),
        (free, [10.5, 3.0, 0.0], FailureKind::NoValidPath),
    ] {
        assert_eq!(planner.plan(&query(start, goal)).unwrap_err().kind, kind, "{start:?} to {goal:?}");
    }
    let vague = Belief::new(Pose::planar(2.0, 3.0, 0.0), Matrix::identity() * 25.0);
    assert_eq!(
        planner.plan(&Query::new(vague, Pose::planar(5.0, 3.0, 0.0))).unwrap_err().kind,
        FailureKind::NotLocalised
    );
}

#[test]
fn a_goal_at_the_start_gets_a_short_plan() {
    for name in ["diff_drive", "holonomic"] {
        let planner = Planner::new(&robot(name), lit_hall(&[])).unwrap();
        for yaw in [0.5, 3.0, -2.0] {
            let plan = plan(&planner, [2.0, 3.0, 0.5], [2.0, 3.0, yaw]);
            assert!(plan.length < 0.01 && plan.duration < 4.0, "{name}: {} s", plan.duration);
            assert!(turn(plan.waypoints.last().unwrap().pose.yaw, yaw).abs() < 1e-3);
        }
    }
}

#[test]
fn a_start_next_to_a_wall_leaves_it() {
    for yaw in [0.0, 1.57, 3.1, -2.0] {
        let plan = plan(&divided_hall(), [7.74, 3.0, yaw], [6.5, 5.0, 0.0]);
        assert!(plan.waypoints.iter().all(|waypoint| waypoint.pose.x < 7.7401), "facing {yaw}");
        assert!(plan.collision_probability <= 0.01 || plan.note.contains("next to an obstacle"));
    }
}

#[test]
fn a_built_roadmap_gives_the_plan_of_a_cold_one() {
    let (cold, built) = (office(&Settings::default()), office(&Settings::default()));
    assert!(built.build(|_, _| true));
    let request = Query::new(OFFICE_ENDS[0], OFFICE_ENDS[1]);
    assert_eq!(cold.plan(&request).unwrap().waypoints, built.plan(&request).unwrap().waypoints);
}

#[test]
fn random_requests_among_random_walls_never_cross_one() {
    let (mut random, mut solved) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for round in 0..12 {
        let mut point =
            || [random.random_range(0.0..12.0), random.random_range(0.0..6.0), random.random_range(-4.0..4.0)];
        let walls = [(); 6]
            .map(|()| point())
            .map(|[x, y, side]: [f64; 3]| [x, y, x + 0.05 + side.max(0.0), y + 0.05 - side.min(0.0)]);
        let planner = Planner::new(&robot(["diff_drive", "holonomic"][round % 2]), lit_hall(&walls)).unwrap();
        for request in [(); 6].map(|()| query(point(), point())) {
            let Ok(plan) = planner.plan(&request) else { continue };
            solved += 1;
            assert!(distance(&plan.waypoints[0].pose, &request.start.pose) < 1e-9);
            for (pose, wall) in plan.waypoints.iter().flat_map(|at| walls.iter().map(|wall| (at.pose, wall))) {
                let gap = (pose.x - pose.x.clamp(wall[0], wall[2])).hypot(pose.y - pose.y.clamp(wall[1], wall[3]));
                assert!(gap > 0.22 - 0.036, "{pose:?} touches {wall:?}");
            }
        }
    }
    assert!(solved >= 25, "{solved}");
}

#[test]
fn a_goal_that_is_walled_off_moves_to_where_its_tolerance_reaches() {
    // The nearest free space to both goals lies beyond the wall.
    for x in [8.8, 9.5] {
        let mut query = query([2.0, 3.0, 0.0], [x, 3.0, 0.0]);
        query.goal.tolerance = 2.2;
        let moved = divided_hall().plan(&query).unwrap().goal.position;
        assert!((7.3..7.78).contains(&moved.x) && (moved.y - 3.0).abs() < 0.2, "{moved}");
        query.goal.tolerance = 0.9;
        assert_eq!(divided_hall().plan(&query).unwrap_err().kind, FailureKind::NoValidPath);
    }
}
