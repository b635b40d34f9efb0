//! Each step of a round by itself.

use std::sync::Arc;

use super::checked::CheckedQuery;
use super::checks::Checks;
use super::guide::Guide;
use super::mean::Mean;
use super::route::{Route, distances};
use super::search::{Search, Space};
use super::shape::shape;
use super::troubles::Troubles;
use crate::belief::{Pose, Twist, Vector};
use crate::model::{DiffDrive, Robot};
use crate::roadmap::tuning::guiding::MAX_FAILURES;
use crate::roadmap::{Connector, Plan, Query, Roadmap, find_plan};
use crate::settings::Settings;
use crate::world::{Grid, World};

/// A wall across the hall, with a door of 0.65 m on the straight way and a wide one at the top.
const TWO_DOORS: [[f64; 4]; 2] = [[5.0, 0.0, 5.2, 1.7], [5.0, 2.35, 5.2, 4.5]];
const DOOR: Vector<3> = Vector::<3>::new(5.1, 2.025, 0.0);

/// A hall of 10 × 6 m with these walls, for a robot with good pose fixes.
fn hall(walls: &[[f64; 4]]) -> Roadmap {
    let mut settings = Settings::default();
    let fixes = &mut settings.sensors.pose_fix;
    (fixes.enabled, fixes.rate, fixes.position_sigma, fixes.correlation_time) = (true, 10.0, 0.01, 0.0);
    let cell = |index: usize| {
        let [x, y] = [index % 200, index / 200].map(|cells| (cells as f64 + 0.5) * 0.05);
        100 * i8::from(walls.iter().any(|wall| (wall[0]..wall[2]).contains(&x) && (wall[1]..wall[3]).contains(&y)))
    };
    let grid = Grid::new(200, 120, 0.05, [0.0; 3], (0..200 * 120).map(cell).collect()).unwrap();
    let scene = settings.scene(World::new(Some(grid), Vec::new(), &settings.world).unwrap(), false);
    let robot = Robot::new(DiffDrive(settings.robot.clone()), &settings).unwrap();
    Roadmap::new(Arc::new(Connector::new(&robot)), Arc::new(scene)).unwrap()
}

fn across(roadmap: &Roadmap) -> CheckedQuery {
    Checks::new(roadmap).check(&Query::new(Pose::planar(1.0, 2.0, 2.0), Pose::planar(9.0, 2.0, -1.0)), &[]).unwrap()
}

fn length(route: &Route) -> f64 {
    distances(&route.points)[route.points.len() - 1]
}

fn poses(roadmap: &Roadmap, mean: &Mean) -> Vec<Pose> {
    mean.legs().iter().flat_map(|leg| roadmap.connector.poses_along(leg.from, leg.trajectory)).collect()
}

/// The least speed within these values of x, m/s.
fn least_speed(poses: &[Pose], [from, to]: [f64; 2]) -> f64 {
    let steps = poses.windows(2).filter(|step| (from..to).contains(&step[0].x));
    steps.map(|step| 10.0 * (step[1].position() - step[0].position()).norm()).fold(f64::INFINITY, f64::min)
}

fn first_round(roadmap: &Roadmap, query: &CheckedQuery, aim: f64) -> (Route, Mean, Plan) {
    let troubles = Troubles::new(roadmap, 0.01);
    let route = Guide::new(roadmap, query).next_route(&troubles).unwrap();
    let mean = shape(roadmap, query, &route, &troubles).unwrap();
    let plan = roadmap.connector.steer(&roadmap.scene, &mean.legs(), query.goal, aim).unwrap().plan;
    (route, mean, plan)
}

#[test]
fn the_search_finds_the_cheapest_path() {
    /// Whole numbers, where adding 1 costs 1 and doubling costs 2.
    struct Numbers(Vec<u32>);
    impl Space for Numbers {
        type Node = (u32, f64);

        fn close(&mut self, (number, _): &Self::Node) -> bool {
            let is_new = !self.0.contains(number);
            self.0.push(*number);
            is_new
        }

        fn expand(&mut self, (number, cost): &Self::Node, offer: &mut impl FnMut(f64, Self::Node)) {
            [(number + 1, cost + 1.0), (2 * number, cost + 2.0)].into_iter().for_each(|next| offer(next.1, next));
        }
    }
    let mut search = Search::new(Numbers(Vec::new()), [(0.0, (3, 0.0))]);
    let mut last = 0;
    while search.node(last).0 != 13 {
        last = search.advance().unwrap();
    }
    assert_eq!(Vec::from_iter(search.path(last).into_iter().map(|at| search.node(at).0)), [3, 6, 12, 13]);
}

#[test]
fn the_guide_goes_straight_then_round_a_trouble_and_at_last_refuses() {
    let roadmap = hall(&TWO_DOORS);
    let (query, mut troubles) = (across(&roadmap), Troubles::new(&roadmap, 0.01));
    let mut guide = Guide::new(&roadmap, &query);
    assert!(length(&guide.next_route(&troubles).unwrap()) < 8.4);
    troubles.note_blocked(DOOR);
    assert!(guide.next_route(&troubles).unwrap().points.iter().any(|point| point.position.y > 4.5));

    let roadmap = hall(&[TWO_DOORS[0], [5.0, 2.35, 5.2, 6.0]]);
    let mut troubles = Troubles::new(&roadmap, 0.01);
    (0..MAX_FAILURES).for_each(|_| troubles.note_blocked(DOOR));
    assert!(Guide::new(&roadmap, &query).next_route(&troubles).is_err());
}

#[test]
fn the_mean_passes_the_middle_of_a_door_and_ends_at_the_goal() {
    let roadmap = hall(&TWO_DOORS);
    let query = Checks::new(&roadmap)
        .check(&Query::new(Pose::planar(3.0, 1.0, 2.0), Pose::planar(7.0, 1.2, -1.0)), &[])
        .unwrap();
    let poses = poses(&roadmap, &first_round(&roadmap, &query, 1e-3).1);
    assert!(poses.iter().filter(|pose| (5.0..5.2).contains(&pose.x)).all(|pose| (pose.y - DOOR.y).abs() < 0.015));
    assert!((poses[poses.len() - 1].vector() - Pose::planar(7.0, 1.2, -1.0).vector()).amax() < 2e-4);
}

#[test]
fn the_mean_slows_at_a_trouble_and_only_there() {
    let roadmap = hall(&TWO_DOORS);
    let (query, mut troubles) = (across(&roadmap), Troubles::new(&roadmap, 0.01));
    let (route, _, plan) = first_round(&roadmap, &query, 1e-3);
    assert!((troubles.note_risks(&plan, &route) - DOOR).norm() < 0.3);
    let poses = poses(&roadmap, &shape(&roadmap, &query, &route, &troubles).unwrap());
    assert!((0.25..0.3).contains(&least_speed(&poses, [4.9, 5.3])) && least_speed(&poses, [2.5, 3.8]) > 0.48);
}

#[test]
fn a_moving_robot_is_shaped_on_from_its_velocity() {
    let roadmap = hall(&[[4.0, 1.6, 4.6, 2.4]]);
    let mut query = Query::new(Pose::planar(2.5, 2.0, 0.0), Pose::planar(9.0, 2.0, 0.0));
    query.start_velocity = Twist { x: 0.49, yaw: 0.3, ..Twist::default() };
    let (_, mean, _) = first_round(&roadmap, &Checks::new(&roadmap).check(&query, &[]).unwrap(), 1e-3);
    assert!(least_speed(&poses(&roadmap, &mean), [0.0, 8.0]) > 0.3);
}

#[test]
fn steering_is_active_at_the_door_alone_and_lowers_its_risk() {
    let roadmap = hall(&TWO_DOORS);
    let [tight, loose] = [1e-7, 0.5].map(|aim| first_round(&roadmap, &across(&roadmap), aim).2);
    assert!(tight.steered_edges > 0 && loose.steered_edges == 0);
    assert!(tight.bound_intervals().flatten().all(|end| (end - DOOR).norm() < 0.6));
    assert!(tight.collision_probability < 0.5 * loose.collision_probability);
}

#[test]
fn waypoints_are_passed_in_order_and_without_a_stop_where_there_is_room() {
    let roadmap = hall(&[[5.0, 4.0, 8.0, 4.1], [5.0, 4.9, 8.0, 5.0], [8.0, 4.0, 8.1, 5.0]]);
    let open = [[3.5, 2.8], [6.2, 1.0], [6.2, 3.0], [3.5, 2.0], [2.0, 3.0]];
    let crowded = [[2.0, 2.0], [3.0, 2.0], [3.0, 2.0], [3.1, 2.0]];
    for (vias, least) in [(&open[..], 0.1), (&crowded, 0.1), (&[[3.0, 4.5], [6.5, 4.5]], 0.0)] {
        let (vias, goal) =
            (Vec::from_iter(vias.iter().map(|[x, y]| Vector::<3>::new(*x, *y, 0.0))), Pose::planar(4.0, 0.8, 0.0));
        let plan = find_plan(&roadmap, &Query::new(Pose::planar(2.0, 2.0, 0.0), goal), &vias).unwrap();
        let poses = Vec::from_iter(plan.waypoints.iter().map(|waypoint| waypoint.pose));
        let mut ahead = &poses[..];
        for via in vias.iter().chain([&goal.position()]) {
            ahead = &ahead[ahead.iter().position(|pose| (pose.position() - via).norm() < 0.1).unwrap()..];
        }
        assert!(least_speed(&poses[15..poses.len() - 30], [0.0, 10.0]) >= least, "{vias:?}");
    }
}
