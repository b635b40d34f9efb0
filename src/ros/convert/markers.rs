//! What RViz draws. Everything is capped, so that a message stays under a megabyte in any world.

use std::f64::consts::TAU;

use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::Marker;

use super::{place_message, point_message, text, vector_message};
use crate::execute::surroundings::{MOVER_RADIUS, Mover, OBSTACLE_CELL};
use crate::{Plan, Planner, Vector, Waypoint};

const MAX_SEGMENTS: usize = 8_000;
const MAX_LANDMARKS: usize = 5_000;
const MAX_LABELS: usize = 200;
const MAX_LABEL_CHARACTERS: usize = 64;
const MAX_OBSTACLES: usize = 200;
const MAX_DEPTH_MARKS: usize = 10_000;
const MAX_ELLIPSES: usize = 100;
const MAX_BOUNDS: usize = 500;
const ELLIPSE_SIDES: usize = 24;

const ROADMAP: [f32; 4] = [0.45, 0.6, 0.75, 0.5];
const LANDMARKS: [f32; 4] = [0.95, 0.55, 0.1, 1.0];
const OBSTACLES: [f32; 4] = [0.4, 0.4, 0.4, 0.7];
const TRACKS: [f32; 4] = [0.8, 0.3, 0.65, 0.8];
const DEPTH: [f32; 4] = [0.1, 0.55, 0.85, 0.9];
const ELLIPSES: [f32; 4] = [0.1, 0.6, 0.3, 1.0];
const BOUNDS: [f32; 4] = [0.8, 0.0, 0.15, 1.0];

fn marker(header: &Header, group: &str, shape: i32, size: Vector<3>, [r, g, b, a]: [f32; 4]) -> Marker {
    Marker {
        header: header.clone(),
        ns: group.into(),
        type_: shape,
        pose: place_message(&Vector::<3>::zeros(), Some(0.0)),
        scale: vector_message(&size.map(|length| length.max(1e-3))),
        color: ColorRGBA { r, g, b, a },
        ..Default::default()
    }
}

/// RViz reports a list with no points as an error.
fn with_points(list: Marker, points: impl Iterator<Item = Vector<3>>) -> Option<Marker> {
    let points: Vec<_> = points.map(|point| point_message(&point)).collect();
    (!points.is_empty()).then_some(Marker { points, ..list })
}

fn placed(marker: Marker, id: usize, position: Vector<3>) -> Marker {
    Marker { id: id as i32, pose: place_message(&position, Some(0.0)), ..marker }
}

/// At most `limit` of the items, evenly spread.
fn thinned<T>(items: &[T], limit: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(limit).max(1))
}

/// A marker that deletes all earlier ones, then the roadmap, the landmarks and the 3-D obstacles.
pub(in crate::ros) fn world_markers(header: &Header, planner: Option<&Planner>) -> Vec<Marker> {
    let even = Vector::<3>::repeat;
    let mut markers = vec![Marker { action: Marker::DELETEALL as i32, ..marker(header, "", 0, even(1.0), OBSTACLES) }];
    let Some(planner) = planner else { return markers };
    let world = planner.world();

    let lines = marker(header, "roadmap", Marker::LINE_LIST as i32, even(0.01), ROADMAP);
    markers.extend(with_points(lines, planner.segments(MAX_SEGMENTS).into_iter().flatten()));

    let dots = marker(header, "landmarks", Marker::SPHERE_LIST as i32, even(0.2), LANDMARKS);
    markers.extend(with_points(dots, thinned(world.landmarks(), MAX_LANDMARKS).map(|landmark| landmark.position)));
    let label = marker(header, "landmark_ids", Marker::TEXT_VIEW_FACING as i32, even(0.2), LANDMARKS);
    let named = thinned(world.landmarks(), MAX_LABELS).filter(|landmark| !landmark.id.trim().is_empty());
    markers.extend(named.enumerate().map(|(index, landmark)| Marker {
        text: text(&landmark.id).chars().take(MAX_LABEL_CHARACTERS).collect(),
        ..placed(label.clone(), index, landmark.position + Vector::<3>::new(0.0, 0.25, 0.25))
    }));

    let spheres =
        world.spheres().iter().map(|sphere| (Marker::SPHERE as i32, sphere.centre, even(2.0 * sphere.radius)));
    let boxes = world
        .boxes()
        .iter()
        .map(|cuboid| (Marker::CUBE as i32, (cuboid.low + cuboid.high) / 2.0, cuboid.high - cuboid.low));
    let obstacles = spheres.chain(boxes).take(MAX_OBSTACLES).enumerate();
    markers.extend(obstacles.map(|(index, (shape, centre, size))| {
        placed(marker(header, "obstacles", shape, size, OBSTACLES), index, centre)
    }));
    markers
}

/// A cube for each obstacle that a depth camera or a bump has shown.
pub(in crate::ros) fn depth_marker(header: &Header, points: impl Iterator<Item = Vector<2>>) -> Option<Marker> {
    let header = &Header { stamp: Default::default(), ..header.clone() };
    let cubes = marker(header, "depth", Marker::CUBE_LIST as i32, Vector::<3>::repeat(OBSTACLE_CELL), DEPTH);
    with_points(cubes, points.take(MAX_DEPTH_MARKS).map(|point| point.push(0.5 * OBSTACLE_CELL)))
}

/// A marker that deletes all earlier ones, then a ball for each mover and a line to where it will be in a second.
pub(in crate::ros) fn track_markers(header: &Header, movers: impl Iterator<Item = Mover>) -> Vec<Marker> {
    // A stamp of zero has RViz draw a latched marker however late it comes.
    let header = &Header { stamp: Default::default(), ..header.clone() };
    let of = |group, shape, size| marker(header, group, shape, Vector::<3>::repeat(size), TRACKS);
    let ways: Vec<_> =
        movers.map(|mover| [mover.position, mover.position + mover.velocity].map(|at| at.push(0.0))).collect();
    let balls =
        with_points(of("tracks", Marker::SPHERE_LIST as i32, 2.0 * MOVER_RADIUS), ways.iter().map(|way| way[0]));
    let lines = with_points(of("velocities", Marker::LINE_LIST as i32, 0.04), ways.into_iter().flatten());
    [Marker { action: Marker::DELETEALL as i32, ..of("", 0, 1.0) }].into_iter().chain(balls).chain(lines).collect()
}

/// The 3σ ellipses of the position along a plan, seen from above, the 3σ intervals that its active bounds allow, and
/// its risk beside its goal.
pub(in crate::ros) fn plan_markers(header: &Header, plan: &Plan) -> Vec<Marker> {
    let label = marker(header, "risk", Marker::TEXT_VIEW_FACING as i32, Vector::<3>::repeat(0.3), ELLIPSES);
    let text = format!("risk:{:.2}%", 100.0 * plan.collision_probability);
    let risk = placed(Marker { text, ..label }, 0, plan.goal.position + Vector::<3>::new(0.0, 0.5, 0.3));
    // About one a second.
    let count = (plan.duration.ceil() as usize).clamp(1, MAX_ELLIPSES - 1);
    let shown = thinned(&plan.waypoints, count).chain(plan.waypoints.last());
    let lines = marker(header, "ellipses", Marker::LINE_LIST as i32, Vector::<3>::repeat(0.015), ELLIPSES);
    let bars = marker(header, "bounds", Marker::LINE_LIST as i32, Vector::<3>::repeat(0.015), BOUNDS);
    let bounds = with_points(bars, plan.bound_intervals().take(MAX_BOUNDS).flatten());
    with_points(lines, shown.flat_map(ellipse)).into_iter().chain(bounds).chain([risk]).collect()
}

/// The ends of each side of the ellipse.
fn ellipse(waypoint: &Waypoint) -> impl Iterator<Item = Vector<3>> {
    let root = waypoint.covariance.fixed_view::<2, 2>(0, 0).into_owned().cholesky().map(|root| root.l());
    let (root, centre) = (root.unwrap_or_default(), waypoint.pose.position());
    (0..ELLIPSE_SIDES).flat_map(|side| [side, side + 1]).map(move |corner| {
        let (sin, cos) = (TAU * corner as f64 / ELLIPSE_SIDES as f64).sin_cos();
        centre + (3.0 * root * Vector::<2>::new(cos, sin)).push(0.0)
    })
}
