//! When each source of repeating errors was last fused, and so how much of its next reading is news.

use crate::sensor::Source;

/// The sources that are remembered. Any other counts as fused when the oldest of these was.
const REMEMBERED: usize = 32;

/// Two clocks, s: the time, and the time that the robot has spent moving.
pub(super) type Clocks = [f64; 2];

#[derive(Debug, Clone, Copy)]
pub(super) struct Sources([(Option<u32>, Clocks); REMEMBERED]);

impl Default for Sources {
    fn default() -> Self {
        Self([(None, [f64::NEG_INFINITY; 2]); REMEMBERED])
    }
}

impl Sources {
    /// The share of a reading that is news, by each clock.
    pub(super) fn news(&self, source: Option<Source>, now: Clocks) -> [f64; 2] {
        let Some(source) = source.filter(|source| source.correlation_time > 0.0) else { return [1.0; 2] };
        let (_, then) = self.0[self.slot(source)];
        [0, 1].map(|clock| ((now[clock] - then[clock]) / source.correlation_time).clamp(0.0, 1.0))
    }

    pub(super) fn note(&mut self, source: Option<Source>, now: Clocks) {
        if let Some(source) = source {
            self.0[self.slot(source)] = (Some(source.id as u32), now);
        }
    }

    fn slot(&self, source: Source) -> usize {
        let oldest = || (0..REMEMBERED).min_by(|&a, &b| self.0[a].1[0].total_cmp(&self.0[b].1[0])).unwrap_or(0);
        self.0.iter().position(|(id, _)| *id == Some(source.id as u32)).unwrap_or_else(oldest)
    }
}
