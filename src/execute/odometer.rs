//! Dead reckoning: a pose that drifts, but never jumps.

use std::collections::VecDeque;

use crate::belief::{Pose, Twist};

/// The most readings that are kept, and for how many seconds.
const MEMORY: (usize, f64) = (4096, 12.0);
/// The longest that one velocity is taken to have lasted, s.
const MAX_GAP: f64 = 1.0;

/// The sum of the odometry's velocities. Each is taken as the mean since the last, as wheel encoders give it.
#[derive(Debug, Default)]
pub(super) struct Odometer(VecDeque<(f64, Pose, Twist)>);

impl Odometer {
    pub(super) fn add(&mut self, time: f64, twist: Twist) {
        let (last, pose) = self.0.back().map_or((time - 1e-9, Pose::default()), |&(time, pose, _)| (time, pose));
        if time > last {
            self.0.push_back((time, pose.then(&twist.held_for((time - last).min(MAX_GAP))), twist));
        }
        while self.0.len() > MEMORY.0 || self.0.front().is_some_and(|oldest| oldest.0 < time - MEMORY.1) {
            self.0.pop_front();
        }
    }

    /// Keeps the pose across a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.0 = self.0.back().map(|&(_, pose, twist)| (time, pose, twist)).into_iter().collect();
    }

    /// The pose and the velocity at a time. Past the last reading, the robot is taken to have kept its velocity.
    pub(super) fn at(&self, time: f64) -> (Pose, Twist) {
        let next = self.0.get(self.0.partition_point(|reading| reading.0 < time)).or(self.0.back());
        next.map_or_else(Default::default, |(then, pose, twist)| {
            (pose.then(&twist.held_for((time - then).clamp(-MAX_GAP, MAX_GAP))), *twist)
        })
    }
}
