//! What it risks to set off from beside an obstacle.
//!
//! The robot is known not to touch it, so its belief is a Gaussian that is cut off at the obstacle. That has much
//! probability right at the cut, and the least slip takes some across. The barriers of [`risk`](super::risk) miss this,
//! as they take each run to keep its offset. By the reflection principle, about twice as many runs have crossed as
//! are across at any one time.

use crate::belief::tail;
use crate::roadmap::tuning::risk::REFLECTION;

/// The points of the quadrature, and the standard deviations to each side that they cover.
const QUADRATURE: (u8, f64) = (32, 4.0);

/// The hazard that slip adds, for an obstacle that was `before` standard deviations away at the start and is `now`
/// that many, where the offsets towards it then and now have the correlation `rho`.
pub(super) fn slip_hazard(before: f64, now: f64, rho: f64) -> f64 {
    let beyond = |sigmas: f64| if sigmas < 0.0 { 1.0 - tail(-sigmas) } else { tail(sigmas) };
    let (slip, cut, pitch) =
        ((1.0 - rho * rho).max(0.0).sqrt(), tail(before), 2.0 * QUADRATURE.1 / f64::from(QUADRATURE.0));
    let across = |point: u8| {
        let draw = pitch * (f64::from(point) + 0.5) - QUADRATURE.1;
        let density = (-0.5 * draw * draw).exp() / std::f64::consts::TAU.sqrt();
        (beyond((now - slip * draw) / rho) - cut).max(0.0) * density * pitch
    };
    let by_barriers = (tail(now) - tail(before / rho)).max(0.0);
    REFLECTION * ((0..QUADRATURE.0).map(across).sum::<f64>() - by_barriers).max(0.0) / (1.0 - cut)
}
