//! The last check on every command: can the robot still stop short of everything that its sensors show?
//!
//! It uses no map, pose or plan. It lets a command pass if the robot, having carried out the commands already sent,
//! can hold this one for a period and then brake along the same arc without touching a point. If it cannot, the guard
//! brakes along the arc of the last command, which passed that same test.

use std::collections::VecDeque;

use crate::belief::{Pose, Twist, Vector, wrap};
use crate::settings::Settings;
use crate::world::Footprint;

/// The gap that the robot keeps, m. From a smaller one it may only move away.
const PADDING: f64 = 0.02;
/// The most that any point of the robot moves between two tests, m, and the most tests along one arc.
const STRIDE: f64 = 0.015;
const MAX_TESTS: f64 = 2000.0;
/// The blends of the wanted command with the braking one that are tried, in order.
const BLENDS: [f64; 4] = [1.0, 0.7, 0.4, 0.15];
/// The most parts that the latency is split into.
const MAX_DELAYS: f64 = 16.0;
/// Commands are kept for this long, s. That is more than the longest latency and age of the odometry together.
const MEMORY: f64 = 15.0;

/// The commands that were sent, each with its time, oldest first.
#[derive(Debug, Default)]
pub(super) struct Guard(VecDeque<(f64, Twist)>);

/// Something that the robot must not touch.
#[derive(Debug, Clone, Copy)]
pub(super) struct GuardPoint {
    pub(super) position: Vector<2>,
    /// The robot's outline may come no nearer than this, unless it is nearer already and moves away, m.
    pub(super) least_gap: f64,
}

impl GuardPoint {
    pub(super) fn obstacle(position: Vector<2>) -> Self {
        Self { position, least_gap: PADDING }
    }
}

/// What a command is held against.
pub(super) struct Danger<'a> {
    /// In the frame that the robot had at `time`.
    pub(super) points: &'a [GuardPoint],
    pub(super) time: f64,
    pub(super) footprint: &'a Footprint,
    /// The longest that the robot takes to obey a command, s.
    pub(super) latency: f64,
}

impl Guard {
    /// The command nearest to `wanted` that is safe to send now.
    pub(super) fn verdict(&self, now: f64, wanted: Twist, danger: &Danger, settings: &Settings) -> Twist {
        let (last, period) = (self.last(), settings.execution.period());
        let braking = last.vector() * (1.0 - period / stopping_time(&last, settings)).max(0.0);
        // The robot obeys at once, or as late as its latency allows. In a turn, each delay between gives another arc.
        let start = |share: f64| self.pose_after(danger.time - share * danger.latency, now);
        let reach =
            danger.footprint.outer() + wanted.linear().norm() * (period + 0.5 * stopping_time(&wanted, settings));
        let (early, late) = (start(0.0), start(1.0));
        let fan = wrap(late.yaw - early.yaw).abs() * (reach + (late.position() - early.position()).norm());
        let gaps = (fan / PADDING).ceil().clamp(1.0, MAX_DELAYS);
        let starts = Vec::from_iter((0..=gaps as u8).map(|index| start(f64::from(index) / gaps)));
        let is_safe = |command: &Twist| {
            let seconds = period + 0.5 * stopping_time(command, settings);
            starts.iter().all(|start| is_arc_clear(start, command, seconds, danger.points, danger.footprint))
        };
        let blend = |share: f64| Twist::from_vector(&(wanted.vector() * share + braking * (1.0 - share)));
        BLENDS.into_iter().map(blend).find(is_safe).unwrap_or_else(|| blend(0.0))
    }

    /// The last command that was sent.
    pub(super) fn last(&self) -> Twist {
        self.0.back().map_or_else(Twist::default, |sent| sent.1)
    }

    /// Notes a command as sent.
    pub(super) fn record(&mut self, now: f64, command: Twist) {
        self.0.retain(|(time, _)| (now - MEMORY..=now).contains(time));
        self.0.push_back((now, command));
    }

    /// Where the commands between two times take the robot, in the frame that it had before them.
    fn pose_after(&self, from: f64, until: f64) -> Pose {
        let first = self.0.partition_point(|sent| sent.0 <= from).saturating_sub(1);
        (first..self.0.len()).fold(Pose::default(), |pose, index| {
            let ((time, command), end) = (self.0[index], self.0.get(index + 1).map_or(until, |next| next.0));
            pose.then(&command.held_for((end - time.max(from)).max(0.0)))
        })
    }
}

/// The seconds in which the limits let the robot brake from this velocity, without leaving its arc.
pub(super) fn stopping_time(twist: &Twist, settings: &Settings) -> f64 {
    (twist.linear().norm() / settings.robot.max_acceleration)
        .max(twist.yaw.abs() / settings.robot.max_turn_acceleration)
}

/// Whether the robot keeps clear of every point while it holds a command for so many seconds from `start`.
pub(super) fn is_arc_clear(
    start: &Pose,
    command: &Twist,
    seconds: f64,
    points: &[GuardPoint],
    footprint: &Footprint,
) -> bool {
    let (way, reach) = (command.linear().norm() * seconds, footprint.outer() + PADDING);
    let tests = ((way + command.yaw.abs() * seconds * footprint.outer()) / STRIDE).ceil().min(MAX_TESTS);
    let into_robot = Vec::from_iter(
        (1..=tests as usize).map(|test| command.held_for(seconds * test as f64 / tests).isometry().inverse()),
    );
    let into_start = start.isometry().inverse();
    let near = points.iter().map(|point| (into_start.transform_point(&point.position.into()), point.least_gap));
    near.filter(|(point, _)| point.coords.norm() <= way + reach).all(|(point, least_gap)| {
        let least = footprint.distance(&point.coords).min(least_gap) - 1e-9;
        let mut passing = into_robot.iter().map(|frame| (frame * point).coords);
        passing.all(|point| point.norm_squared() > reach * reach || footprint.distance(&point) > least)
    })
}
