//! The last check on every command: can the robot still stop short of everything that the newest scan shows?
//!
//! It uses no map, pose or plan. It lets a command pass if the robot, having carried out the commands already sent,
//! can hold this one for a period and then brake along the same arc without touching a return. If it cannot, the guard
//! brakes along the arc of the last command, which passed that same test.

use std::collections::VecDeque;

use crate::belief::{Pose, Twist, Vector, wrap};
use crate::settings::Settings;
use crate::world::Footprint;

/// The gap that the robot keeps, m. From a smaller one it may only move away.
const PADDING: f64 = 0.02;
/// The most that any point of the robot moves between two tests, m, and the most tests along one arc.
const STRIDE: (f64, f64) = (0.015, 2000.0);
/// The blends of the wanted command with the braking one that are tried, in order.
const BLENDS: [f64; 4] = [1.0, 0.7, 0.4, 0.15];
/// The most parts that the latency is split into.
const MAX_DELAYS: f64 = 16.0;
/// Commands are kept for this long, s. That is more than the longest latency and age of a scan together.
const MEMORY: f64 = 40.0;

/// The commands that were sent, each with its time, oldest first.
#[derive(Debug, Default)]
pub(super) struct Guard(VecDeque<(f64, Twist)>);

/// The returns of one scan, in the frame that the robot had at that time.
pub(super) struct Returns<'a> {
    pub(super) time: f64,
    pub(super) points: &'a [Vector<2>],
}

impl Guard {
    /// The command nearest to `wanted` that is safe to send now.
    pub(super) fn verdict(
        &self,
        now: f64,
        wanted: Twist,
        scan: &Returns,
        footprint: &Footprint,
        settings: &Settings,
    ) -> Twist {
        let (last, period) = (self.0.back().map_or_else(Twist::default, |sent| sent.1), settings.execution.period());
        let braking = last.vector() * (1.0 - period / stopping_time(&last, settings)).max(0.0);
        // The robot obeys at once, or as late as its latency allows. In a turn, each delay between gives another arc.
        let start = |share: f64| self.pose_after(scan.time - share * settings.execution.latency, now);
        let reach = footprint.outer() + wanted.linear().norm() * (period + 0.5 * stopping_time(&wanted, settings));
        let (early, late) = (start(0.0), start(1.0));
        let fan = wrap(late.yaw - early.yaw).abs() * (reach + (late.position() - early.position()).norm());
        let gaps = (fan / PADDING).ceil().clamp(1.0, MAX_DELAYS);
        let starts = Vec::from_iter((0..=gaps as u8).map(|index| start(f64::from(index) / gaps)));
        let is_safe = |command: &Twist| {
            let seconds = period + 0.5 * stopping_time(command, settings);
            starts.iter().all(|start| is_arc_clear(start, command, seconds, scan.points, footprint))
        };
        let blend = |share: f64| Twist::from_vector(&(wanted.vector() * share + braking * (1.0 - share)));
        BLENDS.into_iter().map(blend).find(is_safe).unwrap_or_else(|| blend(0.0))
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
fn is_arc_clear(start: &Pose, command: &Twist, seconds: f64, points: &[Vector<2>], footprint: &Footprint) -> bool {
    let (way, reach) = (command.linear().norm() * seconds, footprint.outer() + PADDING);
    let tests = ((way + command.yaw.abs() * seconds * footprint.outer()) / STRIDE.0).ceil().min(STRIDE.1);
    let into_robot = Vec::from_iter(
        (1..=tests as usize).map(|test| command.held_for(seconds * test as f64 / tests).isometry().inverse()),
    );
    let into_start = start.isometry().inverse();
    let near = points.iter().map(|point| into_start.transform_point(&(*point).into()));
    near.filter(|point| point.coords.norm() <= way + reach).all(|point| {
        let least = footprint.distance(&point.coords).clamp(0.0, PADDING) - 1e-9;
        let mut passing = into_robot.iter().map(|frame| (frame * point).coords);
        passing.all(|point| point.norm_squared() > reach * reach || footprint.distance(&point) > least)
    })
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::belief::random::{Random, stream};

    /// A robot among posts, driven by commands that take no notice of them. Returns its least gap and its way.
    fn reckless_run(random: &mut Random) -> (f64, f64) {
        let mut settings = Settings::default();
        let robot = &mut settings.robot;
        (robot.max_speed, robot.max_acceleration) = (random.random_range(0.3..2.0), random.random_range(0.5..4.0));
        settings.execution.latency = random.random_range(0.0..0.3);
        let footprint = match random.random_range(0..3) {
            0 => Footprint::disc(random.random_range(0.1..0.4)),
            1 => Footprint::polygon(&[0.25, 0.2, -0.25, 0.2, -0.25, -0.2, 0.25, -0.2]).unwrap(),
            _ => Footprint::polygon(&[0.6, 0.0, 0.3, 0.25, -0.15, 0.25, -0.15, -0.25, 0.3, -0.25]).unwrap(),
        };
        let posts = (0..60).map(|_| Vector::<2>::from_fn(|_, _| random.random_range(-4.0..4.0)));
        let posts: Vec<_> = posts.filter(|post| footprint.distance(post) > 0.05).collect();
        let seen_from = |pose: &Pose| {
            Vec::from_iter(posts.iter().map(|post| Pose::planar(post.x, post.y, 0.0).seen_from(pose).position().xy()))
        };

        // Time goes in steps of 10 ms. Commands come every fifth.
        let (delay, scan_period) =
            (random.random_range(0..=(100.0 * settings.execution.latency) as usize), random.random_range(2..20));
        let (mut guard, mut pose, mut sent) = (Guard::default(), Pose::default(), vec![Twist::default(); delay + 1]);
        let (mut scan, mut aim, mut least, mut way) = ((0.0, Vec::new()), Vector::<4>::zeros(), f64::INFINITY, 0.0);
        for step in 0..1500 {
            let (now, mut command) = (0.01 * step as f64, sent[sent.len() - 1]);
            if step % scan_period == 0 {
                scan = (now, seen_from(&pose));
            }
            if step % 100 == 0 {
                aim = Vector::<4>::new(
                    settings.robot.max_speed * random.random_range(-0.5..1.0),
                    0.0,
                    0.0,
                    random.random_range(-1.9..1.9),
                );
            }
            if step % 5 == 0 {
                let most =
                    Vector::<4>::new(settings.robot.max_acceleration, 0.0, 0.0, settings.robot.max_turn_acceleration)
                        * 0.05;
                let wanted = Twist::from_vector(&(command.vector() + (aim - command.vector()).sup(&-most).inf(&most)));
                command = guard.verdict(now, wanted, &Returns { time: scan.0, points: &scan.1 }, &footprint, &settings);
                guard.record(now, command);
            }
            sent.push(command);
            let obeyed = sent[sent.len() - 1 - delay];
            (pose, way) = (pose.then(&obeyed.held_for(0.01)), way + 0.01 * obeyed.x.abs());
            least = seen_from(&pose)
                .iter()
                .filter(|post| post.norm() < 1.0)
                .map(|post| footprint.distance(post))
                .fold(least, f64::min);
        }
        (least, way)
    }

    #[test]
    fn whatever_the_commands_the_robot_touches_nothing_that_its_scan_shows() {
        let runs = Vec::from_iter((0..200).map(|run| reckless_run(&mut stream(11, run))));
        let least = runs.iter().map(|run| run.0).fold(f64::INFINITY, f64::min);
        assert!(least > 0.0, "{least}");
        // The guard was needed, and it let the robot move.
        assert!(
            runs.iter().filter(|run| run.0 < 0.05).count() > 150 && runs.iter().map(|run| run.1).sum::<f64>() > 400.0
        );
    }
}
