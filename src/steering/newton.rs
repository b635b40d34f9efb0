//! The linear system of one Newton step, whose unknown is a symmetric matrix.

use crate::belief::Matrix;

/// The map X ↦ Σ_k (G_k X Y_k + Y_k X G_k) + (Z X + X Z) / 2, factorised.
pub(super) struct System<const N: usize> {
    /// L D Lᵀ by rows, with 1 / D on the diagonal.
    factor: Vec<f64>,
    unknowns: Vec<f64>,
}

impl<const N: usize> System<N> {
    const SIZE: usize = N * (N + 1) / 2;

    pub(super) fn new() -> Self {
        Self { factor: vec![0.0; Self::SIZE * Self::SIZE], unknowns: vec![0.0; Self::SIZE] }
    }

    /// Takes `products[i][j]` = Σ_k (G_k)_ij Y_k. Gives `None` if rounding has left the map indefinite.
    #[inline(always)]
    pub(super) fn factorise(&mut self, products: &mut [[Matrix<N>; N]; N], slack: &Matrix<N>) -> Option<()> {
        for (i, row) in products.iter_mut().enumerate() {
            row[i] = super::small::plus(&row[i], 0.5, slack);
        }
        let mut rows = self.factor.chunks_exact_mut(Self::SIZE);
        for i in 0..N {
            for j in 0..=i {
                let mut entries = rows.next()?.iter_mut();
                for k in 0..N {
                    for l in 0..=k {
                        *entries.next()? = (products[i][k].data.0[j][l] + products[j][l].data.0[i][k])
                            + (products[i][l].data.0[j][k] + products[j][k].data.0[i][l]);
                    }
                }
            }
        }
        decompose(&mut self.factor, Self::SIZE)
    }

    /// The X that the map takes to `image`.
    #[inline(always)]
    pub(super) fn solve(&mut self, image: &Matrix<N>) -> Matrix<N> {
        for i in 0..N {
            for j in 0..=i {
                self.unknowns[i * (i + 1) / 2 + j] = image.data.0[i][j];
            }
        }
        substitute(&self.factor, &mut self.unknowns[..Self::SIZE]);
        // The basis is e_i e_jᵀ + e_j e_iᵀ, which counts the diagonal twice.
        let mut solution = Matrix::<N>::zeros();
        for i in 0..N {
            for j in 0..=i {
                let entry = self.unknowns[i * (i + 1) / 2 + j] * if i == j { 2.0 } else { 1.0 };
                (solution.data.0[i][j], solution.data.0[j][i]) = (entry, entry);
            }
        }
        solution
    }
}

fn decompose(matrix: &mut [f64], size: usize) -> Option<()> {
    for k in 0..size {
        let (pivots, below) = matrix[k * size..].split_at_mut(size);
        if !(pivots[k] > 0.0 && pivots[k] < f64::INFINITY) {
            return None;
        }
        pivots[k] = 1.0 / pivots[k];
        for (row, i) in below.chunks_exact_mut(size).zip(k + 1..) {
            let factor = pivots[i] * pivots[k];
            for (entry, pivot) in row[i..].iter_mut().zip(&pivots[i..]) {
                *entry -= factor * pivot;
            }
        }
    }
    Some(())
}

fn substitute(factor: &[f64], x: &mut [f64]) {
    let size = x.len();
    for (k, row) in factor.chunks_exact(size).enumerate() {
        let scaled = x[k] * row[k];
        for i in k + 1..size {
            x[i] -= scaled * row[i];
        }
    }
    for (k, row) in factor.chunks_exact(size).enumerate().rev() {
        x[k] = (x[k] - (k + 1..size).rev().map(|i| row[i] * x[i]).sum::<f64>()) * row[k];
    }
}
