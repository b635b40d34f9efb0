//! Small symmetric matrices of fixed size.
//!
//! nalgebra's decompositions loop over run-time views. At these sizes, loops that the compiler can unroll are
//! several times as fast, and they sit in every step of every edge.

/// A column of `N` numbers.
pub type Vector<const N: usize> = nalgebra::SVector<f64, N>;

/// A matrix of `R` rows and `C` columns, square by default.
pub type Matrix<const R: usize, const C: usize = R> = nalgebra::SMatrix<f64, R, C>;

/// Removes the asymmetry that rounding leaves.
#[inline(always)]
pub(crate) fn symmetric<const N: usize>(matrix: &Matrix<N>) -> Matrix<N> {
    (matrix + matrix.transpose()) * 0.5
}

/// The inverse of a symmetric matrix, or `None` unless it is positive definite.
#[inline(always)]
pub(crate) fn inverse_spd<const N: usize>(matrix: &Matrix<N>) -> Option<Matrix<N>> {
    let mut lower = matrix.data.0;
    // Left as a loop this stays one, and each pass then waits for the last one's stores.
    let mut is_positive = sweep(&mut lower, 0) & sweep(&mut lower, 1) & sweep(&mut lower, 2);
    is_positive &= sweep(&mut lower, 3) & sweep(&mut lower, 4) & sweep(&mut lower, 5);
    for k in 6..N {
        is_positive &= sweep(&mut lower, k);
    }
    let mut inverse = lower;
    for (j, column) in inverse.iter_mut().enumerate() {
        for (i, entry) in column.iter_mut().enumerate() {
            *entry = -lower[i.min(j)][i.max(j)];
        }
    }
    is_positive.then(|| Matrix::from(inverse))
}

/// The symmetric sweep operator on a lower triangle. Sweeping every index leaves the negated inverse.
///
/// Returns whether the pivot was positive.
#[inline(always)]
fn sweep<const N: usize>(lower: &mut [[f64; N]; N], k: usize) -> bool {
    if k >= N {
        return true;
    }
    let mut pivots = [0.0; N];
    for (i, entry) in pivots.iter_mut().enumerate() {
        *entry = lower[i.min(k)][i.max(k)];
    }
    let scale = 1.0 / pivots[k];
    for j in 0..N {
        let factor = pivots[j] * scale;
        for i in 0..N {
            if i >= j {
                lower[j][i] -= factor * pivots[i];
            }
        }
    }
    for (i, entry) in pivots.iter().enumerate() {
        lower[i.min(k)][i.max(k)] = if i == k { -scale } else { entry * scale };
    }
    pivots[k] > 0.0 && pivots[k] < f64::INFINITY
}

/// Whether `inner ⪯ outer`, allowing for rounding.
#[inline(always)]
pub(crate) fn fits_within<const N: usize>(inner: &Matrix<N>, outer: &Matrix<N>) -> bool {
    let mut columns = (outer * (1.0 + 1e-9) - inner).data.0;
    for k in 0..N {
        let pivots = columns[k];
        if pivots[k] <= 0.0 || pivots[k].is_nan() {
            return false;
        }
        for j in k + 1..N {
            let factor = pivots[j] / pivots[k];
            for (entry, step) in columns[j].iter_mut().zip(pivots) {
                *entry -= factor * step;
            }
        }
    }
    true
}

/// The lower triangular `L` with `L Lᵀ` equal to a positive semidefinite matrix.
#[inline]
pub(crate) fn square_root<const N: usize>(matrix: &Matrix<N>) -> Matrix<N> {
    let mut root = Matrix::<N>::zeros();
    for column in 0..N {
        let rest = |root: &Matrix<N>, row: usize| {
            matrix[(row, column)] - (0..column).map(|k| root[(row, k)] * root[(column, k)]).sum::<f64>()
        };
        let pivot = rest(&root, column);
        if pivot > 1e-12 * matrix[(column, column)] && pivot > 0.0 {
            for row in column..N {
                root[(row, column)] = rest(&root, row) / pivot.sqrt();
            }
        }
    }
    root
}

/// The probability that a standard normal variable exceeds `sigmas`.
#[inline]
pub(crate) fn tail(sigmas: f64) -> f64 {
    0.5 * libm::erfc(sigmas * std::f64::consts::FRAC_1_SQRT_2)
}

/// The inverse of [`tail`], by Newton's method on its logarithm. It is at least 1.
pub(crate) fn tail_sigmas(probability: f64) -> f64 {
    let wanted = probability.clamp(1e-15, tail(1.0)).ln();
    (0..4).fold((-2.0 * wanted).sqrt(), |sigmas, _| {
        let density = (-0.5 * sigmas * sigmas).exp() / std::f64::consts::TAU.sqrt();
        sigmas + (tail(sigmas).ln() - wanted) * tail(sigmas) / density
    })
}

/// The Jacobian of a function, by central differences.
pub(crate) fn slopes<const R: usize, const C: usize>(
    at: &Vector<C>,
    function: impl Fn(&Vector<C>) -> Vector<R>,
) -> Matrix<R, C> {
    const NUDGE: f64 = 1e-5;
    let mut jacobian = Matrix::<R, C>::zeros();
    for column in 0..C {
        let mut nudge = Vector::<C>::zeros();
        nudge[column] = NUDGE;
        jacobian.set_column(column, &((function(&(at + nudge)) - function(&(at - nudge))) / (2.0 * NUDGE)));
    }
    jacobian
}
