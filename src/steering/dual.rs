//! Finds the multiplier Λ of the terminal bound by a primal-dual interior-point method.
//!
//! With a slack Z, the optimum has Σ_N(Λ) + Z = F and Λ Z = 0 for Λ, Z ⪰ 0. Newton's method follows Λ Z = μ I towards
//! μ = 0, with Mehrotra's predictor and corrector. Each step is taken in the frame where Λ = L Lᵀ is the identity (see
//! [`super::terms`]), so nothing depends on the units of the state.
//!
//! Both ends are proofs. The dual value bounds the objective from below, so a value past the limit refuses the edge.
//! Once Σ_N(Λ) ⪯ F, the feedback is within tr(Λ (F − Σ_N)) of the optimum.

use multiversion::multiversion;

use super::failure::SolverFailure;
use super::lanes::longest_step;
use super::newton::System;
use super::ray;
use super::terms::{Reachability, Terms};
use crate::belief::small::{cholesky, congruent, inner, mirrored, plus, symmetric_product, times, transposed};
use crate::belief::{Matrix, inverse_spd};

/// How far the objective may be above the optimum, relative to the cost.
const TOLERANCE: f64 = 1e-8;

/// An objective this many times the problem's natural cost counts as infinite. Far past it, rounding takes over.
const HOPELESS: f64 = 1e6;

/// The most that Λ may be multiplied by in one step. Where the inputs have no effect, Newton's step has no end.
const MAX_GROWTH: f64 = 100.0;

const MAX_ITERATIONS: usize = 100;

/// A covariance problem whose bound plain LQR misses. The last addition, W_N, is taken off both sides.
pub(super) struct Dual<'a, const N: usize> {
    pub(super) reach: &'a Reachability<N>,
    /// Σ_0, W_1..W_{N-1}.
    pub(super) additions: &'a [Matrix<N>],
    /// F − W_N.
    pub(super) room: Matrix<N>,
    /// Σ_N − W_N under plain LQR.
    pub(super) plain: Matrix<N>,
    /// The objective of plain LQR.
    pub(super) least: f64,
    /// The same without its terminal term.
    pub(super) running_cost: f64,
    /// The highest objective that is acceptable.
    pub(super) most: f64,
}

/// What is known of Λ beforehand.
#[derive(Clone, Copy)]
pub(super) struct Guess<'a, const N: usize> {
    pub(super) multiplier: &'a Matrix<N>,
    /// Its likely error, relative to its size. The method starts this far inside the cone.
    pub(super) doubt: f64,
}

impl<const N: usize> Dual<'_, N> {
    pub(super) fn solve(&self, guess: Option<Guess<N>>) -> Result<Matrix<N>, SolverFailure> {
        let metric = inverse_spd(&self.room).ok_or(SolverFailure::Infeasible)?;
        // Plain LQR may be free, so the price of moving the end by one standard deviation is added.
        let natural_cost = self.least + N as f64 / inner(&metric, &self.reach.gramian);
        // The further plain LQR ends outside the bound, the larger Λ will be.
        let overshoot = largest_eigenvalue(&times(&metric, &self.plain)) - 1.0;
        let likely_size = 0.1 * overshoot.clamp(1e-3, 10.0) * natural_cost;
        let warm = guess.and_then(|Guess { multiplier, doubt }| {
            let size = inner(multiplier, &self.room);
            let inside = plus(multiplier, doubt * size.max(5.0 * likely_size) / N as f64, &metric);
            cholesky(&inside).filter(|_| size < HOPELESS * natural_cost)
        });
        let root = warm.or_else(|| cholesky(&(metric * (likely_size / N as f64)))).ok_or(SolverFailure::Infeasible)?;
        follow_path(self, root, self.most.min(HOPELESS * natural_cost))
    }
}

/// An estimate from above, for a matrix whose eigenvalues are real and not negative.
fn largest_eigenvalue<const N: usize>(matrix: &Matrix<N>) -> f64 {
    let square = times(matrix, matrix);
    let fourth = times(&square, &square);
    inner(&transposed(&fourth), &fourth).abs().sqrt().sqrt().sqrt()
}

/// Starts from Λ = `root` `root`ᵀ, with a lower triangular `root`.
#[multiversion(targets("x86_64+avx+avx2"))]
fn follow_path<const N: usize>(dual: &Dual<'_, N>, mut root: Matrix<N>, most: f64) -> Result<Matrix<N>, SolverFailure> {
    let identity = Matrix::<N>::identity();
    let mut terms = Terms::new(dual.reach, dual.additions);
    if ray::exceeds(&terms, [&dual.room, &dual.plain, &dual.reach.gramian], most - dual.least) {
        return Err(SolverFailure::Infeasible);
    }
    let mut system = System::new(N);
    let (mut slack, mut best) = (identity, dual.least);
    for iteration in 0..MAX_ITERATIONS {
        let (value, spread) = terms.evaluate(&root);
        let room = congruent(&transposed(&root), &dual.room);
        let lower_bound = dual.least + value - inner(&identity, &room);
        if lower_bound > most {
            return Err(SolverFailure::Infeasible);
        }
        let spare = plus(&room, -1.0, &spread);
        let tolerance = TOLERANCE * (lower_bound - dual.least + dual.running_cost);
        if inner(&identity, &spare) <= tolerance && cholesky(&spare).is_some() {
            return Ok(mirrored(&times(&root, &transposed(&root))));
        }
        if iteration == 0 {
            slack *= norm(&spare);
        }
        system.factorise(&terms.removed, &terms.remaining, slack.as_slice()).ok_or(SolverFailure::NotConverged)?;

        let predictor = NewtonStep::towards(&Matrix::zeros(), &spare, &slack, &mut system, 1.0);
        let mu = next_mu(&predictor, &spare, &slack, lower_bound - best, tolerance);
        best = best.max(lower_bound);

        let trust = predictor.multiplier_length * predictor.slack_length;
        let target = plus(&(identity * mu), -trust, &symmetric_product(&predictor.multiplier, &predictor.slack));
        let step = NewtonStep::towards(&target, &spare, &slack, &mut system, 0.9 + 0.099 * trust);

        let length = step.multiplier_length.min(MAX_GROWTH / norm(&step.multiplier));
        let growth = cholesky(&plus(&identity, length, &step.multiplier)).ok_or(SolverFailure::NotConverged)?;
        root = times(&root, &growth);
        slack = congruent(&transposed(&growth), &plus(&slack, step.slack_length, &step.slack));
    }
    Err(SolverFailure::NotConverged)
}

/// The μ to aim at, given how much the last step raised the best lower bound.
#[inline(always)]
fn next_mu<const N: usize>(
    predictor: &NewtonStep<N>,
    spare: &Matrix<N>,
    slack: &Matrix<N>,
    rise: f64,
    tolerance: f64,
) -> f64 {
    let now = inner(&Matrix::identity(), slack) / N as f64;
    let shrinkage = predictor.gap_after(slack) / N as f64 / now;
    let by_mehrotra = now * (shrinkage * shrinkage).clamp(1e-3, 1.0);
    // Far below the miss in Σ_N + Z = F, steps jam at the edge of the cone. Raising μ without progress goes in circles.
    let by_miss = (0.07 * norm(&plus(spare, -1.0, slack))).min(now.max(rise));
    // Some of the tolerance is spent on a margin to the bound, so that rounding does not cross it.
    by_mehrotra.max(by_miss).max(0.3 * tolerance / N as f64)
}

/// Newton's changes to Λ = I and to Z, and how much of each keeps them positive definite.
struct NewtonStep<const N: usize> {
    multiplier: Matrix<N>,
    slack: Matrix<N>,
    multiplier_length: f64,
    slack_length: f64,
}

impl<const N: usize> NewtonStep<N> {
    /// Aims at Z = `spare` and Λ Z = `target`, and goes at most `share` of the way to the edge of the cone.
    #[inline(always)]
    fn towards(target: &Matrix<N>, spare: &Matrix<N>, slack: &Matrix<N>, system: &mut System, share: f64) -> Self {
        let mut multiplier = plus(target, -1.0, spare);
        system.solve(multiplier.as_mut_slice());
        let change = plus(&plus(target, -1.0, slack), -1.0, &symmetric_product(&multiplier, slack));
        Self {
            multiplier_length: longest_step(&(Matrix::identity() * share), &multiplier),
            slack_length: longest_step(&(slack * share), &change),
            multiplier,
            slack: change,
        }
    }

    /// tr(Λ Z).
    #[inline(always)]
    fn gap_after(&self, slack: &Matrix<N>) -> f64 {
        let multiplier = plus(&Matrix::identity(), self.multiplier_length, &self.multiplier);
        inner(&multiplier, &plus(slack, self.slack_length, &self.slack))
    }
}

#[inline(always)]
fn norm<const N: usize>(matrix: &Matrix<N>) -> f64 {
    inner(matrix, matrix).sqrt()
}
