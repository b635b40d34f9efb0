//! A quick proof that a bound costs too much: that holding the spread in just one direction v already does.
//!
//! On the ray Λ = λ v vᵀ the dual function (see [`super::terms`]) has one unknown. With t_k = vᵀ T_k v, m_k = vᵀ M_k v
//! and f = vᵀ F v, it is g(λ) = Σ_k λ t_k / (1 + λ m_k) − λ f.

use simba::simd::{SimdComplexField, SimdValue};

use super::lanes::{Lanes, ZERO};
use super::terms::Terms;
use crate::belief::small::{from_columns, inner, plus, times};
use crate::belief::{Matrix, Vector, inverse_spd};

/// Whether some g(λ) is found above `budget`, the most that the bound may add to the objective. `room` is F, `plain` is
/// the spread that plain LQR ends with, and `gramian` is M_0.
#[inline(always)]
pub(super) fn exceeds<const N: usize>(terms: &Terms<N>, [room, plain, gramian]: [&Matrix<N>; 3], budget: f64) -> bool {
    // The likeliest direction has the most spread for its room plus what the budget can remove.
    let Some(metric) = inverse_spd(&plus(room, 4.0 * budget, gramian)) else { return false };
    let direction = leading_direction(&times(&metric, plain));
    climbs_past(&terms.along(&direction), inner(&direction, &times(room, &direction)), budget)
}

/// Roughly the eigenvector of the largest eigenvalue, at any length.
#[inline(always)]
fn leading_direction<const N: usize>(matrix: &Matrix<N>) -> Vector<N> {
    let mut power = matrix / matrix.trace();
    for _ in 0..3 {
        power = times(&power, &power);
    }
    let columns = power.data.0;
    let largest = (0..N).fold(0, |best, j| if columns[j][j] > columns[best][best] { j } else { best });
    from_columns([columns[largest]])
}

/// Climbs g from λ = 0. Its top is where the spread Σ_k t_k / (1 + λ m_k)² equals f. The spread to the power −1/2 is
/// nearly linear in λ, so Newton's method on that needs only a few steps.
fn climbs_past(terms: &[(Lanes, Lanes)], room: f64, budget: f64) -> bool {
    let mut price = 0.0;
    for _ in 0..5 {
        let (mut value, mut spread, mut slope) = (ZERO, ZERO, ZERO);
        for &(left, reach) in terms {
            let kept = (Lanes::splat(1.0) + Lanes::splat(price) * reach).simd_recip();
            value += left * kept;
            spread += left * kept * kept;
            slope += left * kept * kept * kept * reach;
        }
        if price * (value.simd_horizontal_sum() - room) > budget {
            return true;
        }
        let spread = spread.simd_horizontal_sum();
        if spread <= room {
            return false;
        }
        // Where no input acts, the slope is zero or rounding, and a step to infinity would prove nothing.
        price +=
            (spread * ((spread / room).sqrt() - 1.0) / slope.simd_horizontal_sum().abs()).min(100.0 * budget / room);
    }
    false
}
