//! Covariance steering: the cheapest feedback that ends within a bound.
//!
//! Under u = K_k x the estimate's spread obeys Σ_{k+1} = (A_k + B_k K_k) Σ_k (A_k + B_k K_k)ᵀ + W_{k+1}. The objective
//! is Σ_{k<N} tr((Q + K_kᵀ R K_k) Σ_k) + tr(S_f Σ_N), and the bound is Σ_N ⪯ F. If Λ ⪰ 0 is the bound's multiplier, the
//! best gains are those of LQR with the terminal cost S_f + Λ. So a solver only has to find Λ, and whatever it finds is
//! propagated and checked here.

use super::dual;
use super::lqr::{Linear, Stage, Weights, propagate, sweep};
use super::small::inner;
use super::solver::Solver;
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
    /// The multiplier of a similar problem. It moves the result only within the solver's tolerance, but it does move it.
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
    pub(super) stages: Vec<Stage<N, U>>,
    /// Built by the first problem that needs Newton's method.
    pub(super) reach: std::sync::OnceLock<super::terms::Reach<N>>,
}

impl<const N: usize, const U: usize> Regulator<N, U> {
    /// Runs LQR with the terminal cost S_f.
    pub(crate) fn new(steps: &[Linear<N, U>], weights: &Weights<N, U>, terminal: &Matrix<N>) -> Self {
        let (stages, _) = sweep(steps, weights, terminal);
        Self { steps: steps.to_vec(), weights: *weights, terminal: *terminal, stages, reach: Default::default() }
    }

    /// The cheapest feedback that meets the bound.
    pub(crate) fn steer(&self, problem: &Problem<N>, solver: Solver) -> Result<Feedback<N, U>, Infeasible> {
        if problem.additions.len() != self.steps.len() + 1 || problem.max_cost_ratio.is_nan() {
            return Err(Infeasible::Malformed);
        }
        // No input acts on what the last measurement adds.
        if !fits_within(&problem.additions[self.steps.len()], problem.bound) {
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
        let most = if problem.max_cost_ratio.is_finite() { problem.max_cost_ratio * least } else { f64::INFINITY };
        let by_dual = || {
            let multiplier = dual::solve(self, problem, &plain.spreads[self.steps.len()], least, most)?;
            let feedback = self.with_multiplier(problem.additions, &multiplier);
            if feedback.meets(problem.bound) { Ok(feedback) } else { Err(Infeasible::Unsolved) }
        };
        let feedback = match solver {
            Solver::Dual => match by_dual() {
                Err(Infeasible::Unsolved) => self.by_sdp(problem),
                decided => decided,
            },
            Solver::Sdp => self.by_sdp(problem),
        }?;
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

    #[cfg(feature = "sdp")]
    fn by_sdp(&self, problem: &Problem<N>) -> Result<Feedback<N, U>, Infeasible> {
        let (multiplier, _) = super::sdp::solve(self, problem)?;
        (0..20)
            .map(|k| self.with_multiplier(problem.additions, &(multiplier * (1.0 + 1e-8 * 2f64.powi(k)))))
            .find(|feedback| feedback.meets(problem.bound))
            .ok_or(Infeasible::Unsolved)
    }

    #[cfg(not(feature = "sdp"))]
    fn by_sdp(&self, _: &Problem<N>) -> Result<Feedback<N, U>, Infeasible> {
        Err(Infeasible::Unsolved)
    }
}

impl<const N: usize, const U: usize> Feedback<N, U> {
    pub(super) fn meets(&self, bound: &Matrix<N>) -> bool {
        self.spreads.last().is_some_and(|last| fits_within(last, bound))
    }
}
