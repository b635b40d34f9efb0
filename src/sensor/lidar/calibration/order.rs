//! Whether a driver lists its beams in their order in time, or against it.

/// The order is taken as known once it has explained this many beams more than the other, over all scans.
const DECISIVE: f64 = 30.0;
/// One scan counts for at most this many, so that a single poor match decides nothing.
const MOST_PER_SCAN: f64 = 12.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct BeamOrder {
    /// In beams. Positive where it favours the order of the list.
    evidence: f64,
}

impl BeamOrder {
    pub(super) fn new(known: Option<f64>) -> Self {
        Self { evidence: known.map_or(0.0, |order| order * DECISIVE) }
    }

    /// 1 for the order of the list, and −1 for its reverse.
    pub(super) fn known(&self) -> Option<f64> {
        (self.evidence.abs() >= DECISIVE).then(|| self.evidence.signum())
    }

    pub(super) fn add_evidence(&mut self, beams: f64) {
        if self.known().is_none() {
            self.evidence += beams.clamp(-MOST_PER_SCAN, MOST_PER_SCAN);
        }
    }
}
