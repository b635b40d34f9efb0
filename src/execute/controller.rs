//! The edge controllers of a plan, run on a clock of their own.
//!
//! The law is the plan's: `input = inputs[k] + gains[k] (estimate − mean)`. A robot with limits cruises just under
//! them, so it cannot make up a lag, and would cut corners in trying. For that robot the clock gives way instead,
//! and a very large error counts only in part. Without limits neither ever happens.

use std::sync::Arc;

use super::INSTANT;
use crate::belief::Vector;
use crate::model::Robot;
use crate::roadmap::Policy;

/// The robot makes up the lag that its spare speed covers in this time, s. The clock takes the rest.
const CATCH_UP: f64 = 0.5;

/// The time in which the clock takes up a lag, s.
const CLOCK_RESPONSE: f64 = 0.1;

/// The largest position error that the feedback sees, in seconds at top speed.
const MAX_ERROR: f64 = 0.6;

/// A moving robot joins a plan within its first seconds, as it was planned no longer ago.
const MAX_JOIN: f64 = 3.0;

/// A hold is noticed within this many seconds.
const MAX_FALL_BACK: f64 = 1.0;

/// In finding where to join, the metres that a radian, or a metre per second, count for.
const JOIN_WEIGHT: f64 = 0.3;

/// A policy, and how far along it the robot is.
pub(super) struct Controller<const N: usize, const U: usize> {
    policy: Arc<Policy<N, U>>,
    /// Seconds into the policy.
    clock: f64,
}

impl<const N: usize, const U: usize> Controller<N, U> {
    pub(super) fn new(policy: Arc<Policy<N, U>>) -> Self {
        Self { policy, clock: 0.0 }
    }

    /// The seconds that the rest of the policy takes, if nothing hinders the robot.
    pub(super) fn time_remaining(&self) -> f64 {
        (self.duration() - self.clock).max(0.0)
    }

    pub(super) fn policy(&self) -> &Policy<N, U> {
        &self.policy
    }

    pub(super) fn clock(&self) -> f64 {
        self.clock
    }

    /// Takes back all but a share of what the clock has gained since it read `before`.
    pub(super) fn keep_share_since(&mut self, before: f64, share: f64) {
        self.clock = self.clock.min(before + (self.clock - before) * share);
    }

    fn duration(&self) -> f64 {
        self.policy.inputs.len() as f64 * self.policy.step
    }

    pub(super) fn is_finished(&self) -> bool {
        self.clock > self.duration() - INSTANT
    }

    /// The last state at or before this time.
    pub(super) fn step_at(&self, time: f64) -> usize {
        (((time + INSTANT) / self.policy.step) as usize).min(self.policy.inputs.len())
    }

    /// The planned mean at this time.
    pub(super) fn mean_at(&self, robot: &Robot<N, U>, time: f64) -> Vector<N> {
        let step = self.step_at(time);
        let (state, since) = (&self.policy.states[step], time - step as f64 * self.policy.step);
        match self.policy.inputs.get(step) {
            Some(input) if since > INSTANT => robot.model.step(state, input, since),
            _ => *state,
        }
    }

    /// Sets the clock to the time, early in the policy, whose mean is nearest to this state.
    pub(super) fn join(&mut self, robot: &Robot<N, U>, state: &Vector<N>) {
        self.clock = self.nearest(robot, state, [0.0, self.duration().min(MAX_JOIN)], JOIN_WEIGHT);
    }

    /// Sets the clock back to the pose of a robot that has just been held up.
    pub(super) fn fall_back(&mut self, robot: &Robot<N, U>, state: &Vector<N>) {
        self.clock = self.nearest(robot, state, [(self.clock - MAX_FALL_BACK).max(0.0), self.clock], 0.0);
    }

    /// The time between two at which the mean comes nearest to a state.
    fn nearest(&self, robot: &Robot<N, U>, state: &Vector<N>, [from, to]: [f64; 2], velocity_weight: f64) -> f64 {
        let tick = robot.settings.execution.period();
        let weights =
            robot.layout.spread::<N>(&Vector::<3>::repeat(1.0).push(JOIN_WEIGHT), &[velocity_weight; 4].into());
        let distance = |time| robot.layout.difference(state, &self.mean_at(robot, time)).component_mul(&weights).norm();
        let times = (0..=((to - from) / tick) as usize).map(|ticks| from + ticks as f64 * tick);
        times.map(|time| (time, distance(time))).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(from, |at| at.0)
    }

    /// The input for the next `dt` seconds, before saturation. Moves the clock on.
    pub(super) fn input(&mut self, robot: &Robot<N, U>, estimate: &Vector<N>, dt: f64) -> Vector<U> {
        let Some(last) = self.policy.inputs.len().checked_sub(1) else { return robot.model.trim() };
        let mut error = robot.layout.difference(estimate, &self.mean_at(robot, self.clock));
        if robot.layout.capabilities.stops {
            let lead = self.lead(robot, &robot.layout.position(&error));
            if lead != 0.0 {
                self.clock = (self.clock + lead * (dt / CLOCK_RESPONSE).min(0.5)).clamp(0.0, self.duration());
                error = robot.layout.difference(estimate, &self.mean_at(robot, self.clock));
            }
            let offset = robot.layout.position(&error);
            let excess = offset - offset.cap_magnitude(MAX_ERROR * robot.settings.robot.max_speed);
            error -= robot.layout.spread::<N>(&excess.push(0.0), &Vector::<4>::zeros());
        }
        let input = self.mean_input(robot, dt) + self.policy.gains[self.step_at(self.clock).min(last)] * error;
        self.clock = (self.clock + dt).min(self.duration());
        input
    }

    /// The seconds by which the robot is further ahead of the mean, or behind it, than it should make up.
    fn lead(&self, robot: &Robot<N, U>, offset: &Vector<3>) -> f64 {
        let (states, step) = (&self.policy.states, self.step_at(self.clock).min(self.policy.inputs.len() - 1));
        let velocity = robot.layout.position(&(states[step + 1] - states[step])) / self.policy.step;
        let (speed, top_speed) = (velocity.norm(), robot.settings.robot.max_speed);
        let slack = (top_speed - speed).max(0.0) * CATCH_UP * speed;
        let along = offset.dot(&velocity);
        (along - along.max(-slack).min(slack)) / top_speed.powi(2)
    }

    /// The planned input, averaged over the next `dt` seconds.
    fn mean_input(&self, robot: &Robot<N, U>, dt: f64) -> Vector<U> {
        let (mut sum, mut from, end) = (Vector::<U>::zeros(), self.clock, self.clock + dt);
        for step in self.step_at(self.clock).. {
            let input = self.policy.inputs.get(step).copied();
            let until = (step + 1) as f64 * self.policy.step;
            if input.is_none() || until > end - INSTANT {
                sum += input.unwrap_or_else(|| robot.model.trim()) * (end - from);
                break;
            }
            sum += self.policy.inputs[step] * (until - from);
            from = until;
        }
        sum / dt
    }
}
