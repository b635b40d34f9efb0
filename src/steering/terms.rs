//! The dual function of covariance steering in closed form, as a sum with one term for each step.
//!
//! Plain LQR gives the closed loops A_k + B_k K_k and H_k = R + B_kᵀ S_{k+1} B_k. From those,
//!
//! ```text
//! Φ_N = I    Φ_k = Φ_{k+1} (A_k + B_k K_k)                   what is left at the end of an offset at step k
//! M_N = 0    M_k = M_{k+1} + Φ_{k+1} B_k H_k⁻¹ B_kᵀ Φ_{k+1}ᵀ   how far the inputs from step k on can move the end
//!            T_k = Φ_k W_k Φ_kᵀ                              what addition k leaves at the end
//! ```
//!
//! Write Λ = L Lᵀ, and see every covariance X as Lᵀ X L. In that frame Λ is the identity, and with the symmetric
//! E_k = (I + M_k)⁻¹, Y_k = E_k T_k E_k and G_k = I − E_k,
//!
//! ```text
//! g = Σ_k tr(E_k T_k) − tr F      a lower bound on what the bound adds to the objective
//! Σ_N = Σ_k Y_k                   the gradient of g is Σ_N − F
//! dΣ_N = −Σ_k (G_k dΛ Y_k + Y_k dΛ G_k)
//! ```
//!
//! The terms do not depend on each other, so they are worked out four at a time. The last one is the constant W_N,
//! which the caller takes off F.

use multiversion::multiversion;

use super::lanes::{Batch, LANES, Lanes, dot};
use super::lqr::{Linear, Stage};
use super::small::{congruent, plus, times, transposed};
use crate::belief::Matrix;

/// Φ_kᵀ and M_k for k < N. They do not depend on the covariances.
#[derive(Debug, Clone)]
pub(super) struct Reach<const N: usize>(Vec<(Batch<N>, Batch<N>)>);

#[multiversion(targets("x86_64+avx+avx2"))]
pub(super) fn reach<const N: usize, const U: usize>(steps: &[Linear<N, U>], stages: &[Stage<N, U>]) -> Reach<N> {
    let mut batches = vec![(Batch::ZERO, Batch::ZERO); steps.len().div_ceil(LANES)];
    let (mut transition, mut gramian) = (Matrix::<N>::identity(), Matrix::<N>::zeros());
    for (k, (step, stage)) in steps.iter().zip(stages).enumerate().rev() {
        gramian = plus(&gramian, 1.0, &congruent(&times(&transition, &step.b), &stage.compliance));
        transition = times(&transition, &stage.closed_loop);
        let (transitions, gramians) = &mut batches[k / LANES];
        transitions.set(k % LANES, &transposed(&transition));
        gramians.set(k % LANES, &gramian);
    }
    Reach(batches)
}

/// The terms of one problem, at the multiplier last given to [`Terms::evaluate`].
pub(super) struct Terms<'a, const N: usize> {
    reach: &'a Reach<N>,
    batches: Vec<Term<N>>,
}

struct Term<const N: usize> {
    /// T_k.
    left: Batch<N>,
    /// Y_k.
    remaining: Batch<N>,
    /// G_k.
    removed: Batch<N>,
}

impl<'a, const N: usize> Terms<'a, N> {
    #[inline(always)]
    pub(super) fn new(reach: &'a Reach<N>, additions: &[Matrix<N>]) -> Self {
        let mut batches = Vec::with_capacity(reach.0.len());
        for ((transitions, _), additions) in reach.0.iter().zip(additions.chunks(LANES)) {
            let mut added = Batch::ZERO;
            for (lane, addition) in additions.iter().enumerate() {
                added.set(lane, addition);
            }
            batches.push(Term { left: added.seen_through(transitions), remaining: Batch::ZERO, removed: Batch::ZERO });
        }
        Self { reach, batches }
    }

    /// Σ_k tr(E_k T_k) and Σ_k Y_k, in the frame of `root`, L.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, root: &Matrix<N>) -> (f64, Matrix<N>) {
        let root = Batch::all(root);
        let (mut value, mut spread) = (Lanes::ZERO, Batch::<N>::ZERO);
        for (term, (_, gramians)) in self.batches.iter_mut().zip(&self.reach.0) {
            let kept = gramians.seen_through(&root).resolvent();
            let left = term.left.seen_through(&root);
            term.remaining = left.seen_through(&kept);
            for j in 0..N {
                value = value + dot(&kept.0[j], &left.0[j]);
                for i in 0..N {
                    spread.0[j][i] = spread.0[j][i] + term.remaining.0[j][i];
                    term.removed.0[j][i] = Lanes::all(f64::from(i == j)) - kept.0[j][i];
                }
            }
        }
        (value.sum(), spread.sum())
    }

    /// Σ_k (G_k)_ij Y_k for every i and j, of which the curvature is made.
    #[inline(always)]
    pub(super) fn products(&self, products: &mut [[Matrix<N>; N]; N]) {
        for j in 0..N {
            for i in 0..=j {
                let mut sum = Batch::<N>::ZERO;
                for term in &self.batches {
                    let factor = term.removed.0[j][i];
                    for b in 0..N {
                        for a in 0..N {
                            if a >= b {
                                sum.0[b][a] = sum.0[b][a] + factor * term.remaining.0[b][a];
                            }
                        }
                    }
                }
                let sum = super::small::mirrored(&sum.sum());
                (products[j][i], products[i][j]) = (sum, sum);
            }
        }
    }
}
