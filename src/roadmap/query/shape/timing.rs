//! The quickest speeds along a band that the limits and the obstacles allow, and the poses at even times along it.

use std::f64::consts::PI;

use super::band::Band;
use crate::belief::{Pose, wrap};
use crate::model::{PathPosition, SpeedProfile, quickest_speeds};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::profile::Profile;
use crate::roadmap::query::troubles::Troubles;
use crate::roadmap::tuning::edges::MIN_STEPS;
use crate::roadmap::tuning::shaping::*;

/// A robot that is too fast for the start of a band brakes this many times as hard as is usual.
const URGENT_BRAKING: f64 = 1.5;

/// How a band is driven.
#[derive(Clone, Copy, Default)]
pub(super) struct Passage {
    /// At its first bead, m/s.
    pub(super) first_speed: f64,
    /// The most at its last bead, m/s.
    pub(super) last_speed: f64,
    pub(super) is_backwards: bool,
}

/// The poses along a band, one step apart, with headings that never jump. `None` if the robot cannot slow down in time.
pub(super) fn timed(roadmap: &Roadmap, troubles: &Troubles, band: &Band, passage: Passage) -> Option<Vec<Pose>> {
    let profile = roadmap.profile();
    let lengths =
        Vec::from_iter(band.beads.windows(2).map(|pair| (pair[1].position - pair[0].position).norm().max(1e-6)));
    let speeds = match profile.layout.capabilities.stops {
        true => speeds(profile, band, &lengths, &speed_limits(roadmap, troubles, band, passage), passage)?,
        false => vec![profile.cruise; band.beads.len()],
    };
    let speeds = SpeedProfile { lengths: &lengths, speeds: &speeds };
    let steps = ((speeds.duration() / profile.settings.robot.step).ceil() as usize).max(MIN_STEPS);
    let mut yaw = 0.0;
    let pose = |PathPosition { index, share }| {
        let (position, way) = band.at(index, share);
        yaw += wrap(way.y.atan2(way.x) + if passage.is_backwards { PI } else { 0.0 } - yaw);
        Pose::at(&position, yaw)
    };
    Some(speeds.in_steps(steps).map(pose).collect())
}

/// What the obstacles and the troubles allow at each bead, m/s.
fn speed_limits(roadmap: &Roadmap, troubles: &Troubles, band: &Band, passage: Passage) -> Vec<f64> {
    let (profile, scene) = (roadmap.profile(), &roadmap.scene);
    // Sensors often face ahead.
    let top = if passage.is_backwards && !profile.may_reverse() {
        CRAWL_SPEED.min(profile.top_speed())
    } else {
        profile.top_speed()
    };
    let goal = band.beads[band.beads.len() - 1].position;
    let limit = |index: usize| {
        let position = band.beads[index].position;
        let yaw = if scene.footprint().is_polygon() { band.heading(index) } else { 0.0 };
        let by_gap = (scene.gap_at(&Pose::at(&position, yaw)) / profile.settings.execution.latency).max(CRAWL_SPEED);
        let slowed = top * SLOWED.powi(troubles.failures_near(&position) as i32);
        let ending = match (position - goal).norm() / EXACT_END_LENGTH.max(profile.cruise) {
            // The feedback can hold a slow robot tighter.
            ..0.7 if profile.has_tight_goals() => CREEP_SPEED,
            ..3.0 => ENDING_SPEED_SHARE * top,
            _ => top,
        };
        top.min(ending).min(by_gap).min(slowed.max(CREEP_SPEED))
    };
    (0..band.beads.len()).map(limit).collect()
}

fn speeds(profile: &Profile, band: &Band, lengths: &[f64], limits: &[f64], passage: Passage) -> Option<Vec<f64>> {
    let (robot, last) = (&profile.settings.robot, lengths.len());
    let (acceleration, turn_acceleration) = robot.useful_accelerations();
    let [acceleration, turn_acceleration] =
        [acceleration, turn_acceleration].map(|limit| ACCELERATION_SHARE * profile.allowed * limit);
    let (bends, turns): (Vec<f64>, Vec<f64>) = (0..=last).map(|index| band.curvature(index)).unzip();
    let limit = |index: usize| {
        let by_bend = limits[index].min((acceleration / bends[index]).sqrt());
        if !profile.layout.has_heading() {
            return by_bend;
        }
        // A band's ends are straight only because it stops there.
        let (before, after) = (index.saturating_sub(1).max(1), (index + 1).min(last - 1).max(1));
        let sharpening = (turns[after] - turns[before]).abs() / (lengths[before - 1] + lengths[after - 1]);
        by_bend
            .min(TURN_SHARE * profile.allowed * robot.max_turn_rate / bends[index])
            .min((turn_acceleration / sharpening).sqrt())
    };
    // What the square of the speed can gain from a bead to the next. Speeding up in a curve speeds the turn up too.
    let gain =
        |index: usize| 2.0 * lengths[index] * acceleration.min(turn_acceleration / bends[index].max(bends[index + 1]));
    let mut limits = Vec::from_iter((0..=last).map(limit));
    limits[last] = limits[last].min(passage.last_speed);
    let speeds = quickest_speeds(limits, passage.first_speed, gain, URGENT_BRAKING);
    (speeds[last] <= passage.last_speed && speeds.windows(2).all(|ends| ends[0] + ends[1] > 1e-4)).then_some(speeds)
}
