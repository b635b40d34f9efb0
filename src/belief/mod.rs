//! Gaussians and the Kalman filter.

mod algebra;
mod kalman;
mod pose;
pub(crate) mod random;
pub(crate) mod small;

pub use algebra::{Matrix, Vector};
pub(crate) use algebra::{fits_within, inverse_spd, slopes, square_root, symmetric, tail, tail_sigmas};
pub(crate) use kalman::{Corrected, corrected};
pub use pose::{Belief, Pose, Twist};
pub(crate) use pose::{turned, wrap};
