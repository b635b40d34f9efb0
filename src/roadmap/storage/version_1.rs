//! Reads format version 1: the whole roadmap in postcard's encoding, with an edge for each level.

use std::sync::Arc;

use serde::Deserialize;

use super::stored::Stored;
use crate::roadmap::edges::{Edge, Motion, MotionSummary, Trajectory};

#[derive(Deserialize)]
struct MotionV1 {
    trajectory: Trajectory,
    summary: MotionSummary,
    /// By the level that they start from: whether each is solved, and if so whether it was accepted.
    edges: [Option<Option<EdgeV1>>; 7],
}

#[derive(Deserialize)]
struct EdgeV1 {
    level: u8,
    covariance_cost: f32,
    collision_probability: f32,
}

pub(super) fn decode(bytes: &[u8]) -> Option<Stored> {
    let stored: Stored<MotionV1> = postcard::from_bytes(bytes).ok()?;
    Some(stored.map(|MotionV1 { trajectory, summary, edges }| {
        let is_whole = edges.iter().all(Option::is_some);
        let edge = |(edge, from_level): (Option<Option<EdgeV1>>, u8)| {
            let EdgeV1 { level, covariance_cost, collision_probability } = edge??;
            Some(Edge { from_level, level, covariance_cost, collision_probability })
        };
        let edges: Box<[Edge]> = edges.into_iter().zip(0..).filter_map(edge).collect();
        // A motion that was saved before any of its edges was found is solved again when it is needed.
        (is_whole || !edges.is_empty()).then(|| Arc::new(Motion { trajectory, summary, edges }))
    }))
}
