//! A Kalman update of the state and the sensor's calibration together, built up one number at a time.

use crate::belief::{Matrix, Vector};
use crate::sensor::Row;

/// The seconds of motion after which the calibration has changed for good.
const CALIBRATION_MEMORY: f64 = 1000.0;

/// A belief about the two errors of [`Row::by_calibration`]. They cannot be steered, so they are no part of the state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Calibration<const N: usize> {
    pub(super) mean: Vector<2>,
    pub(super) covariance: Matrix<2>,
    /// Their covariance with the state.
    pub(super) with_state: Matrix<N, 2>,
}

impl<const N: usize> Calibration<N> {
    /// No error, give or take this share of the prior variance.
    pub(super) fn new(share: f64) -> Self {
        Self { mean: Vector::zeros(), covariance: Matrix::identity() * share, with_state: Matrix::zeros() }
    }

    pub(super) fn predict(&mut self, transition: &Matrix<N>, dt: f64) {
        let kept = 1.0 - dt / CALIBRATION_MEMORY;
        self.mean *= kept;
        self.covariance = self.covariance * (kept * kept) + Matrix::<2>::identity() * (1.0 - kept * kept);
        self.with_state = transition * self.with_state * kept;
    }
}

/// A belief about the whole state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gaussian<const N: usize> {
    pub(super) mean: Vector<N>,
    pub(super) covariance: Matrix<N>,
    pub(super) calibration: Calibration<N>,
}

pub(super) struct Update<const N: usize> {
    pub(super) shift: Vector<N>,
    pub(super) covariance: Matrix<N>,
    pub(super) calibration: Calibration<N>,
    /// The normalised innovation squared.
    pub(super) nis: f64,
    /// The determinant of the innovation's covariance.
    pub(super) determinant: f64,
}

impl<const N: usize> Update<N> {
    /// The update by rows that count with this share of their information, as their errors repeat earlier ones.
    ///
    /// However little that is, a row brings the variance of what it measures down to its own.
    #[inline]
    pub(super) fn of(prior: &Gaussian<N>, rows: impl IntoIterator<Item = Row<N>>, share: f64) -> Self {
        let Gaussian { covariance, calibration, .. } = *prior;
        let mut update = Self { shift: Vector::zeros(), covariance, calibration, nis: 0.0, determinant: 1.0 };
        rows.into_iter().for_each(|row| update.add(&row, share));
        update
    }

    #[inline]
    fn add(&mut self, Row { slope, residual, variance, by_calibration }: &Row<N>, share: f64) {
        let Calibration { mean, covariance, with_state } = &mut self.calibration;
        let by_state = self.covariance * slope;
        let weight = share.max(1.0 - variance / slope.dot(&by_state).max(*variance)).max(1e-12);
        let leverage = by_state + *with_state * by_calibration;
        let own_leverage = with_state.tr_mul(slope) + *covariance * by_calibration;
        let total = (slope.dot(&leverage) + by_calibration.dot(&own_leverage)).max(0.0) + variance / weight;
        let (innovation, precision) = (residual - slope.dot(&self.shift) - by_calibration.dot(mean), total.recip());
        self.shift += leverage * (innovation * precision);
        *mean += own_leverage * (innovation * precision);
        self.covariance -= leverage * leverage.transpose() * precision;
        *with_state -= leverage * own_leverage.transpose() * precision;
        *covariance -= own_leverage * own_leverage.transpose() * precision;
        self.nis += innovation * innovation * precision;
        self.determinant *= total;
    }
}
