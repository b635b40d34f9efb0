//! Products and factors of small matrices, as plain loops that the compiler unrolls into the caller.
//!
//! Every sum has a fixed order and no multiply-add is fused, so the bits do not depend on the instruction set.

use super::{Matrix, Vector, symmetric};

/// A B.
#[inline(always)]
pub(crate) fn times<const R: usize, const K: usize, const C: usize>(
    a: &Matrix<R, K>,
    b: &Matrix<K, C>,
) -> Matrix<R, C> {
    let mut product = [[0.0; R]; C];
    for (column, factors) in product.iter_mut().zip(&b.data.0) {
        *column = combine(&a.data.0, factors);
    }
    from_columns(product)
}

/// Σ_k factors_k columns_k.
#[inline(always)]
fn combine<const R: usize, const K: usize>(columns: &[[f64; R]; K], factors: &[f64; K]) -> [f64; R] {
    // Adding to -0.0 changes nothing, so the compiler drops the first addition.
    let mut sum = [-0.0; R];
    for k in 0..K {
        for i in 0..R {
            sum[i] += columns[k][i] * factors[k];
        }
    }
    sum
}

/// Aᵀ.
#[inline(always)]
pub(crate) fn transposed<const R: usize, const C: usize>(a: &Matrix<R, C>) -> Matrix<C, R> {
    let mut rows = [[0.0; C]; R];
    for (i, row) in rows.iter_mut().enumerate() {
        for (entry, column) in row.iter_mut().zip(&a.data.0) {
            *entry = column[i];
        }
    }
    from_columns(rows)
}

/// A + s B.
#[inline(always)]
pub(crate) fn plus<const R: usize, const C: usize>(a: &Matrix<R, C>, s: f64, b: &Matrix<R, C>) -> Matrix<R, C> {
    let mut sum = a.data.0;
    for (entry, term) in sum.as_flattened_mut().iter_mut().zip(b.data.0.as_flattened()) {
        *entry += s * term;
    }
    from_columns(sum)
}

/// The symmetric matrix that has A's lower triangle.
#[inline(always)]
pub(crate) fn mirrored<const N: usize>(a: &Matrix<N>) -> Matrix<N> {
    let mut columns = a.data.0;
    for (j, column) in columns.iter_mut().enumerate() {
        for (i, entry) in column.iter_mut().enumerate() {
            *entry = a.data.0[i.min(j)][i.max(j)];
        }
    }
    from_columns(columns)
}

/// A S Aᵀ for a symmetric S.
#[inline(always)]
pub(crate) fn congruent<const R: usize, const C: usize>(a: &Matrix<R, C>, s: &Matrix<C>) -> Matrix<R> {
    mirrored(&times(&times(a, s), &transposed(a)))
}

/// (A B + B A) / 2 for symmetric A and B.
#[inline(always)]
pub(crate) fn symmetric_product<const N: usize>(a: &Matrix<N>, b: &Matrix<N>) -> Matrix<N> {
    symmetric(&times(a, b))
}

/// tr(Aᵀ B).
#[inline(always)]
pub(crate) fn inner<const R: usize, const C: usize>(a: &Matrix<R, C>, b: &Matrix<R, C>) -> f64 {
    let mut sums = [-0.0; R];
    for (left, right) in a.data.0.iter().zip(&b.data.0) {
        for i in 0..R {
            sums[i] += left[i] * right[i];
        }
    }
    sums.iter().sum()
}

/// The lower triangular L with L Lᵀ = S, or `None` unless S is positive definite.
#[inline(always)]
pub(crate) fn cholesky<const N: usize>(s: &Matrix<N>) -> Option<Matrix<N>> {
    let mut columns = s.data.0;
    for k in 0..N {
        let pivots = columns[k];
        if !(pivots[k] > 0.0 && pivots[k] < f64::INFINITY) {
            return None;
        }
        let inverse = 1.0 / pivots[k];
        let scale = pivots[k].sqrt() * inverse;
        for j in 0..N {
            if j > k {
                for i in 0..N {
                    columns[j][i] -= pivots[j] * inverse * pivots[i];
                }
            }
            columns[k][j] = if j < k { 0.0 } else { pivots[j] * scale };
        }
    }
    Some(from_columns(columns))
}

/// A solution of S x = b for a positive semidefinite S. Directions that S has only through rounding are left out, so
/// the caller must check the result.
pub(crate) fn solve_semidefinite<const N: usize>(s: &Matrix<N>, b: &Vector<N>) -> Vector<N> {
    let (mut rows, mut x) = (s.data.0, b.data.0[0]);
    let negligible = 1e-14 * (0..N).map(|i| rows[i][i]).sum::<f64>();
    let mut solved = [false; N];
    while let Some(k) = (0..N).filter(|&i| !solved[i]).max_by(|&i, &j| rows[i][i].total_cmp(&rows[j][j])) {
        if rows[k][k] <= negligible {
            break;
        }
        solved[k] = true;
        let (pivots, inverse) = (rows[k], 1.0 / rows[k][k]);
        for i in (0..N).filter(|&i| i != k) {
            let factor = rows[i][k] * inverse;
            x[i] -= factor * x[k];
            for (entry, pivot) in rows[i].iter_mut().zip(pivots) {
                *entry -= factor * pivot;
            }
        }
    }
    from_columns([std::array::from_fn(|i| if solved[i] { x[i] / rows[i][i] } else { 0.0 })])
}

#[inline(always)]
pub(crate) fn from_columns<const R: usize, const C: usize>(columns: [[f64; R]; C]) -> Matrix<R, C> {
    Matrix::from_array_storage(nalgebra::ArrayStorage(columns))
}
