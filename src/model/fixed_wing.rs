//! The paper's fixed-wing aircraft.

use super::{Capabilities, Layout, Model};
use crate::belief::{Matrix, Twist, Vector};
use crate::settings::RobotSettings;

/// m/s².
const GRAVITY: f64 = 9.81;

/// The state is (x, y, z, yaw), and the input (air speed, climb angle, bank angle).
pub(crate) struct FixedWing(pub(crate) RobotSettings);

impl FixedWing {
    /// The air speed that the turn rate is divided by. A simulated stall must not turn infinitely fast.
    fn turning_speed(&self, speed: f64) -> f64 {
        speed.max(0.1 * self.0.min_speed)
    }
}

impl Model<4, 3> for FixedWing {
    fn layout(&self) -> Layout {
        Layout::with_capabilities(Capabilities::default(), [Some(0), Some(1), Some(2), Some(3)], [None; 4])
    }

    fn step(&self, state: &Vector<4>, input: &Vector<3>, dt: f64) -> Vector<4> {
        let twist = self.command(state, input, dt);
        let (sin, cos) = (state[3] + 0.5 * twist.yaw * dt).sin_cos();
        state + Vector::<4>::new(twist.x * cos, twist.x * sin, twist.z, twist.yaw) * dt
    }

    fn jacobians(&self, state: &Vector<4>, input: &Vector<3>, dt: f64) -> (Matrix<4>, Matrix<4, 3>) {
        let twist = self.command(state, input, dt);
        let (speed, (rise, level)) = (self.turning_speed(input[0]), input[1].sin_cos());
        let (sin, cos) = (state[3] + 0.5 * twist.yaw * dt).sin_cos();
        let by_heading = Vector::<4>::new(-sin, cos, 0.0, 0.0) * twist.x * dt;
        let by_turn_rate = (by_heading * 0.5 + Vector::<4>::w()) * dt;
        let mut by_state = Matrix::<4>::identity();
        by_state.set_column(3, &(by_heading + Vector::<4>::w()));
        let by_input = Matrix::<4, 3>::from_columns(&[
            Vector::<4>::new(level * cos, level * sin, rise, 0.0) * dt - by_turn_rate * twist.yaw / speed,
            Vector::<4>::new(-rise * cos, -rise * sin, level, 0.0) * input[0] * dt,
            by_turn_rate * GRAVITY / (speed * input[2].cos().powi(2)),
        ]);
        (by_state, by_input)
    }

    fn trim(&self) -> Vector<3> {
        Vector::<3>::new(0.5 * (self.0.min_speed + self.0.max_speed), 0.0, 0.0)
    }

    fn input_range(&self) -> Vector<3> {
        Vector::<3>::new(0.5 * (self.0.max_speed - self.0.min_speed), self.0.max_climb, self.0.max_bank)
    }

    fn load(&self, _: &Vector<4>, input: &Vector<3>) -> f64 {
        (input - self.trim()).component_div(&self.input_range()).amax()
    }

    fn saturate(&self, _: &Vector<4>, input: &Vector<3>, _: f64) -> Vector<3> {
        input.sup(&(self.trim() - self.input_range())).inf(&(self.trim() + self.input_range()))
    }

    fn command(&self, _: &Vector<4>, input: &Vector<3>, _: f64) -> Twist {
        let (rise, level) = input[1].sin_cos();
        let yaw = GRAVITY * input[2].tan() / self.turning_speed(input[0]);
        Twist { x: input[0] * level, y: 0.0, z: input[0] * rise, yaw }
    }

    fn obey(&self, _: &Vector<4>, command: &Twist, _: f64) -> Vector<3> {
        let speed = command.x.hypot(command.z);
        Vector::<3>::new(speed, command.z.atan2(command.x.abs()), (command.yaw * speed / GRAVITY).atan())
    }
}
