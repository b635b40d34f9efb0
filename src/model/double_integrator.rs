//! Robots whose inputs are their accelerations: the paper's point, a holonomic base and a quadrotor.

use super::{Capabilities, Layout, Model, bounded_acceleration};
use crate::belief::{Matrix, Twist, Vector, turned};
use crate::settings::RobotSettings;

/// From this limit up a robot counts as having none, and its costs take inputs as they are.
const UNLIMITED: f64 = 1e6;

/// The state is `U` coordinates and then their rates, and the input their accelerations, all in the map frame.
pub(crate) struct DoubleIntegrator<const N: usize, const U: usize> {
    limits: RobotSettings,
    /// Whether the third coordinate is a heading rather than a height.
    turns: bool,
}

impl DoubleIntegrator<4, 2> {
    pub(crate) fn planar(limits: RobotSettings) -> Self {
        Self { limits, turns: false }
    }
}

impl DoubleIntegrator<6, 3> {
    pub(crate) fn holonomic(limits: RobotSettings) -> Self {
        Self { limits, turns: true }
    }

    pub(crate) fn spatial(limits: RobotSettings) -> Self {
        Self { limits, turns: false }
    }
}

impl<const N: usize, const U: usize> DoubleIntegrator<N, U> {
    /// One value per coordinate, as a linear part and a turn.
    fn split(&self, values: &[f64]) -> (Vector<3>, f64) {
        let third = values.get(2).copied().unwrap_or(0.0);
        let (z, turn) = if self.turns { (0.0, third) } else { (third, 0.0) };
        (Vector::<3>::new(values[0], values[1], z), turn)
    }

    fn join(&self, linear: &Vector<3>, turn: f64) -> Vector<U> {
        Vector::<U>::from_fn(|axis, _| if self.turns && axis == 2 { turn } else { linear[axis] })
    }
}

impl<const N: usize, const U: usize> Model<N, U> for DoubleIntegrator<N, U> {
    fn layout(&self) -> Layout {
        let axes = [Some(0), Some(1), (U > 2 && !self.turns).then_some(2), self.turns.then_some(2)];
        let capabilities = Capabilities { stops: true, turns_on_the_spot: true, reverses: true, moves_sideways: true };
        Layout::with_capabilities(capabilities, axes, axes.map(|axis| axis.map(|axis| axis + U)))
    }

    fn step(&self, state: &Vector<N>, input: &Vector<U>, dt: f64) -> Vector<N> {
        let mut next = *state;
        for axis in 0..U {
            next[axis] += (state[axis + U] + 0.5 * input[axis] * dt) * dt;
            next[axis + U] += input[axis] * dt;
        }
        next
    }

    fn jacobians(&self, _: &Vector<N>, _: &Vector<U>, dt: f64) -> (Matrix<N>, Matrix<N, U>) {
        let (mut by_state, mut by_input) = (Matrix::<N>::identity(), Matrix::<N, U>::zeros());
        for axis in 0..U {
            by_state[(axis, axis + U)] = dt;
            by_input[(axis, axis)] = 0.5 * dt * dt;
            by_input[(axis + U, axis)] = dt;
        }
        (by_state, by_input)
    }

    fn input_range(&self) -> Vector<U> {
        let (linear, angular) = self.limits.useful_accelerations();
        let ranges = self.join(&Vector::<3>::repeat(linear), angular);
        ranges.map(|range| if range < UNLIMITED { range } else { 1.0 })
    }

    fn load(&self, state: &Vector<N>, input: &Vector<U>) -> f64 {
        let (velocity, turn_rate) = self.split(&state.as_slice()[U..]);
        let (acceleration, turn_acceleration) = self.split(input.as_slice());
        (velocity.norm() / self.limits.max_speed)
            .max(acceleration.norm() / self.limits.max_acceleration)
            .max(turn_rate.abs() / self.limits.max_turn_rate)
            .max(turn_acceleration.abs() / self.limits.max_turn_acceleration)
    }

    fn saturate(&self, state: &Vector<N>, input: &Vector<U>, dt: f64) -> Vector<U> {
        let RobotSettings { max_speed, max_acceleration, max_turn_rate, max_turn_acceleration, .. } = self.limits;
        let (velocity, turn_rate) = self.split(&state.as_slice()[U..]);
        let (acceleration, turn) = self.split(input.as_slice());
        let reached = (velocity + acceleration * dt).cap_magnitude(max_speed);
        self.join(
            &((reached - velocity) / dt).cap_magnitude(max_acceleration),
            bounded_acceleration(turn, turn_rate, max_turn_acceleration, max_turn_rate, dt),
        )
    }

    fn obey(&self, state: &Vector<N>, command: &Twist, dt: f64) -> Vector<U> {
        let (velocity, turn_rate) = self.split(&state.as_slice()[U..]);
        let heading = self.split(&state.as_slice()[..U]).1 + 0.5 * (turn_rate + command.yaw) * dt;
        let wanted = if self.turns { turned(&command.linear(), heading) } else { command.linear() };
        self.join(&(wanted - velocity), command.yaw - turn_rate) / dt
    }
}
