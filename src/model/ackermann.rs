//! A car-like robot, as the kinematic bicycle model. Its origin is the middle of its rear axle.

use super::{Capabilities, Layout, Model, bounded_acceleration};
use crate::belief::{Matrix, Twist, Vector};
use crate::settings::RobotSettings;

/// The state is (x, y, yaw, speed, curvature), and the input the last two's rates.
///
/// The curvature is tan(steering angle) / wheelbase, so the wheelbase itself is not needed.
pub(crate) struct Ackermann(pub(crate) RobotSettings);

impl Ackermann {
    /// The signed distance driven in a step, and the mean curvature over it.
    fn arc(state: &Vector<5>, input: &Vector<2>, dt: f64) -> (f64, f64) {
        ((state[3] + 0.5 * input[0] * dt) * dt, state[4] + 0.5 * input[1] * dt)
    }

    /// The most that the steering lock, the turn rate and the lateral acceleration allow at this speed, 1/m.
    fn max_curvature(&self, speed: f64) -> f64 {
        self.0
            .turning_radius
            .recip()
            .min(self.0.max_turn_rate / speed.abs())
            .min(self.0.max_acceleration / speed.powi(2))
    }

    /// 1/m/s.
    fn max_curvature_rate(&self) -> f64 {
        (self.0.turning_radius * self.0.steering_time).recip()
    }
}

impl Model<5, 2> for Ackermann {
    fn layout(&self) -> Layout {
        let capabilities =
            Capabilities { stops: true, turns_on_the_spot: false, reverses: true, moves_sideways: false };
        Layout::with_capabilities(capabilities, [Some(0), Some(1), None, Some(2)], [Some(3), None, None, Some(4)])
    }

    fn turning_radius(&self) -> f64 {
        self.0.turning_radius
    }

    fn step(&self, state: &Vector<5>, input: &Vector<2>, dt: f64) -> Vector<5> {
        let (distance, curvature) = Self::arc(state, input, dt);
        let (sin, cos) = (state[2] + 0.5 * distance * curvature).sin_cos();
        state + Vector::<5>::new(distance * cos, distance * sin, distance * curvature, input[0] * dt, input[1] * dt)
    }

    fn jacobians(&self, state: &Vector<5>, input: &Vector<2>, dt: f64) -> (Matrix<5>, Matrix<5, 2>) {
        let (distance, curvature) = Self::arc(state, input, dt);
        let (sin, cos) = (state[2] + 0.5 * distance * curvature).sin_cos();
        let by_heading = Vector::<5>::new(-sin, cos, 0.0, 0.0, 0.0) * distance;
        let by_turn = by_heading * 0.5 + Vector::<5>::ith(2, 1.0);
        let by_speed = (Vector::<5>::new(cos, sin, 0.0, 0.0, 0.0) + by_turn * curvature) * dt;
        let by_curvature = by_turn * distance;
        let effects =
            Matrix::<5>::from_columns(&[Vector::zeros(), Vector::zeros(), by_heading, by_speed, by_curvature]);
        let by_rate = |effect: Vector<5>, state: usize| (effect * 0.5 + Vector::<5>::ith(state, 1.0)) * dt;
        (Matrix::<5>::identity() + effects, Matrix::from_columns(&[by_rate(by_speed, 3), by_rate(by_curvature, 4)]))
    }

    fn input_range(&self) -> Vector<2> {
        Vector::<2>::new(self.0.useful_accelerations().0, self.max_curvature_rate())
    }

    fn load(&self, state: &Vector<5>, input: &Vector<2>) -> f64 {
        let rates = (state[3].abs() / self.0.max_speed).max(state[4].abs() / self.max_curvature(state[3]));
        rates.max(input[0].abs() / self.0.max_acceleration).max(input[1].abs() / self.max_curvature_rate())
    }

    fn saturate(&self, state: &Vector<5>, input: &Vector<2>, dt: f64) -> Vector<2> {
        let acceleration = bounded_acceleration(input[0], state[3], self.0.max_acceleration, self.0.max_speed, dt);
        let limit = self.max_curvature(state[3] + acceleration * dt);
        Vector::<2>::new(acceleration, bounded_acceleration(input[1], state[4], self.max_curvature_rate(), limit, dt))
    }

    fn obey(&self, state: &Vector<5>, command: &Twist, dt: f64) -> Vector<2> {
        Vector::<2>::new(command.x - state[3], command.curvature() - state[4]) / dt
    }
}
