//! The contract that every model of motion meets.

use super::Layout;
use crate::belief::{Matrix, Twist, Vector, slopes};

/// The motion of a robot with `N` states and `U` inputs.
///
/// Size, noise, sensors and costs come from the [`Settings`](crate::Settings).
pub trait Model<const N: usize, const U: usize>: Send + Sync + 'static {
    /// What the robot can do, and which states hold its pose and its velocity.
    fn layout(&self) -> Layout;

    /// The radius of its tightest turn, m. Only a robot that can stop but cannot turn on the spot must state it.
    fn turning_radius(&self) -> f64 {
        0.0
    }

    /// The state after holding `input` for `dt` seconds, without noise. The heading is not wrapped.
    fn step(&self, state: &Vector<N>, input: &Vector<U>, dt: f64) -> Vector<N>;

    /// The derivatives of [`step`](Self::step) by state and by input. The default takes central differences.
    fn jacobians(&self, state: &Vector<N>, input: &Vector<U>, dt: f64) -> (Matrix<N>, Matrix<N, U>) {
        (slopes(state, |state| self.step(state, input, dt)), slopes(input, |input| self.step(state, input, dt)))
    }

    /// The input that costs nothing, and holds the robot on a straight course.
    fn trim(&self) -> Vector<U> {
        Vector::zeros()
    }

    /// How far each input may go from the trim. Costs count inputs as shares of this.
    fn input_range(&self) -> Vector<U>;

    /// The largest share of any limit that this state and input use. Above 1 a limit is broken.
    fn load(&self, state: &Vector<N>, input: &Vector<U>) -> f64;

    /// The nearest input that keeps the robot inside its limits for `dt` seconds.
    fn saturate(&self, state: &Vector<N>, input: &Vector<U>, dt: f64) -> Vector<U>;

    /// The velocity command that has the effect of holding `input` for `dt` seconds. The default is the velocity
    /// that the state has by then.
    fn command(&self, state: &Vector<N>, input: &Vector<U>, dt: f64) -> Twist {
        self.layout().twist(&self.step(state, input, dt))
    }

    /// The input that obeys a velocity command: the inverse of [`command`](Self::command).
    fn obey(&self, state: &Vector<N>, command: &Twist, dt: f64) -> Vector<U>;
}

/// The nearest acceleration to `wanted` that is within `most`, and keeps `rate` within `limit` for `dt` seconds.
pub(super) fn bounded_acceleration(wanted: f64, rate: f64, most: f64, limit: f64, dt: f64) -> f64 {
    wanted.max((-limit - rate) / dt).min((limit - rate) / dt).clamp(-most, most)
}
