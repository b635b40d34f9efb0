//! The robot's velocity, from odometry messages whose twist may be missing or wrong.
//!
//! A twist is smoother than the change of a pose, and some drivers give no pose, so the twist is used until the pose
//! contradicts it. Velocities here are those of the base.

use crate::belief::{Pose, Twist, Vector, turned};
use crate::sensor::Measurement;
use crate::settings::RobotSettings;

/// Poses that lie further apart in time give no velocity, and nor do those that lie closer together, s.
const INTERVALS: [f64; 2] = [1.0, 1e-3];
/// A pose that changes at over this many times the robot's limits has jumped.
const JUMP: f64 = 3.0;
/// A smaller difference is noise, in m/s and in rad/s.
const NOISE: f64 = 0.04;
/// The twist is wrong once it has differed by this share for this many seconds, which is longer than any twist lags.
const GROSS: (f64, f64) = (0.5, 0.35);
/// It is wrong too once it differs by this share on average over this many seconds.
const SLIGHT: (f64, f64) = (0.15, 3.0);

#[derive(Debug, Default)]
pub(crate) struct VelocitySource {
    /// The last pose and its time, and the velocity that led to it.
    last: Option<(f64, Pose)>,
    by_pose: Twist,
    /// The seconds for which the two have differed grossly, and the messages in a row with a twist of zero in motion.
    differing: f64,
    zeros: u32,
    /// The running means of their difference, and of the size of the pose's velocity.
    mean_difference: Vector<4>,
    mean_size: Vector<4>,
    uses_pose: bool,
}

impl VelocitySource {
    /// For odometry that has poses alone.
    pub(crate) fn of_poses() -> Self {
        Self { uses_pose: true, ..Self::default() }
    }

    /// Whether the twist has been found wrong.
    #[cfg(any(test, feature = "ros"))]
    pub(crate) fn uses_pose(&self) -> bool {
        self.uses_pose
    }

    /// The odometry to believe, from a message with this pose.
    pub(crate) fn checked(
        &mut self,
        time: f64,
        pose: &Pose,
        mut odometry: Measurement,
        robot: &RobotSettings,
    ) -> Measurement {
        if let Measurement::Odometry { twist, .. } = &mut odometry {
            *twist = self.velocity(time, pose, *twist, robot);
        }
        odometry
    }

    fn velocity(&mut self, time: f64, pose: &Pose, twist: Twist, robot: &RobotSettings) -> Twist {
        let (then, before) = self.last.unwrap_or((f64::NEG_INFINITY, *pose));
        let (dt, step) = (time - then, pose.seen_from(&before));
        if dt.abs() >= INTERVALS[1] {
            self.last = Some((time, *pose));
        }
        let by_pose = Twist::of(&(turned(&step.position(), -0.5 * step.yaw) / dt), step.yaw / dt);
        let has_jumped =
            by_pose.linear().norm() > JUMP * robot.max_speed || by_pose.yaw.abs() > JUMP * robot.max_turn_rate;
        if (INTERVALS[1]..=INTERVALS[0]).contains(&dt) && !has_jumped {
            self.by_pose = by_pose;
            self.compare(&twist.vector(), dt);
        }
        if self.uses_pose { self.by_pose } else { twist }
    }

    fn compare(&mut self, twist: &Vector<4>, dt: f64) {
        let by_pose = self.by_pose.vector();
        let parts = |vector: &Vector<4>| Vector::<2>::new(vector.xyz().norm(), vector.w.abs());
        let exceeds = |difference: &Vector<4>, size: &Vector<4>, share: f64| {
            (parts(difference) - parts(size) * share).max() > NOISE
        };
        let is_gross = exceeds(&(twist - by_pose), &by_pose, GROSS.0);
        self.differing = if is_gross { self.differing + dt.min(0.5 * GROSS.1) } else { 0.0 };
        if by_pose == Vector::<4>::zeros() {
            // A pose that stands still while the twist moves on says nothing: it is not filled in.
            if self.differing > GROSS.1 {
                *self = Self { last: self.last, ..Self::default() };
            }
            return;
        }
        self.zeros = if is_gross && *twist == Vector::<4>::zeros() { self.zeros + 1 } else { 0 };
        let weight = dt / SLIGHT.1;
        self.mean_difference += (twist - by_pose - self.mean_difference) * weight;
        self.mean_size += (by_pose.abs() - self.mean_size) * weight;
        self.uses_pose |=
            self.zeros > 2 || self.differing > GROSS.1 || exceeds(&self.mean_difference, &self.mean_size, SLIGHT.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Drives an arc from rest. Gives whether the pose is used at the end, and the last velocity's error.
    fn drive(stated: impl Fn(&[Twist], &Pose) -> (Twist, Pose)) -> (bool, f64) {
        let (mut source, mut pose, mut past, mut error) =
            (VelocitySource::default(), Pose::planar(1.0, 2.0, 2.0), Vec::new(), 0.0);
        for step in 0..200 {
            let speed = (0.1 * f64::from(step)).min(0.5);
            past.push(Twist { x: speed, yaw: 0.4 * speed, ..Twist::default() });
            pose = pose.then(&past[past.len() - 1].held_for(0.05));
            let (twist, shown) = stated(&past, &pose);
            let believed = source.velocity(0.05 * f64::from(step), &shown, twist, &RobotSettings::default());
            error = (believed.vector() - past[past.len() - 1].vector()).amax();
        }
        (source.uses_pose(), error)
    }

    #[test]
    fn a_missing_or_wrong_twist_gives_way_to_the_pose() {
        let faults: [fn(Twist, &Pose) -> Twist; 5] = [
            |_, _| Twist::default(),
            |twist, pose| Twist::of(&turned(&twist.linear(), pose.yaw), twist.yaw),
            |twist, _| Twist { yaw: -twist.yaw, ..twist },
            |twist, _| Twist { yaw: twist.yaw.to_degrees(), ..twist },
            |twist, _| Twist { x: 1.3 * twist.x, ..twist },
        ];
        for fault in faults {
            let (uses_pose, error) = drive(|past, pose| (fault(past[past.len() - 1], pose), *pose));
            assert!(uses_pose && error < 1e-3, "{error}");
        }
    }

    #[test]
    fn a_twist_is_kept_where_it_lags_or_the_pose_is_unset_or_jumps() {
        assert_eq!(drive(|past, pose| (past[past.len().saturating_sub(3)], *pose)), (false, 0.0));
        assert_eq!(drive(|past, _| (past[past.len() - 1], Pose::default())), (false, 0.0));
        let jumping = |past: &[Twist], pose: &Pose| Pose { x: pose.x + f64::from(past.len() > 100), ..*pose };
        assert_eq!(drive(|past, pose| (past[past.len() - 1], jumping(past, pose))), (false, 0.0));
    }
}
