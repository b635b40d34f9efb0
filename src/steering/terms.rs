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
use simba::simd::{SimdComplexField, SimdValue};

use super::lanes::{Batch, LANES, Lanes, ZERO, dot};
use super::lqr::{Linear, Stage};
use super::newton::packed_length;
use crate::belief::small::{congruent, plus, times, transposed};
use crate::belief::{Matrix, Vector};

/// The part of the terms that does not depend on the covariances.
#[derive(Debug, Clone)]
pub(super) struct Reachability<const N: usize> {
    /// Φ_kᵀ and M_k for k < N.
    batches: Vec<(Batch<N>, Batch<N>)>,
    /// M_0.
    pub(super) gramian: Matrix<N>,
}

#[multiversion(targets("x86_64+avx+avx2"))]
pub(super) fn reach<const N: usize, const U: usize>(steps: &[Linear<N, U>], stages: &[Stage<N, U>]) -> Reachability<N> {
    let mut batches = vec![(Batch::ZERO, Batch::ZERO); steps.len().div_ceil(LANES)];
    let (mut transition, mut gramian) = (Matrix::<N>::identity(), Matrix::<N>::zeros());
    for (k, (step, stage)) in steps.iter().zip(stages).enumerate().rev() {
        gramian = plus(&gramian, 1.0, &congruent(&times(&transition, &step.b), &stage.compliance));
        transition = times(&transition, &stage.closed_loop);
        let (transitions, gramians) = &mut batches[k / LANES];
        transitions.set(k % LANES, &transposed(&transition));
        gramians.set(k % LANES, &gramian);
    }
    Reachability { batches, gramian }
}

/// The terms of one problem, at the multiplier last given to [`Terms::evaluate`].
pub(super) struct Terms<'a, const N: usize> {
    reach: &'a Reachability<N>,
    /// T_k.
    left: Vec<Batch<N>>,
    /// G_k, packed as Newton's system takes it.
    pub(super) removed: Vec<Lanes>,
    /// Y_k, likewise.
    pub(super) remaining: Vec<Lanes>,
}

impl<'a, const N: usize> Terms<'a, N> {
    const WIDTH: usize = packed_length(N).next_multiple_of(LANES);

    #[inline(always)]
    pub(super) fn new(reach: &'a Reachability<N>, additions: &[Matrix<N>]) -> Self {
        let mut left = Vec::with_capacity(reach.batches.len());
        for ((transitions, _), additions) in reach.batches.iter().zip(additions.chunks(LANES)) {
            let mut added = Batch::ZERO;
            for (lane, addition) in additions.iter().enumerate() {
                added.set(lane, addition);
            }
            left.push(added.seen_through::<false>(transitions));
        }
        let packed = vec![ZERO; left.len() * Self::WIDTH];
        Self { reach, left, removed: packed.clone(), remaining: packed }
    }

    /// vᵀ T_k v and vᵀ M_k v.
    #[inline(always)]
    pub(super) fn along(&self, direction: &Vector<N>) -> Vec<(Lanes, Lanes)> {
        let direction = direction.data.0[0].map(Lanes::splat);
        let mut terms = Vec::with_capacity(self.left.len());
        for (left, (_, gramians)) in self.left.iter().zip(&self.reach.batches) {
            terms.push((left.along(&direction), gramians.along(&direction)));
        }
        terms
    }

    /// Σ_k tr(E_k T_k) and Σ_k Y_k, in the frame of the lower triangular L.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, root: &Matrix<N>) -> (f64, Matrix<N>) {
        let root = Batch::all(root);
        let (mut value, mut spread) = (ZERO, Batch::<N>::ZERO);
        let packed = self.removed.chunks_exact_mut(Self::WIDTH).zip(self.remaining.chunks_exact_mut(Self::WIDTH));
        for (((_, gramians), left), (removed, remaining)) in self.reach.batches.iter().zip(&self.left).zip(packed) {
            let kept = gramians.seen_through::<true>(&root).resolvent();
            let left = left.seen_through::<true>(&root);
            let ends = left.seen_through::<false>(&kept);
            for i in 0..N {
                value += dot(&kept.0[i], &left.0[i], 0);
                for j in 0..N {
                    spread.0[i][j] += ends.0[i][j];
                    if j <= i {
                        remaining[packed_length(i) + j] = ends.0[i][j];
                        removed[packed_length(i) + j] = Lanes::splat(f64::from(i == j)) - kept.0[i][j];
                    }
                }
            }
        }
        (value.simd_horizontal_sum(), spread.sum())
    }
}
