//! When a query must stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// Stops a query from another thread. Clones share one flag.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cancel(Arc<AtomicBool>);

impl Cancel {
    #[cfg(any(test, feature = "ros"))]
    pub(crate) fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

/// By default it never passes.
#[derive(Debug, Clone, Default)]
pub(crate) struct Deadline {
    pub(crate) at: Option<Instant>,
    pub(crate) cancel: Option<Cancel>,
}

impl Deadline {
    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|cancel| cancel.0.load(Relaxed))
    }

    /// Once true, it stays true. So work that was cut short is known by asking afterwards.
    pub(crate) fn has_passed(&self) -> bool {
        self.is_cancelled() || self.at.is_some_and(|at| Instant::now() >= at)
    }
}
