//! LQR along one mean trajectory, and the feedback that it gives for a multiplier on the terminal covariance.

use std::sync::OnceLock;

use super::lqr::{Linear, Stage, Weights, propagate, sweep};
use super::terms::Reachability;
use crate::belief::small::inner;
use crate::belief::{Matrix, fits_within};

/// What an edge asks of a [`Regulator`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Problem<'a, const N: usize> {
    /// Σ_0, then what each measurement adds to the spread, W_1..W_N.
    pub(crate) additions: &'a [Matrix<N>],
    /// F, positive definite.
    pub(crate) bound: &'a Matrix<N>,
    /// The most that the objective may be, as a multiple of plain LQR's. May be infinite.
    pub(crate) max_cost_ratio: f64,
    /// The multiplier of a similar problem. It moves the result in its last digits.
    pub(crate) warm_start: Option<&'a Matrix<N>>,
}

/// An edge's controller, and what it does to the estimate's spread.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Feedback<const N: usize, const U: usize> {
    /// K_0..K_{N-1}, with u = K x.
    pub(crate) gains: Vec<Matrix<U, N>>,
    /// Λ, on top of S_f. Zero where plain LQR meets the bound.
    pub(crate) multiplier: Matrix<N>,
    /// The objective without its terminal term.
    pub(crate) cost: f64,
    /// Σ_0..Σ_N.
    pub(crate) spreads: Vec<Matrix<N>>,
}

/// Plain LQR along one mean trajectory, which all covariance problems on that trajectory share.
#[derive(Debug, Clone)]
pub(crate) struct Regulator<const N: usize, const U: usize> {
    pub(super) steps: Vec<Linear<N, U>>,
    pub(super) weights: Weights<N, U>,
    pub(super) terminal: Matrix<N>,
    pub(super) stages: Vec<Stage<N, U>>,
    /// Built by the first problem that needs Newton's method.
    pub(super) reach: OnceLock<Reachability<N>>,
}

impl<const N: usize, const U: usize> Regulator<N, U> {
    /// Runs LQR with the terminal cost S_f.
    pub(crate) fn new(steps: &[Linear<N, U>], weights: &Weights<N, U>, terminal: &Matrix<N>) -> Self {
        let (stages, _) = sweep(steps, weights, terminal);
        Self { steps: steps.to_vec(), weights: *weights, terminal: *terminal, stages, reach: OnceLock::new() }
    }

    /// The gains of plain LQR.
    pub(crate) fn gains(&self) -> impl Iterator<Item = &Matrix<U, N>> {
        self.stages.iter().map(|stage| &stage.gain)
    }

    /// The feedback that belongs to a multiplier: for one that [`Self::steer`] gave, the same to the last bit.
    pub(crate) fn with_multiplier(&self, additions: &[Matrix<N>], multiplier: &Matrix<N>) -> Feedback<N, U> {
        let stages = if *multiplier == Matrix::<N>::zeros() {
            &self.stages
        } else {
            &sweep(&self.steps, &self.weights, &(self.terminal + multiplier)).0
        };
        let (spreads, cost) = propagate(stages, &self.weights, additions);
        Feedback { gains: stages.iter().map(|stage| stage.gain).collect(), multiplier: *multiplier, cost, spreads }
    }

    pub(super) fn objective(&self, feedback: &Feedback<N, U>) -> f64 {
        feedback.cost + feedback.spreads.last().map_or(0.0, |last| inner(&self.terminal, last))
    }
}

impl<const N: usize, const U: usize> Feedback<N, U> {
    pub(super) fn meets(&self, bound: &Matrix<N>) -> bool {
        self.spreads.last().is_some_and(|last| fits_within(last, bound))
    }
}
