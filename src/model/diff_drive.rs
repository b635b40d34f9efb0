//! A differential drive.

use super::{Capabilities, Layout, Model, bounded_acceleration};
use crate::belief::{Matrix, Twist, Vector};
use crate::settings::RobotSettings;

/// The state is (x, y, yaw, speed, turn rate), and the input the last two's accelerations.
pub(crate) struct DiffDrive(pub(crate) RobotSettings);

impl DiffDrive {
    /// The distance driven in a step, and the mean heading over it.
    fn chord(state: &Vector<5>, input: &Vector<2>, dt: f64) -> (f64, f64) {
        ((state[3] + 0.5 * input[0] * dt) * dt, state[2] + (0.5 * state[4] + input[1] * dt / 6.0) * dt)
    }
}

impl Model<5, 2> for DiffDrive {
    fn layout(&self) -> Layout {
        let capabilities = Capabilities { stops: true, turns_on_the_spot: true, reverses: true, moves_sideways: false };
        Layout::with_capabilities(capabilities, [Some(0), Some(1), None, Some(2)], [Some(3), None, None, Some(4)])
    }

    fn step(&self, state: &Vector<5>, input: &Vector<2>, dt: f64) -> Vector<5> {
        let (distance, heading) = Self::chord(state, input, dt);
        let (sin, cos) = heading.sin_cos();
        let turn = (state[4] + 0.5 * input[1] * dt) * dt;
        state + Vector::<5>::new(distance * cos, distance * sin, turn, input[0] * dt, input[1] * dt)
    }

    fn jacobians(&self, state: &Vector<5>, input: &Vector<2>, dt: f64) -> (Matrix<5>, Matrix<5, 2>) {
        let (distance, heading) = Self::chord(state, input, dt);
        let (sin, cos) = heading.sin_cos();
        let (mut by_state, mut by_input) = (Matrix::<5>::identity(), Matrix::<5, 2>::zeros());
        for (row, along, across) in [(0, cos, -distance * sin), (1, sin, distance * cos)] {
            by_state[(row, 2)] = across;
            by_state[(row, 3)] = along * dt;
            by_state[(row, 4)] = across * dt / 2.0;
            by_input[(row, 0)] = along * dt * dt / 2.0;
            by_input[(row, 1)] = across * dt * dt / 6.0;
        }
        by_state[(2, 4)] = dt;
        by_input[(2, 1)] = dt * dt / 2.0;
        by_input[(3, 0)] = dt;
        by_input[(4, 1)] = dt;
        (by_state, by_input)
    }

    fn input_range(&self) -> Vector<2> {
        let (linear, angular) = self.0.useful_accelerations();
        Vector::<2>::new(linear, angular)
    }

    fn load(&self, state: &Vector<5>, input: &Vector<2>) -> f64 {
        let rates = (state[3].abs() / self.0.max_speed).max(state[4].abs() / self.0.max_turn_rate);
        rates.max(input[0].abs() / self.0.max_acceleration).max(input[1].abs() / self.0.max_turn_acceleration)
    }

    fn saturate(&self, state: &Vector<5>, input: &Vector<2>, dt: f64) -> Vector<2> {
        Vector::<2>::new(
            bounded_acceleration(input[0], state[3], self.0.max_acceleration, self.0.max_speed, dt),
            bounded_acceleration(input[1], state[4], self.0.max_turn_acceleration, self.0.max_turn_rate, dt),
        )
    }

    fn obey(&self, state: &Vector<5>, command: &Twist, dt: f64) -> Vector<2> {
        Vector::<2>::new(command.x - state[3], command.yaw - state[4]) / dt
    }
}
