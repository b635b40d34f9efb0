//! A measured pose, as the filter takes it.

use crate::Error;
use crate::belief::{Belief, Matrix, Pose, Vector, square_root, wrap};
use crate::sensor::{Axes, Fix, Measurement, NO_HEADING, Reading, Row, Source, Truth, checked_covariance};
use crate::world::World;

/// A pose and its covariance. A heading's variance of [`NO_HEADING`] or more means that it holds none.
#[derive(Debug)]
pub(crate) struct MeasuredPose {
    pose: Pose,
    pub(super) covariance: Matrix<4>,
    correlation_time: f64,
}

impl MeasuredPose {
    pub(crate) fn new(pose: Pose, covariance: Matrix<4>) -> Self {
        Self { pose, covariance, correlation_time: 0.0 }
    }

    /// The belief, with `default` variances where it has none.
    pub(super) fn checked(belief: &Belief, default: &Vector<4>, correlation_time: f64) -> Result<Self, Error> {
        let covariance = checked_covariance(belief, &default.map(|variance| variance.min(NO_HEADING)))?;
        Ok(Self { pose: belief.pose, covariance, correlation_time })
    }

    /// The true pose, with an `error` in units of the standard deviations. An infinite variance leaves the heading out.
    pub(in crate::sensor) fn simulated(
        truth: &Truth,
        variances: &Vector<4>,
        error: &Vector<4>,
        correlation_time: f64,
    ) -> Reading {
        let sigma = |axis: usize| {
            if truth.pose_axes[axis] && variances[axis].is_finite() { variances[axis].sqrt() } else { 0.0 }
        };
        let seen = truth.pose.vector() + Vector::<4>::from_fn(|axis, _| sigma(axis) * error[axis]);
        let yaw = if variances.w.is_finite() { wrap(seen.w) } else { 0.0 };
        let covariance = Matrix::from_diagonal(&variances.map(|variance| variance.min(NO_HEADING)));
        Reading::of(Self { pose: Pose::at(&seen.xyz(), yaw), covariance, correlation_time })
    }
}

impl Fix for MeasuredPose {
    /// A fix's axes may be correlated, so they are whitened: each row loses what the rows before it explain.
    fn rows(&self, _: usize, at: &Pose, axes: Axes) -> [Option<Row<4>>; 4] {
        let Self { pose, covariance, .. } = self;
        let held = |axis: usize| axes[axis] && (axis < 3 || covariance[(3, 3)] < NO_HEADING);
        let kept =
            Matrix::<4>::from_fn(|row, column| if held(row) && held(column) { covariance[(row, column)] } else { 0.0 });
        let root = square_root(&kept);
        let mut residuals = pose.vector() - at.vector();
        residuals.w = wrap(residuals.w);
        let mut rows: [Option<Row<4>>; 4] = [None; 4];
        for axis in (0..4).filter(|&axis| root[(axis, axis)] > 0.0) {
            let (mut slope, mut residual) = (Vector::<4>::ith(axis, 1.0), residuals[axis]);
            for (earlier, row) in rows.iter().enumerate().filter_map(|(earlier, row)| Some((earlier, (*row)?))) {
                slope -= row.slope * root[(axis, earlier)];
                residual -= row.residual * root[(axis, earlier)];
            }
            let scale = root[(axis, axis)];
            rows[axis] = Some(Row::new(slope / scale, residual / scale, 1.0));
        }
        rows
    }

    fn source(&self, _: usize) -> Option<Source> {
        Some(Source { id: usize::MAX, correlation_time: self.correlation_time })
    }

    fn stated(&self) -> Option<(Pose, Matrix<4>)> {
        Some((self.pose, self.covariance))
    }

    fn measurement(&self, _: &World) -> Option<Measurement> {
        Some(Measurement::Pose(Belief::new(self.pose, self.covariance)))
    }
}
