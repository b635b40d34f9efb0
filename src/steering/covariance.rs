//! Covariance steering: the cheapest feedback that ends within a bound.
//!
//! Under u = K_k x the estimate's spread obeys Σ_{k+1} = (A_k + B_k K_k) Σ_k (A_k + B_k K_k)ᵀ + W_{k+1}. The objective
//! is Σ_{k<N} tr((Q + K_kᵀ R K_k) Σ_k) + tr(S_f Σ_N), and the bound is Σ_N ⪯ F. If Λ ⪰ 0 is the bound's multiplier, the
//! best gains are those of LQR with the terminal cost S_f + Λ. So a solver only has to find Λ, and whatever it finds is
//! propagated and checked here.

use super::Solver;
use super::dual::{Dual, Guess};
use super::failure::SolverFailure;
use super::regulator::{Feedback, Problem, Regulator};
#[cfg(feature = "sdp")]
use super::sdp;
use super::terms::reach;
use crate::belief::small::inner;
use crate::belief::{Matrix, fits_within};

impl<const N: usize, const U: usize> Regulator<N, U> {
    /// The cheapest feedback that meets the bound.
    pub(crate) fn steer(&self, problem: &Problem<N>, solver: Solver) -> Result<Feedback<N, U>, SolverFailure> {
        let end = self.steps.len();
        if problem.additions.len() != end + 1 || problem.max_cost_ratio.is_nan() {
            return Err(SolverFailure::Malformed);
        }
        // No input acts on what the last measurement adds.
        if !fits_within(&problem.additions[end], problem.bound) {
            return Err(SolverFailure::Infeasible);
        }
        let plain = self.with_multiplier(problem.additions, &Matrix::zeros());
        let least = self.objective(&plain);
        if !least.is_finite() || !inner(problem.bound, problem.bound).is_finite() {
            return Err(SolverFailure::Malformed);
        }
        if plain.meets(problem.bound) {
            return Ok(plain);
        }
        let most = if problem.max_cost_ratio == f64::INFINITY { f64::INFINITY } else { problem.max_cost_ratio * least };
        if most <= least {
            return Err(SolverFailure::Infeasible);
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
            if feedback.meets(problem.bound) { Ok(feedback) } else { Err(SolverFailure::NotConverged) }
        };
        // Clarabel's objective is good to about eight digits, but its multiplier only to about four. The gains of
        // that multiplier would miss the bound, so Newton's method supplies the other digits.
        let by_sdp = || {
            let (multiplier, _) = sdp::solve(self, problem, &plain, most)?;
            by_dual(Some(Guess { multiplier: &multiplier, doubt: 1e-4 }))
        };
        let mut outcome = Err(SolverFailure::NotConverged);
        if let (Solver::Dual, Some(multiplier)) = (solver, problem.warm_start) {
            outcome = by_dual(Some(Guess { multiplier, doubt: 0.02 }));
        }
        if solver == Solver::Dual && outcome == Err(SolverFailure::NotConverged) {
            outcome = by_dual(None);
        }
        if outcome == Err(SolverFailure::NotConverged) {
            outcome = by_sdp();
        }
        let feedback = outcome?;
        if self.objective(&feedback) <= most { Ok(feedback) } else { Err(SolverFailure::Infeasible) }
    }
}

/// Without Clarabel, what the dual method leaves undecided stays so.
#[cfg(not(feature = "sdp"))]
mod sdp {
    use super::{Feedback, Matrix, Problem, Regulator, SolverFailure};

    pub(super) fn solve<const N: usize, const U: usize>(
        _: &Regulator<N, U>,
        _: &Problem<N>,
        _: &Feedback<N, U>,
        _: f64,
    ) -> Result<(Matrix<N>, f64), SolverFailure> {
        Err(SolverFailure::NotConverged)
    }
}
