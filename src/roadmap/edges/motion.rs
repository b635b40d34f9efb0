//! What is kept of a solved motion and its edges. Single precision halves a large roadmap.
//!
//! These types are part of the roadmap file: a change to one needs a new format version.

use serde::{Deserialize, Serialize};

use crate::belief::small::{congruent, plus};
use crate::belief::{Matrix, Vector, inverse_spd};

/// The most sides of a motion on which its narrowest point is noted.
pub(crate) const MAX_SIDES: usize = 8;

/// The mean's inputs from one place to another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trajectory {
    /// Step after step.
    pub(crate) inputs: Box<[f32]>,
    pub(crate) mean_cost: f64,
}

/// A mean trajectory between two places, and the edges along it.
#[derive(Debug, PartialEq)]
pub(crate) struct Motion {
    pub(crate) trajectory: Trajectory,
    pub(crate) summary: MotionSummary,
    /// In the order of the levels that they start from. One is solved; files of format 1 hold one for each level.
    pub(crate) edges: Box<[Edge]>,
}

/// One edge of the belief roadmap.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Edge {
    /// The level that it starts from. It serves every belief within that level's bounds.
    pub(crate) from_level: u8,
    /// The level that it ends on.
    pub(crate) level: u8,
    pub(crate) covariance_cost: f32,
    pub(crate) collision_probability: f32,
}

/// Enough of a motion to tell roughly what it does to any covariance, and what that risks.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MotionSummary {
    pub(crate) transfer: Transfer,
    pub(crate) bottlenecks: Box<[Bottleneck]>,
    /// The least speed on the way, as a share of the cruising speed. Setting off and stopping do not count.
    pub(crate) slowest: f32,
    /// Whether the mean keeps clear of obstacles between its steps too.
    pub(crate) is_clear: bool,
}

/// Where obstacles come nearest on one side of a motion.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bottleneck {
    pub(crate) side: u8,
    /// The unit direction to the obstacle.
    pub(crate) direction: [f32; 3],
    /// The free run that way, m.
    pub(crate) run: f32,
    /// The share of the motion that lies before it.
    pub(crate) share: f32,
    /// The seconds for which it is about as narrow.
    pub(crate) dwell: f32,
}

/// A matrix over (x, y, z, yaw), column by column.
type Packed = [[f32; 4]; 4];

/// A number with only so many bits after its leading one. The zeros that follow take no room in a file.
pub(super) fn rounded(value: f64, bits: u32) -> f32 {
    let dropped = f32::MANTISSA_DIGITS - 1 - bits;
    f32::from_bits(((value as f32).to_bits().saturating_add(1 << (dropped - 1))) >> dropped << dropped)
}

/// A linear map, to three digits.
pub(super) fn packed(matrix: &Matrix<4>) -> Packed {
    matrix.data.0.map(|column| column.map(|entry| rounded(entry, 11)))
}

/// A covariance or an information matrix. It keeps more digits, so that a thin one stays positive.
pub(super) fn packed_symmetric(matrix: &Matrix<4>) -> Packed {
    (matrix + matrix.transpose()).data.0.map(|column| column.map(|entry| rounded(0.5 * entry, 15)))
}

fn unpacked(matrix: &Packed) -> Matrix<4> {
    matrix.map(|column| column.map(f64::from)).into()
}

pub(super) fn unpacked_inputs<const U: usize>(inputs: &[f32]) -> Vec<Vector<U>> {
    inputs.chunks_exact(U).map(|input| Vector::from_fn(|row, _| input[row].into())).collect()
}

/// The whole motion as one step of a Kalman filter and of a controller, over the pose.
///
/// With the start's error P and spread Σ, all the measurements together leave P' = (P⁻¹ + J)⁻¹ of the start's error.
/// The motion then ends with the error A P' Aᵀ + C, and a spread of about Φ Σ Φᵀ + Ψ (P − P') Ψᵀ + D.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Transfer {
    /// J.
    pub(super) information: Packed,
    /// A.
    pub(super) error_map: Packed,
    /// C.
    pub(super) added_error: Packed,
    /// Φ.
    pub(super) spread_map: Packed,
    /// Ψ: open loop up to the first fix, and closed loop after it.
    pub(super) revealed_map: Packed,
    /// D.
    pub(super) added_spread: Packed,
}

impl Transfer {
    /// Its matrices, in the order of the fields.
    pub(crate) fn matrices(&self) -> [Packed; 6] {
        [self.information, self.error_map, self.added_error, self.spread_map, self.revealed_map, self.added_spread]
    }

    /// The inverse of [`Self::matrices`].
    pub(crate) fn of(matrices: [Packed; 6]) -> Self {
        let [information, error_map, added_error, spread_map, revealed_map, added_spread] = matrices;
        Self { information, error_map, added_error, spread_map, revealed_map, added_spread }
    }

    /// The error and the spread at the end.
    pub(crate) fn apply(&self, error: &Matrix<4>, spread: &Matrix<4>) -> Option<(Matrix<4>, Matrix<4>)> {
        // The axes that the robot lacks have no variance.
        let prior = plus(error, 1e-12, &Matrix::identity());
        let left = inverse_spd(&plus(&inverse_spd(&prior)?, 1.0, &unpacked(&self.information)))?;
        let revealed = congruent(&unpacked(&self.revealed_map), &plus(&prior, -1.0, &left));
        Some((
            congruent(&unpacked(&self.error_map), &left) + unpacked(&self.added_error),
            congruent(&unpacked(&self.spread_map), spread) + revealed + unpacked(&self.added_spread),
        ))
    }
}
