//! Gaussians and the Kalman filter.

mod algebra;
mod pose;

pub use algebra::{Matrix, Vector};
pub(crate) use algebra::{fits_within, inverse_spd, symmetric};
pub(crate) use pose::wrap;
pub use pose::{Belief, Pose, Twist};
