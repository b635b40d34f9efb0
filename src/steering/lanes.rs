//! Four small matrices side by side, so that one vector instruction works on the same entry of all four.
//!
//! The number of lanes is the same on every processor, and with it the order of every sum.

use multiversion::multiversion;
use simba::simd::{AutoF64x4, AutoSimd, SimdComplexField, SimdValue};

use crate::belief::Matrix;
use crate::belief::small::from_columns;

pub(super) const LANES: usize = 4;

/// One entry of each matrix. simba leaves the instructions to the compiler, so each kernel gets AVX2 where that is
/// chosen at run time. The `wide` crate fixes them when it is built, and made the dual a quarter slower.
pub(super) type Lanes = AutoF64x4;

/// Adding to -0.0 changes nothing, so the compiler drops the first addition of a sum.
pub(super) const ZERO: Lanes = AutoSimd([-0.0; LANES]);

/// A square matrix in each lane, by columns.
#[derive(Debug, Clone, Copy)]
pub(super) struct Batch<const N: usize>(pub(super) [[Lanes; N]; N]);

impl<const N: usize> Batch<N> {
    pub(super) const ZERO: Self = Self([[ZERO; N]; N]);

    #[inline(always)]
    pub(super) fn all(matrix: &Matrix<N>) -> Self {
        let mut batch = Self::ZERO;
        for (entry, value) in batch.0.as_flattened_mut().iter_mut().zip(matrix.as_slice()) {
            *entry = Lanes::splat(*value);
        }
        batch
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, matrix: &Matrix<N>) {
        for (entry, value) in self.0.as_flattened_mut().iter_mut().zip(matrix.as_slice()) {
            entry.0[lane] = *value;
        }
    }

    /// The sum of the lanes' matrices.
    #[inline(always)]
    pub(super) fn sum(&self) -> Matrix<N> {
        let mut sum = [[0.0; N]; N];
        for (entry, lanes) in sum.as_flattened_mut().iter_mut().zip(self.0.as_flattened()) {
            *entry = lanes.simd_horizontal_sum();
        }
        from_columns(sum)
    }

    /// Aᵀ S A for this symmetric S. `LOWER` promises that A is lower triangular.
    #[inline(always)]
    pub(super) fn seen_through<const LOWER: bool>(&self, a: &Self) -> Self {
        let mut result = Self::ZERO;
        for j in 0..N {
            let mut column = [ZERO; N];
            for (i, entry) in column.iter_mut().enumerate() {
                if !LOWER || i >= j {
                    *entry = dot(&self.0[i], &a.0[j], if LOWER { j } else { 0 });
                }
            }
            for i in 0..N {
                if i >= j {
                    let entry = dot(&a.0[i], &column, if LOWER { i } else { 0 });
                    (result.0[j][i], result.0[i][j]) = (entry, entry);
                }
            }
        }
        result
    }

    /// vᵀ S v.
    #[inline(always)]
    pub(super) fn along(&self, v: &[Lanes; N]) -> Lanes {
        let mut sum = ZERO;
        for (column, factor) in self.0.iter().zip(v) {
            sum += *factor * dot(column, v, 0);
        }
        sum
    }

    /// (I + S)⁻¹ for this positive semidefinite S, by Gauss-Jordan elimination.
    #[inline(always)]
    pub(super) fn resolvent(mut self) -> Self {
        for k in 0..N {
            self.0[k][k] += Lanes::splat(1.0);
        }
        for k in 0..N {
            let scale = self.0[k][k].simd_recip();
            self.0[k][k] = Lanes::splat(1.0);
            let mut pivots = self.0[k];
            for pivot in &mut pivots {
                *pivot *= scale;
            }
            for column in &mut self.0 {
                let factor = std::mem::replace(&mut column[k], ZERO);
                for (entry, pivot) in column.iter_mut().zip(&pivots) {
                    *entry -= factor * *pivot;
                }
            }
            self.0[k] = pivots;
        }
        self
    }

    /// How many lanes, from the first on, are positive definite.
    #[inline(always)]
    fn definite_lanes(mut self) -> usize {
        let mut definite = [true; LANES];
        for k in 0..N {
            let (pivots, scale) = (self.0[k], self.0[k][k].simd_recip());
            for (definite, pivot) in definite.iter_mut().zip(pivots[k].0) {
                *definite &= pivot > 0.0;
            }
            for j in 0..N {
                for i in 0..N {
                    if j > k && i >= j {
                        self.0[j][i] -= pivots[j] * pivots[i] * scale;
                    }
                }
            }
        }
        definite.iter().take_while(|&&definite| definite).count()
    }
}

/// Σ a_k b_k from k = `first` on.
#[inline(always)]
pub(super) fn dot<const N: usize>(a: &[Lanes; N], b: &[Lanes; N], first: usize) -> Lanes {
    let mut sum = ZERO;
    for k in 0..N {
        if k >= first {
            sum += a[k] * b[k];
        }
    }
    sum
}

/// Nearly the largest t ≤ 1 for which `start` + t `change` is positive definite, by trying four at a time.
#[multiversion(targets("x86_64+avx+avx2"))]
pub(super) fn longest_step<const N: usize>(start: &Matrix<N>, change: &Matrix<N>) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    let mut shares = AutoSimd([0.1, 0.5, 0.9, 1.0]);
    for _ in 0..20 {
        let lengths = Lanes::splat(low) + shares * Lanes::splat(high - low);
        let mut trials = Batch::all(start);
        for (entry, change) in trials.0.as_flattened_mut().iter_mut().zip(change.as_slice()) {
            *entry += lengths * Lanes::splat(*change);
        }
        let [a, b, c, d] = lengths.0;
        let (marks, passed) = ([low, a, b, c, d, high], trials.definite_lanes());
        (low, high) = (marks[passed], marks[passed + 1]);
        // Close to a full step, what counts is how much of it is left out.
        if high - low <= 0.25 * low.min(1.05 - high) {
            break;
        }
        shares = AutoSimd([0.2, 0.4, 0.6, 0.8]);
    }
    low
}
