#[cfg(feature = "sdp")]
mod agreement;
mod cases;
mod chance;
mod compatible;
mod covariance;
mod mean;
mod paper;

use cases::Case;

use crate::belief::Matrix;
use crate::steering::Feedback;

/// Runs the gains through the open-loop matrices, and checks the spreads, the cost and the bound.
fn assert_sound<const N: usize, const U: usize>(case: &Case<N, U>, feedback: &Feedback<N, U>) {
    assert_eq!((feedback.gains.len(), feedback.spreads.len()), (case.steps.len(), case.additions.len()));
    let (mut spread, mut cost) = (case.additions[0], 0.0);
    for (k, (step, gain)) in case.steps.iter().zip(&feedback.gains).enumerate() {
        cost += ((case.weights.state + gain.transpose() * case.weights.input * gain) * spread).trace();
        let closed_loop = step.a + step.b * gain;
        spread = closed_loop * spread * closed_loop.transpose() + case.additions[k + 1];
        assert!((spread - feedback.spreads[k + 1]).norm() <= 1e-8 * spread.norm());
    }
    assert!((cost - feedback.cost).abs() <= 1e-8 * cost);
    assert!(is_positive_definite(&(case.bound * (1.0 + 1e-8) - spread)), "{spread} passes {}", case.bound);
}

fn is_positive_definite<const N: usize>(matrix: &Matrix<N>) -> bool {
    nalgebra::DMatrix::from_column_slice(N, N, matrix.as_slice()).cholesky().is_some()
}
