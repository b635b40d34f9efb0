//! The moves of each recovery.

use std::f64::consts::{PI, TAU};

use nalgebra::UnitComplex;

use super::moves::{Manoeuvre, Move, leads_into_unseen};
use super::period::Period;
use crate::belief::{Pose, Twist, Vector};
use crate::execute::guard::{GuardPoint, is_arc_clear};
use crate::settings::Settings;

/// The speed and the turn rate of a recovery, m/s and rad/s.
const SPEED: f64 = 0.2;
const TURN_RATE: f64 = 0.8;
/// The headings that are tried.
const HEADINGS: i32 = 12;
/// A robot with a smaller gap than this is cornered, and backs out by this much, m.
const CORNERED: f64 = 0.15;
const BACK_OUT: f64 = 0.25;
/// A radian of turning is worth this much gap, m.
const TURN_COST: f64 = 0.04;
/// After a bump the robot waits for its base's own reflex, s.
const REFLEX_TIME: f64 = 0.6;
/// The robot observes for this long, s. Where standing has brought no fix, it first turns by this much, rad.
const OBSERVING_TIME: f64 = 0.3;
const OBSERVING_TURN: f64 = 0.4;
/// A robot that looks for its pose drives up to this far at a time, and keeps this gap: m. It then stands for a
/// search of the map, s.
const EXPLORING_WAY: f64 = 1.2;
const EXPLORING_GAP: f64 = 0.1;
const SEARCH_TIME: f64 = 1.0;

fn turn(angle: f64, settings: &Settings) -> Move {
    Move::turn(angle, TURN_RATE.min(settings.robot.max_turn_rate))
}

fn straight(way: f64, settings: &Settings) -> Move {
    Move::straight(way, SPEED.min(settings.robot.max_speed))
}

/// Stands and observes. A localiser such as AMCL reports only after some motion, so the robot may turn first.
pub(in crate::execute) fn observing(turns: bool, settings: &Settings) -> Manoeuvre {
    Manoeuvre::of(turns.then(|| turn(OBSERVING_TURN, settings)).into_iter().chain([Move::wait(OBSERVING_TIME)]))
}

/// Drives a short way through space that the scans show to be free, so that rival poses come to differ.
pub(in crate::execute) fn exploring(period: &Period) -> Manoeuvre {
    let (points, radius) = (period.guard_points(), period.scene.footprint().outer() + EXPLORING_GAP);
    let free_way = |angle: f64| {
        let direction = UnitComplex::new(angle) * Vector::<2>::x();
        let in_lane = points.iter().filter(|point| direction.perp(&point.position).abs() < radius);
        let ahead = in_lane.map(|point| direction.dot(&point.position)).filter(|&along| along > 0.0);
        ahead.fold(EXPLORING_WAY + radius, f64::min) - radius
    };
    let is_seen = |angle: f64| {
        let end = period.odometry().then(&Pose::planar(0.0, 0.0, angle)).then(&Pose::planar(free_way(angle), 0.0, 0.0));
        period.senses.surroundings.has_seen(&end.position().xy())
    };
    let merit = |angle: &f64| free_way(*angle) - 4.0 * TURN_COST * angle.abs();
    let best = turns(&points, period).filter(|&angle| is_seen(angle)).max_by(|a, b| merit(a).total_cmp(&merit(b)));
    let moves = best.map(|angle| [turn(angle, period.settings), straight(free_way(angle).max(0.0), period.settings)]);
    Manoeuvre::of(moves.into_iter().flatten().chain([Move::wait(SEARCH_TIME)]))
}

/// Waits, and then leaves the place of a bump the way that the robot came.
pub(super) fn after_bump(direction: &Vector<2>, period: &Period) -> Manoeuvre {
    let away = straight(-BACK_OUT.copysign(direction.x), period.settings);
    let may = direction.x < 0.0 || period.pilot.layout().capabilities.reverses;
    Manoeuvre::of([Move::wait(REFLEX_TIME)].into_iter().chain(may.then_some(away)))
}

/// Backs away until a camera sees again what is in its blind zone.
pub(super) fn backing_to_look(period: &Period) -> Option<Manoeuvre> {
    let back = straight(-2.0 * BACK_OUT, period.settings);
    period.pilot.layout().capabilities.reverses.then(|| Manoeuvre::of([back, Move::wait(REFLEX_TIME)]))
}

/// For a robot that is cornered, the turn and the straight way that give it most room, if any give it more.
pub(super) fn backing_out(period: &Period) -> Option<Manoeuvre> {
    let (points, outline) = (period.guard_points(), period.scene.footprint());
    let gap_at = |pose: &Pose| {
        let into_robot = pose.isometry().inverse();
        let gaps =
            points.iter().map(|point| outline.distance(&into_robot.transform_point(&point.position.into()).coords));
        gaps.fold(2.0 * CORNERED, f64::min)
    };
    let gap = gap_at(&Pose::default());
    let ways = [BACK_OUT].into_iter().chain(period.pilot.layout().capabilities.reverses.then_some(-BACK_OUT));
    let options = turns(&points, period).flat_map(|angle| ways.clone().map(move |way| (angle, way)));
    let merits = options.filter_map(|(angle, way)| {
        let (facing, step) = (Pose::planar(0.0, 0.0, angle), Twist { x: way, ..Twist::default() });
        let is_open = is_arc_clear(&facing, &step, 1.0, &points, outline)
            && !leads_into_unseen(&straight(way, period.settings), &period.odometry().then(&facing), period);
        is_open.then(|| (gap_at(&facing.then(&step.held_for(1.0))) - TURN_COST * angle.abs(), angle, way))
    });
    let (_, angle, way) =
        merits.filter(|(merit, ..)| gap < CORNERED && *merit > gap).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Manoeuvre::of([turn(angle, period.settings), straight(way, period.settings)]))
}

/// The angles by which the robot can turn where it stands, zero included.
fn turns(points: &[GuardPoint], period: &Period) -> impl Iterator<Item = f64> {
    let count = if period.pilot.layout().capabilities.turns_on_the_spot { HEADINGS } else { 0 };
    let angles =
        (0..count).map(|step| f64::from(step) * TAU / f64::from(HEADINGS) - PI).filter(|angle| angle.abs() > 0.01);
    let is_clear = move |&angle: &f64| {
        is_arc_clear(&Pose::default(), &Twist { yaw: angle, ..Twist::default() }, 1.0, points, period.scene.footprint())
    };
    [0.0].into_iter().chain(angles.filter(is_clear))
}
