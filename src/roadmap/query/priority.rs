//! The key of the searches' priority queues.

use std::cmp::Reverse;

/// A cost that is not negative, as a key under which a binary heap gives the cheapest first.
pub(super) fn ordered(cost: f64) -> Reverse<u64> {
    Reverse(cost.max(0.0).to_bits())
}
