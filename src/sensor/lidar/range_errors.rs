//! The two errors that all the ranges of a scan share, which one scan can tell from the pose.
//!
//! The *depth* is how far behind a face of the map the real surface lies. That is 0 for a drawn map, and half a cell or
//! more for one that SLAM made. The *scale* is the scanner's own, and its residuals grow with the range.

use crate::belief::{Matrix, Vector, symmetric};

/// The prior mean and standard deviation of the depth, in cells, and the least and the most that it may be. SLAM marks
/// the cell in which a beam ends, so a real surface is expected in that cell's middle.
const DEPTH: f64 = 0.5;
const DEPTH_SIGMA: f64 = 0.3;
const DEPTH_RANGE: std::ops::RangeInclusive<f64> = -0.5..=1.5;
/// The prior standard deviation of the scale, and the most that it may be off.
const SCALE_SIGMA: f64 = 0.015;
const MAX_SCALE_ERROR: f64 = 0.08;
/// The standard deviations that each gains between two scans, as shares of the prior ones. The depth differs from wall
/// to wall.
const DEPTH_WANDER: f64 = 0.03;
const SCALE_WANDER: f64 = 0.003;

/// A Gaussian over the depth in cells, and the scale less 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct RangeErrors {
    pub(super) mean: Vector<2>,
    pub(super) covariance: Matrix<2>,
    /// The variances that each scan adds.
    wander: Vector<2>,
}

impl RangeErrors {
    pub(super) fn new(known_scale: Option<f64>) -> Self {
        let sigmas = Vector::<2>::new(DEPTH_SIGMA, if known_scale.is_some() { 0.0 } else { SCALE_SIGMA });
        Self {
            mean: Vector::<2>::new(DEPTH, known_scale.map_or(0.0, |scale| scale - 1.0)),
            covariance: Matrix::from_diagonal(&sigmas.map(|sigma| sigma * sigma)),
            wander: sigmas.component_mul(&Vector::<2>::new(DEPTH_WANDER, SCALE_WANDER)).map(|sigma| sigma * sigma),
        }
    }

    /// Cells.
    pub(super) fn depth(&self) -> f64 {
        self.mean.x
    }

    /// The measured ranges as a multiple of the true ones.
    pub(super) fn scale(&self) -> f64 {
        1.0 + self.mean.y
    }

    /// The estimate after a scan with this information about the two, and this gradient of its cost.
    pub(super) fn updated(self, information: &Matrix<2>, gradient: &Vector<2>) -> Self {
        let Some(shrink) = (Matrix::<2>::identity() + self.covariance * information).try_inverse() else { return self };
        let covariance = symmetric(&(shrink * self.covariance));
        let mut mean = self.mean - covariance * gradient;
        mean.x = mean.x.clamp(*DEPTH_RANGE.start(), *DEPTH_RANGE.end());
        if self.wander.y > 0.0 {
            mean.y = mean.y.clamp(-MAX_SCALE_ERROR, MAX_SCALE_ERROR);
        }
        Self { mean, covariance: covariance + Matrix::from_diagonal(&self.wander), ..self }
    }
}
