//! The Kalman filter's covariance, in information form.
//!
//! Sensors add their information, so any number of them costs one update.

use super::{Matrix, inverse_spd, symmetric};

/// The covariance `A P Aᵀ` of a Gaussian of covariance `P` after the linear map `A`.
#[inline(always)]
pub(crate) fn transformed<const R: usize, const C: usize>(map: &Matrix<R, C>, covariance: &Matrix<C>) -> Matrix<R> {
    symmetric(&(map * covariance * map.transpose()))
}

/// The error covariance after measurements of the given information, or `None` unless `prior` is positive definite.
#[inline(always)]
pub(crate) fn corrected<const N: usize>(prior: &Matrix<N>, information: &Matrix<N>) -> Option<Matrix<N>> {
    inverse_spd(&(inverse_spd(prior)? + information)).map(|posterior| symmetric(&posterior))
}
