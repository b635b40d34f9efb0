//! The finite-horizon linear quadratic regulator, and the spread that it leaves.

use multiversion::multiversion;

use crate::belief::small::{congruent, from_columns, inner, mirrored, plus, times, transposed};
use crate::belief::{Matrix, inverse_spd};

/// One step of a linear system, x' = A x + B u.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Linear<const N: usize, const U: usize> {
    pub(crate) a: Matrix<N>,
    pub(crate) b: Matrix<N, U>,
}

/// The cost of one step, xᵀ Q x + uᵀ R u, with the step's duration already multiplied in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Weights<const N: usize, const U: usize> {
    /// Q, positive semidefinite.
    pub(crate) state: Matrix<N>,
    /// R, positive definite.
    pub(crate) input: Matrix<U>,
}

/// One step of the regulator, given the cost to go S after it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stage<const N: usize, const U: usize> {
    /// K, with u = K x.
    pub(super) gain: Matrix<U, N>,
    /// A + B K.
    pub(super) closed_loop: Matrix<N>,
    /// (R + Bᵀ S B)⁻¹: how cheaply the input can depart from K x.
    pub(super) compliance: Matrix<U>,
}

impl<const N: usize, const U: usize> Stage<N, U> {
    /// Solves one step, and moves `cost_to_go` from its end to its start.
    #[inline(always)]
    pub(super) fn before(cost_to_go: &mut Matrix<N>, step: &Linear<N, U>, weights: &Weights<N, U>) -> Self {
        let sb = times(cost_to_go, &step.b);
        let curvature = plus(&weights.input, 1.0, &times(&transposed(&step.b), &sb));
        let compliance = inverse_spd(&curvature).unwrap_or(from_columns([[f64::NAN; U]; U]));
        let a_transposed = transposed(&step.a);
        let gain = transposed(&times(&times(&a_transposed, &sb), &-compliance));
        let closed_loop = plus(&step.a, 1.0, &times(&step.b, &gain));
        *cost_to_go = mirrored(&plus(&weights.state, 1.0, &times(&times(&a_transposed, cost_to_go), &closed_loop)));
        Self { gain, closed_loop, compliance }
    }
}

/// The gains K_k of u = K x that minimise the steps' costs plus xᵀ `terminal` x at the end, and the cost to go S_0.
///
/// Both are NaN where the weights leave the cost without a minimum.
pub(crate) fn riccati<const N: usize, const U: usize>(
    steps: &[Linear<N, U>],
    weights: &Weights<N, U>,
    terminal: &Matrix<N>,
) -> (Vec<Matrix<U, N>>, Matrix<N>) {
    let (stages, cost_to_go) = sweep(steps, weights, terminal);
    (stages.iter().map(|stage| stage.gain).collect(), cost_to_go)
}

/// The stages in order of time, and S_0.
#[multiversion(targets("x86_64+avx+avx2"))]
pub(super) fn sweep<const N: usize, const U: usize>(
    steps: &[Linear<N, U>],
    weights: &Weights<N, U>,
    terminal: &Matrix<N>,
) -> (Vec<Stage<N, U>>, Matrix<N>) {
    let mut cost_to_go = *terminal;
    let mut stages = Vec::with_capacity(steps.len());
    for step in steps.iter().rev() {
        stages.push(Stage::before(&mut cost_to_go, step, weights));
    }
    stages.reverse();
    (stages, cost_to_go)
}

/// The spreads Σ_0..Σ_N that grow from `additions` under these stages, and Σ_{k<N} tr((Q + KᵀRK) Σ_k).
#[multiversion(targets("x86_64+avx+avx2"))]
pub(super) fn propagate<const N: usize, const U: usize>(
    stages: &[Stage<N, U>],
    weights: &Weights<N, U>,
    additions: &[Matrix<N>],
) -> (Vec<Matrix<N>>, f64) {
    let mut spreads = Vec::with_capacity(additions.len());
    let Some((&(mut spread), later)) = additions.split_first() else { return (spreads, 0.0) };
    let mut cost = 0.0;
    for (stage, addition) in stages.iter().zip(later) {
        spreads.push(spread);
        let input_spread = times(&stage.gain, &times(&spread, &transposed(&stage.gain)));
        cost += inner(&weights.state, &spread) + inner(&weights.input, &input_spread);
        spread = plus(&congruent(&stage.closed_loop, &spread), 1.0, addition);
    }
    spreads.push(spread);
    (spreads, cost)
}
