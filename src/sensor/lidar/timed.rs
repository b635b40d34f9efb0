//! A scan on its way through the matcher, and back to its scanner's calibration.

use std::sync::Arc;

use super::matcher::Match;
use super::range_errors::RangeErrors;
use crate::belief::{Pose, Twist};
use crate::sensor::Sweep;

/// A corrected sweep, with its time and the odometry then.
#[derive(Debug, Clone)]
pub(crate) struct TimedSweep {
    pub(crate) time: f64,
    pub(crate) odometry: Pose,
    pub(super) velocity: Twist,
    pub(crate) sweep: Arc<Sweep>,
    /// While the order of the beams is open, the sweep corrected for the order of the list, and for its reverse.
    pub(super) in_both_orders: Option<Arc<[Sweep; 2]>>,
    pub(super) corrections: Corrections,
}

/// What a sweep has been corrected by.
#[derive(Debug, Clone, Copy)]
pub(super) struct Corrections {
    pub(super) mount: Pose,
    /// Seconds.
    pub(super) time_offset: f64,
    pub(super) ranges: RangeErrors,
}

/// A scan that fits the map near the filter's belief.
pub(crate) struct Tracked {
    pub(crate) scan: TimedSweep,
    pub(super) found: Match,
    pub(super) other_order: Option<OtherOrder>,
}

/// The match under the order of the beams that fits less well.
#[derive(Debug, Clone, Copy)]
pub(super) struct OtherOrder {
    pub(super) pose: Pose,
    /// How many more beams the order of the list explains than its reverse.
    pub(super) evidence: f64,
}
