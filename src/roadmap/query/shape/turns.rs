//! Turns on the spot before and after a drive. Where there is room they overlap it, which saves the wait.

use std::f64::consts::{PI, TAU};

use crate::belief::{Pose, Vector, turned, wrap};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::risk::BESIDE_OBSTACLE_SIGMAS;
use crate::roadmap::tuning::shaping::{SPOT_TURN_PER_SPEED, SPOT_TURN_SHARE, TURN_GAP, TURN_OVERLAP, TURN_SHARE};

/// Makes timed poses begin at this heading, by a turn the short way round or else the long one. `None` if a corner
/// would touch either way. The turn overlaps the drive if it `may`.
pub(super) fn turn_first(roadmap: &Roadmap, poses: &mut Vec<Pose>, yaw: f64, may_overlap: bool) -> Option<()> {
    let (profile, scene, first) = (roadmap.profile(), &roadmap.scene, poses[0]);
    if !profile.layout.has_heading() {
        return Some(());
    }
    let gap = |turn: f64| scene.gap_at(&Pose { yaw: yaw - turn, ..first });
    let least = TURN_GAP.min(gap(0.0)).min(scene.gap_at(&first)) - 1e-9;
    let has_room = |turn: &f64| (1..=24).all(|step| gap(turn * f64::from(step) / 24.0) >= least);
    let short = wrap(yaw - first.yaw);
    let angle = [short, short - TAU * short.signum()].into_iter().find(has_room)?;
    // A robot that moves sideways may be turning with its path meanwhile.
    let share = if may_overlap && profile.layout.capabilities.moves_sideways { 0.5 } else { 1.0 };
    // The wheels slip for as long as the turn lasts, and no feedback can undo that sideways.
    let is_urgent = gap(0.0) < BESIDE_OBSTACLE_SIGMAS * profile.usual_start_sigma();
    let offsets = offsets(profile, angle, share * TURN_SHARE * profile.allowed, is_urgent);

    let (steps, rolls) = (offsets.len() - 1, profile.layout.capabilities.rolls());
    let most = if rolls { (TURN_OVERLAP / profile.settings.robot.step) as usize } else { steps };
    // What is left of the turn by then is small enough for the robot to make headway.
    let gentle = offsets.iter().filter(|offset| !rolls || offset.abs() < 0.25 * PI).count() - 1;
    let overlap = if may_overlap { most.min(gentle).min(poses.len() / if rolls { 8 } else { 2 }) } else { 0 };
    if rolls && overlap > 0 {
        swing(poses, &offsets[steps - overlap..]);
    }
    poses.splice(..0, vec![first; steps - overlap]);
    poses.iter_mut().zip(offsets).for_each(|(pose, offset)| pose.yaw += offset);
    Some(())
}

/// Likewise at their end, as the same turn with time running backwards.
pub(super) fn turn_last(roadmap: &Roadmap, poses: &mut Vec<Pose>, yaw: f64, may_overlap: bool) -> Option<()> {
    poses.reverse();
    let turned = turn_first(roadmap, poses, yaw, may_overlap);
    poses.reverse();
    turned
}

/// At each step of a turn from rest to rest within this share of the limits, what is left of the angle.
///
/// The turn rate rises and falls as a parabola, which needs the least acceleration for its time. Only an urgent turn
/// uses all of that share.
fn offsets(profile: &Profile, angle: f64, share: f64, is_urgent: bool) -> Vec<f64> {
    let (robot, size) = (&profile.settings.robot, angle.abs());
    if size < 1e-6 {
        return vec![0.0];
    }
    let gentle = (SPOT_TURN_SHARE * robot.max_turn_acceleration).max(SPOT_TURN_PER_SPEED * robot.max_speed);
    // A parabola that begins with 1.5 times an even acceleration takes the same time.
    let brisk = (1.5 * robot.useful_accelerations().1).min(robot.max_turn_acceleration);
    let acceleration = share * if is_urgent { brisk } else { brisk.min(gentle) };
    let rate = (share * robot.max_turn_rate).min((0.375 * size * acceleration).sqrt());
    let ramp = 2.0 * rate / acceleration;
    let seconds = size / rate + ramp * 2.0 / 3.0;
    let steps = (seconds / robot.step).ceil().max(2.0);
    let from_rest = |time: f64| rate * (time - ramp / 3.0 * (1.0 - (1.0 - time / ramp).max(0.0).powi(3)));
    let left = |step: usize| {
        let time = seconds * (1.0 - step as f64 / steps);
        (if time < 0.5 * seconds { from_rest(time) } else { size - from_rest(seconds - time) }).copysign(angle)
    };
    (0..=steps as usize).map(left).collect()
}

/// Moves the first poses to where a wheeled robot gets whose heading is off by these offsets, and brings it back onto
/// its path over three times as many steps.
fn swing(poses: &mut [Pose], offsets: &[f64]) {
    let (overlap, mut aside) = (offsets.len() - 1, Vector::<3>::zeros());
    let path = Vec::from_iter(poses[..=4 * overlap].iter().map(Pose::position));
    for step in 1..=overlap {
        aside += turned(&(path[step] - path[step - 1]), 0.5 * PI) * (0.5 * (offsets[step - 1] + offsets[step])).tan();
        poses[step] = Pose::at(&(path[step] + aside), poses[step].yaw);
    }
    for step in overlap + 1..4 * overlap {
        let phase = PI * (step - overlap) as f64 / (3 * overlap) as f64;
        let (way, back) = ((path[step + 1] - path[step - 1]) / 2.0, aside * (-phase.sin() * PI / (6 * overlap) as f64));
        let slant = way.xy().perp(&back.xy()).atan2(way.dot(&(way + back)));
        poses[step] = Pose::at(&(path[step] + aside * (0.5 + 0.5 * phase.cos())), poses[step].yaw + slant);
    }
}
