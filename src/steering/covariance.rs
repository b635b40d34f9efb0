//! Covariance steering: the cheapest feedback that ends within a bound.
//!
//! Under u = K_k x the estimate's spread obeys Σ_{k+1} = (A_k + B_k K_k) Σ_k (A_k + B_k K_k)ᵀ + W_{k+1}. The objective
//! is Σ_{k<N} tr((Q + K_kᵀ R K_k) Σ_k) + tr(S_f Σ_N), and the bound is Σ_N ⪯ F. If Λ ⪰ 0 is the bound's multiplier, the
//! best gains are those of LQR with the terminal cost S_f + Λ. So a solver only has to find Λ, and whatever it finds is
//! propagated and checked here.

use std::sync::OnceLock;

use super::Solver;
use super::dual::{Dual, Guess};
use super::lqr::{Linear, Stage, Weights, propagate, sweep};
#[cfg(feature = "sdp")]
use super::sdp;
use super::terms::{Reach, reach};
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

/// Why an edge has no controller.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Infeasible {
    #[error("the steering problem is not finite, or its parts do not fit together")]
    Malformed,
    #[error("no feedback brings the covariance within its bound at an acceptable cost")]
    OutOfReach,
    #[error("the covariance solver did not converge")]
    Unsolved,
}

/// Plain LQR along one mean trajectory, which all covariance problems on that trajectory share.
#[derive(Debug, Clone)]
pub(crate) struct Regulator<const N: usize, const U: usize> {
    pub(super) steps: Vec<Linear<N, U>>,
    pub(super) weights: Weights<N, U>,
    pub(super) terminal: Matrix<N>,
    stages: Vec<Stage<N, U>>,
    /// Built by the first problem that needs Newton's method.
    reach: OnceLock<Reach<N>>,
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

    /// The cheapest feedback that meets the bound.
    pub(crate) fn steer(&self, problem: &Problem<N>, solver: Solver) -> Result<Feedback<N, U>, Infeasible> {
        let end = self.steps.len();
        if problem.additions.len() != end + 1 || problem.max_cost_ratio.is_nan() {
            return Err(Infeasible::Malformed);
        }
        // No input acts on what the last measurement adds.
        if !fits_within(&problem.additions[end], problem.bound) {
            return Err(Infeasible::OutOfReach);
        }
        let plain = self.with_multiplier(problem.additions, &Matrix::zeros());
        let least = self.objective(&plain);
        if !least.is_finite() || !inner(problem.bound, problem.bound).is_finite() {
            return Err(Infeasible::Malformed);
        }
        if plain.meets(problem.bound) {
            return Ok(plain);
        }
        let most = if problem.max_cost_ratio == f64::INFINITY { f64::INFINITY } else { problem.max_cost_ratio * least };
        if most <= least {
            return Err(Infeasible::OutOfReach);
        }
        let by_dual = |guess: Option<Guess<N>>| {
            let dual = Dual {
                reach: self.reach.get_or_init(|| reach(&self.steps, &self.stages)),
                additions: &problem.additions[..end],
                room: problem.bound - problem.additions[end],
                plain: plain.spreads[end] - problem.additions[end],
                least,
                running_cost: plain.cost,
                most,
            };
            let feedback = self.with_multiplier(problem.additions, &dual.solve(guess)?);
            if feedback.meets(problem.bound) { Ok(feedback) } else { Err(Infeasible::Unsolved) }
        };
        // Clarabel's objective is good to about eight digits, but its multiplier only to about four. The gains of
        // that multiplier would miss the bound, so Newton's method supplies the other digits.
        let by_sdp = || {
            let (multiplier, _) = sdp::solve(self, problem, &plain, most)?;
            by_dual(Some(Guess { multiplier: &multiplier, doubt: 1e-4 }))
        };
        let mut outcome = Err(Infeasible::Unsolved);
        if let (Solver::Dual, Some(multiplier)) = (solver, problem.warm_start) {
            outcome = by_dual(Some(Guess { multiplier, doubt: 0.02 }));
        }
        if solver == Solver::Dual && outcome == Err(Infeasible::Unsolved) {
            outcome = by_dual(None);
        }
        if outcome == Err(Infeasible::Unsolved) {
            outcome = by_sdp();
        }
        let feedback = outcome?;
        if self.objective(&feedback) <= most { Ok(feedback) } else { Err(Infeasible::OutOfReach) }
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
    fn meets(&self, bound: &Matrix<N>) -> bool {
        self.spreads.last().is_some_and(|last| fits_within(last, bound))
    }
}

/// Without Clarabel, what the dual method leaves undecided stays so.
#[cfg(not(feature = "sdp"))]
mod sdp {
    use super::{Feedback, Infeasible, Matrix, Problem, Regulator};

    pub(super) fn solve<const N: usize, const U: usize>(
        _: &Regulator<N, U>,
        _: &Problem<N>,
        _: &Feedback<N, U>,
        _: f64,
    ) -> Result<(Matrix<N>, f64), Infeasible> {
        Err(Infeasible::Unsolved)
    }
}
