//! Logging through ROS, throttled where input can cause it.

use std::collections::HashMap;
use std::fmt::Display;
use std::time::{Duration, Instant};

use super::convert::text;

/// A node's logger.
#[derive(Clone)]
pub(super) struct Log(pub(super) String);

impl Log {
    pub(super) fn info(&self, message: impl Display) {
        r2r::log_info!(&self.0, "{}", text(message));
    }

    pub(super) fn warn(&self, message: impl Display) {
        r2r::log_warn!(&self.0, "{}", text(message));
    }

    pub(super) fn error(&self, message: impl Display) {
        r2r::log_error!(&self.0, "{}", text(message));
    }
}

/// Warnings about dropped messages: at most one per topic in each quiet period.
pub(super) struct Drops {
    log: Log,
    count: u64,
    warned: HashMap<&'static str, (Instant, String)>,
}

impl Drops {
    const QUIET_PERIOD: Duration = Duration::from_secs(5);

    pub(super) fn new(log: Log) -> Self {
        Self { log, count: 0, warned: HashMap::new() }
    }

    /// The value, or else a note that the topic's message was dropped.
    pub(super) fn accept<T>(&mut self, topic: &'static str, result: Result<T, impl Display>) -> Option<T> {
        let reason = match result {
            Ok(value) => return Some(value),
            Err(reason) => reason,
        };
        self.count += 1;
        if self.warned.get(topic).is_none_or(|(at, _)| at.elapsed() >= Self::QUIET_PERIOD) {
            let warning = format!("dropped input on `{topic}`: {reason}");
            self.log.warn(&warning);
            self.warned.insert(topic, (Instant::now(), warning));
        }
        None
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    /// The last warning, while it is fresh.
    pub(super) fn recent(&self) -> Option<&str> {
        let (at, warning) = self.warned.values().max_by_key(|(at, _)| *at)?;
        (at.elapsed() < 2 * Self::QUIET_PERIOD).then_some(warning)
    }
}
