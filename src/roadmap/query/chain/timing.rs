//! The quickest speeds along a band that the limits and the obstacles allow, and nodes at even times along it.

use super::band::Band;
use crate::belief::{Pose, Twist, wrap};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::chains::*;
use crate::world::Scene;

/// A node, and the steps from the one before it, where they are known.
pub(super) type ChainNode = (Place, Option<usize>);

/// The nodes after the band's first point, which the robot passes at `speed`. It drives forwards where `gear` is 1 and
/// backwards where it is −1, and stops at the end. `None` if it cannot slow down in time.
///
/// A robot that `creeps` goes slowly up to and through each tight place. It then measures and steers more in each
/// metre, and its feedback holds it closer to the middle.
pub(super) fn nodes(
    profile: &Profile,
    scene: &Scene,
    band: &Band,
    speed: f64,
    gear: f64,
    creeps: bool,
) -> Option<Vec<ChainNode>> {
    let flip = if gear < 0.0 { std::f64::consts::PI } else { 0.0 };
    let pose = |index: usize| Pose::at(&band.points[index], wrap(band.heading(index) + flip));
    let lengths: Vec<f64> = band.points.windows(2).map(|pair| (pair[1] - pair[0]).norm().max(1e-6)).collect();
    let gaps: Vec<f64> = (0..band.points.len()).map(|index| scene.gap_at(&pose(index))).collect();
    let least_ahead = |index: usize| {
        let near = index.saturating_sub(1)..gaps.len().min(index + (CREEP_REACH / BAND_PITCH) as usize + 1);
        gaps[near].iter().copied().fold(f64::INFINITY, f64::min)
    };
    let by_gap = |index: usize| {
        let usual =
            if gear < 0.0 { CRAWL_SPEED } else { (gaps[index] / profile.settings.execution.latency).max(CRAWL_SPEED) };
        if creeps { usual.min(CREEP_SPEED * (least_ahead(index) / CREEP_GAP).powi(2).max(1.0)) } else { usual }
    };
    let speeds = speeds(profile, band, &lengths, &Vec::from_iter((0..gaps.len()).map(by_gap)), speed)?;
    let seconds: Vec<f64> =
        lengths.iter().zip(speeds.windows(2)).map(|(length, ends)| 2.0 * length / (ends[0] + ends[1])).collect();

    let (total, step): (f64, f64) = (seconds.iter().sum(), profile.settings.robot.step);
    let steps = ((total / step).ceil() as usize).max(4);
    let edges = (steps / ((EDGE_TIME / step).round() as usize).max(4)).max(1);
    let (mut index, mut passed, mut nodes) = (0, 0.0, Vec::new());
    for edge in 1..edges {
        let time = (edge * steps / edges) as f64 * total / steps as f64;
        while index + 1 < seconds.len() && passed + seconds[index] < time {
            (passed, index) = (passed + seconds[index], index + 1);
        }
        let speed = speeds[index] + (speeds[index + 1] - speeds[index]) * (time - passed) / seconds[index];
        let share = 0.5 * (speeds[index] + speed) * (time - passed) / lengths[index];
        let (from, to) = (pose(index), pose(index + 1));
        let curvature = band.curvature(index) + (band.curvature(index + 1) - band.curvature(index)) * share;
        let pose =
            Pose::at(&from.position().lerp(&to.position(), share), wrap(from.yaw + wrap(to.yaw - from.yaw) * share));
        let twist = Twist { x: gear * speed, yaw: speed * curvature, ..Twist::default() };
        let factor = (NARROW_GAP / least_ahead(index)).powi(2).min(MAX_NARROW_WEIGHT);
        let bounds = if creeps && factor > 1.0 { Bounds::Narrow(factor) } else { Bounds::Levels };
        nodes.push((Place { pose, twist, bounds }, Some(edge * steps / edges - (edge - 1) * steps / edges)));
    }
    nodes.push((Place::at_rest(pose(lengths.len())), Some(steps - (edges - 1) * steps / edges)));
    Some(nodes)
}

fn speeds(profile: &Profile, band: &Band, lengths: &[f64], by_gaps: &[f64], first: f64) -> Option<Vec<f64>> {
    let robot = &profile.settings.robot;
    let [speed_share, turn_share, share] =
        [CHAIN_SPEED_SHARE, CHAIN_TURN_SHARE, CHAIN_ACCELERATION_SHARE].map(|share| share * profile.allowed);
    let top = if robot.cruise_speed > 0.0 { robot.cruise_speed } else { speed_share * robot.max_speed };
    let (acceleration, turn_acceleration) = robot.useful_accelerations();
    let limit = |index: usize| {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(lengths.len()));
        let sharpening =
            (band.curvature(after) - band.curvature(before)).abs() / lengths[before..after].iter().sum::<f64>();
        let curvature = band.curvature(index).abs();
        let by_turn = (turn_share * robot.max_turn_rate / curvature).min((share * acceleration / curvature).sqrt());
        top.min(by_turn).min((share * turn_acceleration / sharpening).sqrt()).min(by_gaps[index])
    };
    // Speeding up in a curve speeds the turn up too.
    let gain =
        |index: usize| 2.0 * lengths[index] * share * acceleration.min(turn_acceleration / band.curvature(index).abs());
    let mut speeds: Vec<f64> = (0..lengths.len()).map(limit).chain([0.0]).collect();
    for index in (0..lengths.len()).rev() {
        speeds[index] = speeds[index].min((speeds[index + 1].powi(2) + gain(index)).sqrt());
    }
    // A robot that is too fast already brakes harder, until it is back within these limits.
    speeds[0] = first;
    for index in 0..lengths.len() {
        let (square, gain) = (speeds[index].powi(2), gain(index));
        speeds[index + 1] = speeds[index + 1].min((square + gain).sqrt()).max((square - 1.5 * gain).max(0.0).sqrt());
    }
    (speeds[lengths.len()] == 0.0 && speeds.windows(2).all(|ends| ends[0] + ends[1] > 0.0)).then_some(speeds)
}
