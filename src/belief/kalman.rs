//! The Kalman filter's covariance, in information form.
//!
//! Sensors add their information, so any number of them costs one update.

use super::small::{mirrored, plus, times};
use super::{Matrix, inverse_spd};

/// What a measurement leaves of the error.
pub(crate) struct Corrected<const N: usize> {
    /// The error's covariance after it.
    pub(crate) error: Matrix<N>,
    /// I − L C for the Kalman gain L: maps the error before it to the mean of the error after.
    pub(crate) kept: Matrix<N>,
}

/// The update by measurements of the given information, or `None` unless `prior` is positive definite.
#[inline(always)]
pub(crate) fn corrected<const N: usize>(prior: &Matrix<N>, information: &Matrix<N>) -> Option<Corrected<N>> {
    let known = inverse_spd(prior)?;
    let error = mirrored(&inverse_spd(&plus(&known, 1.0, information))?);
    Some(Corrected { error, kept: times(&error, &known) })
}
