//! What is kept of a solved motion and its edges. Single precision halves a large roadmap.
//!
//! These types are part of the roadmap file: a change to one needs a new format version.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::belief::small::{congruent, plus};
use crate::belief::{Matrix, Vector, inverse_spd};
use crate::roadmap::profile::LEVELS;

/// The most sides of a motion on which its narrowest point is noted.
pub(crate) const MAX_SIDES: usize = 8;

/// A mean trajectory between two places, and the edges along it.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Motion {
    /// Step after step.
    pub(crate) inputs: Box<[f32]>,
    pub(crate) mean_cost: f64,
    pub(crate) outline: Outline,
    /// By the level that they start from. Each is solved when it is first needed, and `None` if it was refused.
    #[serde(with = "lazy")]
    pub(crate) edges: [OnceLock<Option<Edge>>; LEVELS],
}

/// One edge of the belief roadmap.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Edge {
    /// The level that it ends on.
    pub(crate) level: u8,
    pub(crate) covariance_cost: f32,
    pub(crate) collision_probability: f32,
}

/// Enough of a motion to tell roughly what it does to any covariance, and what that risks.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub(crate) transfer: Transfer,
    pub(crate) pinches: Box<[Pinch]>,
    /// The least speed on the way, as a share of the cruising speed. Setting off and stopping do not count.
    pub(crate) slowest: f32,
    /// Whether the mean keeps clear of obstacles between its steps too.
    pub(crate) is_clear: bool,
}

/// Where obstacles come nearest on one side of a motion.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pinch {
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

pub(super) fn packed(matrix: &Matrix<4>) -> Packed {
    matrix.data.0.map(|column| column.map(|entry| entry as f32))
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

impl Motion {
    pub(super) fn new(inputs: Box<[f32]>, mean_cost: f64, outline: Outline) -> Self {
        Self { inputs, mean_cost, outline, edges: Default::default() }
    }

    /// The edges that are solved and were not refused, each with the level that it starts from.
    pub(crate) fn solved_edges(&self) -> impl Iterator<Item = (usize, Edge)> {
        self.edges.iter().enumerate().filter_map(|(level, edge)| Some((level, (*edge.get()?)?)))
    }
}

/// Stores each edge as whether it is solved, and if so its result.
mod lazy {
    use serde::{Deserializer, Serializer};

    use super::*;

    type Edges = [OnceLock<Option<Edge>>; LEVELS];

    pub(super) fn serialize<S: Serializer>(edges: &Edges, serializer: S) -> Result<S::Ok, S::Error> {
        edges.each_ref().map(OnceLock::get).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Edges, D::Error> {
        let stored = <[Option<Option<Edge>>; LEVELS]>::deserialize(deserializer)?;
        Ok(stored.map(|edge| edge.map_or_else(OnceLock::new, OnceLock::from)))
    }
}
