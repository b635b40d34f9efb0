//! The second step of a round: a short, smooth and timed mean along the guide's route.

mod band;
mod car;
mod driver;
mod manoeuvre;
mod timing;
mod turns;

use std::f64::consts::TAU;

use driver::{Departure, Driver, crossing};

use super::checked::CheckedQuery;
use super::mean::Mean;
use super::route::{Route, RoutePoint, direction};
use super::troubles::Troubles;
use crate::belief::{Vector, turned};
use crate::roadmap::edges::Setback;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::guiding::JOIN_SPACINGS;
use crate::roadmap::tuning::shaping::*;

/// The ways to drive a stretch, as they are tried in turn.
#[derive(Clone, Copy)]
enum Way {
    Straightaway(Departure),
    /// After a step straight away from an obstacle beside the start.
    StepClear(Vector<3>),
    /// After backing along the route to where there is room to turn.
    BackOut,
    /// After backing straight up by so many metres.
    BackUp(f64),
}

pub(super) fn shape(
    roadmap: &Roadmap,
    query: &CheckedQuery,
    route: &Route,
    troubles: &Troubles,
) -> Result<Mean, Setback> {
    let driver = Driver { roadmap, constraint: &query.constraint, troubles };
    if let Some(mean) = &route.mean {
        return Ok(mean.clone());
    }
    if roadmap.manoeuvres() {
        return car::shape(&driver, query, &route.points);
    }
    // Where the route doubles back at a pin, the robot stops and turns. It curves through a waypoint that has the room.
    let is_stop = |at: &usize| {
        let RoutePoint { position, is_pinned, sigma } = route.points[*at];
        let is_via = query.vias.iter().any(|via| via.position == position);
        let curves = || is_via && roadmap.scene.gap(&position) > query.constraint.berth(sigma);
        is_pinned && crossing(&route.points, *at).is_some() && !curves()
    };
    let (mut mean, mut first, last) = (Mean::starting_at(&query.start), 0, route.points.len() - 1);
    for stop in (1..last).filter(is_stop).chain([last]) {
        let yaw = query.goal.yaw.filter(|_| stop == last);
        let stretch = under_way(&driver, mean.end(), &route.points[first..=stop], yaw)?;
        (mean, first) = (mean.then(stretch), stop);
    }
    Ok(mean)
}

/// A moving robot drives on without a stop where it can, and else brakes first.
fn under_way(driver: &Driver, from: &Place, points: &[RoutePoint], yaw: Option<f64>) -> Result<Mean, Setback> {
    let Roadmap { connector, scene, .. } = driver.roadmap;
    let capabilities = driver.roadmap.profile().layout.capabilities;
    if !capabilities.stops {
        return driver.drive(from, points, yaw, Departure::InCurve);
    }
    if from.twist.vector().amax() == 0.0 {
        return from_rest(driver, from, points, yaw);
    }
    let (braking, stop) = connector.brake(from);
    let is_forwards = from.speed() > STANDING_SPEED && (from.twist.x > 0.0 || capabilities.moves_sideways);
    let heads_on = is_forwards && angle_to(&from.velocity(), points) < CURVE_ANGLE;
    let driven_on = (heads_on && driver.troubles.failures_near(&points[0].position) < 2)
        .then(|| driver.drive(from, points, yaw, Departure::InCurve));
    driven_on.filter(Result::is_ok).unwrap_or_else(|| {
        if connector.poses_along(from, &braking).iter().any(|pose| scene.gap_at(pose) <= 0.0) {
            return Err(Setback::Blocked(stop.position()));
        }
        let onwards = from_rest(driver, &stop, points, yaw)?;
        Ok(Mean::of(from, (braking, stop)).then(onwards))
    })
}

/// The first way that can be driven. Each round that has failed at the start passes one over.
fn from_rest(driver: &Driver, from: &Place, points: &[RoutePoint], yaw: Option<f64>) -> Result<Mean, Setback> {
    let profile = driver.roadmap.profile();
    let near = if profile.layout.capabilities.rolls() { AT_GOAL * profile.settings.plan.goal_tolerance } else { 1e-6 };
    if points.iter().all(|point| (point.position - from.position()).norm() <= near) {
        return driver.turn(from, yaw);
    }
    let (mut to_pass, mut best) = (driver.troubles.failures_near(&from.position()), None);
    for way in ways(driver, from, points, yaw) {
        match take(driver, way, from, points, yaw) {
            Ok(mean) if to_pass == 0 => return Ok(mean),
            Ok(mean) => (to_pass, best) = (to_pass - 1, Some(Ok(mean))),
            // Another way to set off does not help with what lies far ahead.
            Err(Setback::Blocked(at)) if (at - from.position()).norm() > profile.spacing() => {
                return best.unwrap_or(Err(Setback::Blocked(at)));
            }
            Err(setback) => best = best.or(Some(Err(setback))),
        }
    }
    best.unwrap_or(Err(Setback::Blocked(from.position())))
}

fn ways(driver: &Driver, from: &Place, points: &[RoutePoint], yaw: Option<f64>) -> Vec<Way> {
    let (profile, scene) = (driver.roadmap.profile(), &driver.roadmap.scene);
    let (capabilities, angle) = (profile.layout.capabilities, angle_to(&from.facing(), points));
    let way = points[points.len() - 1].position - from.position();
    let ends_facing_back = yaw.is_none_or(|yaw| turned(&way, -yaw).x < 0.0);
    let is_just_behind = angle > CURVE_ANGLE && ends_facing_back && way.norm() < JOIN_SPACINGS * profile.spacing();
    let mut ways = Vec::new();
    if capabilities.rolls() && profile.may_reverse() && is_just_behind {
        ways.push(Way::Straightaway(Departure::Backwards));
    }
    ways.push(Way::Straightaway(Departure::AfterTurn));
    ways.extend(clear_of_obstacles(driver, from, points[0].sigma).map(Way::StepClear));
    if capabilities.rolls() && angle < CURVE_ANGLE {
        ways.push(Way::Straightaway(Departure::InCurve));
    }
    if capabilities.rolls() && capabilities.reverses && scene.footprint().is_polygon() {
        ways.extend((angle > CURVE_ANGLE).then_some(Way::BackOut));
        ways.extend(BACKING_RADII.map(|radii| Way::BackUp(radii * scene.footprint().outer())));
    }
    ways
}

fn take(driver: &Driver, way: Way, from: &Place, points: &[RoutePoint], yaw: Option<f64>) -> Result<Mean, Setback> {
    let line = |end: Vector<3>| [from.position(), end].map(|position| RoutePoint { position, ..points[0] });
    let (first, rest) = match way {
        Way::Straightaway(departure) => return driver.drive(from, points, yaw, departure),
        Way::StepClear(end) => (driver.drive(from, &line(end), None, Departure::AfterTurn)?, points),
        Way::BackUp(length) => {
            (driver.drive(from, &line(from.position() - from.facing() * length), None, Departure::Backwards)?, points)
        }
        Way::BackOut => {
            let has_room = |point: &RoutePoint| driver.has_room_to_turn(&point.position, 4.0 * TURN_GAP);
            let Some(end) = points.iter().skip(1).position(has_room).filter(|end| end + 2 < points.len()) else {
                return driver.drive(from, points, yaw, Departure::Backwards);
            };
            (driver.drive(from, &points[..=end + 1], None, Departure::Backwards)?, &points[end + 1..])
        }
    };
    // The route must not lead the robot back to the place that it has just left.
    let (end, scene) = (first.end().position(), &driver.roadmap.scene);
    let is_behind = |pair: &&[RoutePoint]| {
        (pair[0].position - from.position()).norm() < (end - from.position()).norm()
            && scene.is_clear(&end, &pair[1].position, 0.0)
    };
    let rest = &rest[rest.windows(2).take_while(is_behind).count()..];
    let second = driver.drive(first.end(), rest, yaw, Departure::AfterTurn);
    let second = second.or_else(|_| driver.drive(first.end(), rest, yaw, Departure::InCurve))?;
    Ok(first.then(second))
}

/// For a robot that stands beside an obstacle, the end of a short way straight away from it.
fn clear_of_obstacles(driver: &Driver, from: &Place, sigma: f64) -> Option<Vector<3>> {
    const BEARINGS: u8 = 32;
    let (scene, room) = (&driver.roadmap.scene, CLEAR_SIGMAS * sigma.max(driver.roadmap.profile().settled.sqrt()));
    let from = Some(from.position()).filter(|position| scene.gap(position) < room)?;
    let ways =
        (0..BEARINGS).map(|index| turned(&Vector::<3>::x(), TAU * f64::from(index) / f64::from(BEARINGS)) * room);
    let openness = |way: &Vector<3>| scene.gap(&(from + way)) + scene.gap(&(from + way * 0.3));
    ways.max_by(|a, b| openness(a).total_cmp(&openness(b)))
        .map(|way| from + way)
        .filter(|end| scene.gap(end) > 0.5 * room)
}

/// The angle between a direction and that in which the route leaves its first point.
fn angle_to(facing: &Vector<3>, points: &[RoutePoint]) -> f64 {
    direction(&points[0].position, points).map_or(0.0, |way| way.angle(facing))
}
