//! What every format version holds.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::roadmap::edges::Motion;

/// A roadmap whose motions are kept as `M`.
#[derive(Serialize, Deserialize)]
pub(super) struct Stored<M = Arc<Motion>> {
    /// The robot's number of inputs.
    pub(super) inputs: u32,
    /// The ids of a user's own nodes, each as JSON, or none.
    pub(super) ids: Vec<String>,
    pub(super) sites: Vec<[f64; 3]>,
    pub(super) links: Vec<[u32; 2]>,
    pub(super) motions: Vec<StoredMotion<M>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredMotion<M = Arc<Motion>> {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) steps: Option<u32>,
    /// Whether it is solved, and if so whether it was accepted.
    pub(super) motion: Option<Option<M>>,
}

impl<M> Stored<M> {
    /// The same roadmap with each accepted motion converted, in order. One that gives `None` counts as not solved.
    pub(super) fn map<T>(self, mut convert: impl FnMut(M) -> Option<T>) -> Stored<T> {
        let Self { inputs, ids, sites, links, motions } = self;
        let motion = |StoredMotion { from, to, steps, motion }: StoredMotion<M>| {
            let motion = motion.and_then(|solved| solved.map_or(Some(None), |motion| convert(motion).map(Some)));
            StoredMotion { from, to, steps, motion }
        };
        Stored { inputs, ids, sites, links, motions: motions.into_iter().map(motion).collect() }
    }
}
