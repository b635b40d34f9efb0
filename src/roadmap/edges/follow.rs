//! The mean trajectory along a row of timed poses.
//!
//! A tracking law drives the model along them without noise, so the result obeys the true dynamics and the limits. CNT
//! then changes the last inputs as little as it can, to end exactly.

use super::{Connector, Trajectory};
use crate::belief::{Pose, Twist, Vector, turned, wrap};
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::shaping::{EXACT_END_LENGTH, TOP_SPEED_SHARE, TRACKING_RATE};
use crate::steering::{Objective, compatible_inputs};
use crate::world::Scene;

/// Why a way has no mean trajectory.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Setback {
    /// At this position the robot would touch an obstacle, or break a limit.
    Blocked(Vector<3>),
    NotConverged,
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The trajectory along `poses`, which lie one step apart, and the place that it reaches: `end`, if that is given.
    pub(super) fn along_poses(
        &self,
        scene: &Scene,
        from: &Place,
        poses: &[Pose],
        end: Option<&Place>,
    ) -> Result<(Trajectory, Place), Setback> {
        let (model, layout) = (&*self.robot.model, &self.robot.layout);
        let reference = Reference { poses, dt: self.dt, stops: end.is_some_and(|end| end.speed() == 0.0) };
        let (mut states, mut inputs) = (Vec::with_capacity(poses.len()), Vec::with_capacity(poses.len()));
        let astray = self.profile.top_speed() / TRACKING_RATE.min(0.25 / self.dt);
        states.push(self.state_at(from));
        for k in 0..poses.len() - 1 {
            let wanted = model.obey(&states[k], &self.tracking_command(&reference, k, &states[k]), self.dt);
            // A trajectory keeps its inputs in single precision.
            inputs.push(model.saturate(&states[k], &wanted, self.dt).map(|input| f64::from(input as f32)));
            states.push(model.step(&states[k], &inputs[k], self.dt));
            if (layout.position(&states[k + 1]) - poses[k + 1].position()).norm() > astray {
                return Err(Setback::Blocked(poses[k + 1].position()));
            }
        }
        if let Some(end) = end {
            self.end_exactly(scene, &mut states, &mut inputs, end)?;
        }
        if let Some(step) = self.first_contact(scene, &states) {
            return Err(Setback::Blocked(layout.position(&states[step])));
        }
        let last = inputs.len() - 1;
        let reached = || Place {
            twist: model.command(&states[last], &inputs[last], self.dt),
            ..Place::at_rest(layout.pose(&states[last + 1]))
        };
        Ok((self.trajectory_of(&inputs, true), end.cloned().unwrap_or_else(reached)))
    }

    /// The reference's velocity, and feedback on the offset from it as in Kanayama's law.
    fn tracking_command(&self, reference: &Reference, k: usize, state: &Vector<N>) -> Twist {
        let (layout, limits) = (&self.robot.layout, &self.robot.settings.robot);
        let (pose, target) = (layout.pose(state), reference.pose(k));
        // A command is the velocity at the step's end, unless the state has none.
        let velocity = if layout.velocity == [None; 4] { reference.over_step(k) } else { reference.velocity(k + 1) };
        let rate = TRACKING_RATE.min(0.25 / self.dt);
        let (offset, turn) = (target.xyz() - pose.position(), wrap(target.w - pose.yaw));
        let top = 0.5 * (1.0 + TOP_SPEED_SHARE) * limits.max_speed;
        if layout.capabilities.moves_sideways {
            let heading = if layout.has_heading() { pose.yaw + velocity.w * self.dt } else { 0.0 };
            let linear = (velocity.xyz() + offset * rate).cap_magnitude(top);
            return Twist::of(&turned(&linear, -heading), velocity.w + rate * turn);
        }
        let offset = turned(&offset, -pose.yaw);
        let heading = reference.poses[k + 1].yaw;
        let speed = velocity.xy().norm().copysign(turned(&velocity.xyz(), -heading).x);
        let per_metre = rate / speed.abs().max(0.5 * self.profile.cruise);
        let damping = 2.0 * if layout.capabilities.pivots() { rate } else { per_metre * speed.abs() };
        // A robot that is to turn on the spot must not creep.
        let forwards = if speed == 0.0 { 0.0 } else { (speed + rate * offset.x).clamp(-top, top) };
        let yaw = velocity.w + speed * per_metre.powi(2) * offset.y + damping * turn;
        Twist { x: forwards, y: 0.0, z: velocity.z + rate * offset.z, yaw }
    }

    fn end_exactly(
        &self,
        scene: &Scene,
        states: &mut Vec<Vector<N>>,
        inputs: &mut Vec<Vector<U>>,
        end: &Place,
    ) -> Result<(), Setback> {
        let (model, layout, last) = (&*self.robot.model, &self.robot.layout, inputs.len());
        let reach = EXACT_END_LENGTH.max(self.profile.cruise);
        let first = states.iter().rposition(|state| (layout.position(state) - end.position()).norm() > reach);
        // A first turn on the spot stays there.
        let setting_off = states.iter().position(|state| layout.position(state) != layout.position(&states[0]));
        let first = first.unwrap_or(0).min(last.saturating_sub(2 * N)).max(setting_off.map_or(0, |step| step - 1));
        let mut guess = states.split_off(first);
        let (begin, reached) = (guess[0], guess[last - first]);
        guess[last - first] += layout.difference(&self.state_at(end), &reached);
        let objective = Objective::LeastChange(&self.effort);
        let exact =
            compatible_inputs(model, self.dt, objective, guess, inputs.split_off(first), &|| scene.is_overdue());
        inputs.extend(exact.map_err(|_| Setback::NotConverged)?);
        states.extend(self.roll_out(begin, &inputs[first..]));
        let is_within_limits = self.load(&states[first..], &inputs[first..]) <= 1.0 + 1e-6;
        if is_within_limits { Ok(()) } else { Err(Setback::Blocked(end.position())) }
    }
}

/// Timed poses, as (x, y, z, yaw) and their rates in the map frame.
struct Reference<'a> {
    poses: &'a [Pose],
    dt: f64,
    /// Whether the robot is at rest at the last.
    stops: bool,
}

impl Reference<'_> {
    fn over_step(&self, k: usize) -> Vector<4> {
        (self.poses[k + 1].vector() - self.poses[k].vector()) / self.dt
    }

    fn velocity(&self, k: usize) -> Vector<4> {
        match k + 1 == self.poses.len() {
            true if self.stops => Vector::zeros(),
            true => self.over_step(k - 1),
            false => 0.5 * (self.over_step(k - 1) + self.over_step(k)),
        }
    }

    /// Where a robot is that has had those velocities.
    fn pose(&self, k: usize) -> Vector<4> {
        let change = if k == 0 { Vector::zeros() } else { self.over_step(k) - self.over_step(k - 1) };
        self.poses[k].vector() + change * (0.25 * self.dt)
    }
}
