//! The quickest speeds along a side-step that the limits allow.

use crate::belief::Pose;
use crate::model::{PathPosition, SpeedProfile, quickest_speeds};
use crate::settings::RobotSettings;

/// The share of the limit on acceleration, and of those on turn rate and turn acceleration, that a side-step may use.
pub(super) const ACCELERATION_SHARE: f64 = 0.6;
pub(super) const TURN_SHARE: f64 = 0.8;
/// A side-step that takes longer is of no use, s.
const MAX_DURATION: f64 = 60.0;

pub(super) struct PathPoint {
    /// Its heading never jumps from the last point's.
    pub(super) pose: Pose,
    /// The most that the robot may have there, m/s.
    pub(super) speed: f64,
}

/// The poses along a path, one step apart. `None` if it curves more than the robot can.
pub(super) fn timed(
    path: &[PathPoint],
    first_speed: f64,
    max_curvature: f64,
    robot: &RobotSettings,
) -> Option<Vec<Pose>> {
    let steps = Vec::from_iter(path.windows(2).map(|pair| pair[1].pose.vector() - pair[0].pose.vector()));
    let lengths = Vec::from_iter(steps.iter().map(|step| step.xyz().norm()));
    let curvatures = Vec::from_iter(steps.iter().zip(&lengths).map(|(step, length)| step.w / length));
    if steps.is_empty() || !curvatures.iter().all(|curvature| curvature.abs() <= max_curvature) {
        return None;
    }

    let (acceleration, turn_acceleration) = robot.useful_accelerations();
    // What the square of the speed can gain or lose from a point to the next.
    let gain = |index: usize| 2.0 * ACCELERATION_SHARE * acceleration * lengths[index];
    let limit = |index: usize| {
        // Over a few points, as the route's own curvature goes in steps.
        let (before, after) = (index.saturating_sub(2), (index + 2).min(lengths.len() - 1));
        let sharpening = (curvatures[after] - curvatures[before]).abs() / lengths[before..after].iter().sum::<f64>();
        let by_turn_rate = TURN_SHARE * robot.max_turn_rate / curvatures[index].abs();
        let by_turn_acceleration = (TURN_SHARE * turn_acceleration / sharpening).sqrt();
        path[index].speed.min(by_turn_rate).min(by_turn_acceleration)
    };
    let limits = (0..lengths.len()).map(limit).chain([path[lengths.len()].speed]).collect();
    let speeds = quickest_speeds(limits, first_speed, gain, 1.0);

    let profile = SpeedProfile { lengths: &lengths, speeds: &speeds };
    let duration = Some(profile.duration()).filter(|duration| *duration < MAX_DURATION)?;
    let pose = |PathPosition { index, share }| {
        let between = path[index].pose.vector() + steps[index] * share;
        Pose::at(&between.xyz(), between.w)
    };
    Some(profile.in_steps((duration / robot.step).ceil() as usize).map(pose).collect())
}
