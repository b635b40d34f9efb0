//! Dead reckoning: a pose that drifts, but never jumps.

use std::collections::VecDeque;

use crate::belief::{Pose, Twist};

/// The most readings that are kept, and for how many seconds.
const MAX_READINGS: usize = 4096;
const MEMORY: f64 = 12.0;
/// The longest that one velocity is taken to have lasted, s.
const MAX_GAP: f64 = 1.0;

#[derive(Debug, Clone, Copy, Default)]
struct Reckoning {
    time: f64,
    pose: Pose,
    twist: Twist,
}

/// The sum of the odometry's velocities. Each is taken as the mean since the last, as wheel encoders give it.
#[derive(Debug, Default)]
pub(super) struct Odometer(VecDeque<Reckoning>);

impl Odometer {
    pub(super) fn add(&mut self, time: f64, twist: Twist) {
        let last = self.0.back().copied().unwrap_or(Reckoning { time: time - 1e-6, ..Reckoning::default() });
        if time > last.time {
            let pose = last.pose.then(&twist.held_for((time - last.time).min(MAX_GAP)));
            self.0.push_back(Reckoning { time, pose, twist });
        }
        while self.0.len() > MAX_READINGS || self.0.front().is_some_and(|oldest| oldest.time < time - MEMORY) {
            self.0.pop_front();
        }
    }

    /// Keeps the pose across a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.0 = self.0.back().map(|last| Reckoning { time, ..*last }).into_iter().collect();
    }

    /// The pose at a time. Past the last reading, the robot is taken to have kept its velocity.
    pub(super) fn at(&self, time: f64) -> Pose {
        let next = self.0.get(self.0.partition_point(|reading| reading.time < time)).or(self.0.back());
        next.map_or_else(Pose::default, |next| {
            next.pose.then(&next.twist.held_for((time - next.time).clamp(-MAX_GAP, MAX_GAP)))
        })
    }

    /// The time of the last reading, if there is one.
    pub(super) fn time(&self) -> Option<f64> {
        self.0.back().map(|last| last.time)
    }

    /// The mean seconds between two readings.
    pub(super) fn period(&self) -> f64 {
        let span = self.0.back().zip(self.0.front()).map_or(0.0, |(last, first)| last.time - first.time);
        if self.0.len() > 1 { span / (self.0.len() - 1) as f64 } else { MAX_GAP }
    }
}
