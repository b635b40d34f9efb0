//! When each source of correlated errors was last fused, and so what weight its next reading has.

use std::any::Any;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::sensor::{Fix, MAX_SOURCES};

/// Two clocks, s: the time, and the time that the robot has spent moving.
pub(super) type Clocks = [f64; 2];

/// The latest sources, each by its key. Any other counts as fused when the oldest of these was.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sources([(u64, Clocks); MAX_SOURCES]);

impl Default for Sources {
    fn default() -> Self {
        Self([(0, [f64::NEG_INFINITY; 2]); MAX_SOURCES])
    }
}

impl Sources {
    /// The weight of one part of a fix, by each clock: the share of its correlation time since its source was last
    /// fused.
    pub(super) fn weights(&self, fix: &dyn Fix, part: usize, now: Clocks) -> [f64; 2] {
        let Some(source) = fix.source(part).filter(|source| source.correlation_time > 0.0) else { return [1.0; 2] };
        let (_, then) = self.0[self.slot(key(fix, source.id))];
        [0, 1].map(|clock| ((now[clock] - then[clock]) / source.correlation_time).clamp(0.0, 1.0))
    }

    pub(super) fn note(&mut self, fix: &dyn Fix, part: usize, now: Clocks) {
        if let Some(key) = fix.source(part).map(|source| key(fix, source.id)) {
            self.0[self.slot(key)] = (key, now);
        }
    }

    fn slot(&self, key: u64) -> usize {
        let oldest = || (0..MAX_SOURCES).min_by(|&a, &b| self.0[a].1[0].total_cmp(&self.0[b].1[0])).unwrap_or(0);
        self.0.iter().position(|entry| entry.0 == key).unwrap_or_else(oldest)
    }
}

/// Each sensor numbers its own sources, so the type of the fix is part of the key.
fn key(fix: &dyn Any, id: usize) -> u64 {
    FxBuildHasher.hash_one((fix.type_id(), id))
}
