//! Logging through ROS, throttled where input can cause it.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use r2r::rcl_interfaces::msg::Log as Entry;
use r2r::{Publisher, QosProfile};

use super::convert::{stamp, text, wall_time};

/// A node's logger.
#[derive(Clone)]
pub(super) struct Log {
    name: String,
    /// r2r publishes no `/rosout` itself. The lock only makes the publisher `Sync`.
    rosout: Option<Arc<Mutex<Publisher<Entry>>>>,
}

impl Log {
    pub(super) fn new(node: &mut r2r::Node) -> r2r::Result<Self> {
        let qos = QosProfile::default().keep_last(1000).transient_local().lifespan(Duration::from_secs(10));
        let is_wanted = !std::env::args_os().any(|argument| argument == "--disable-rosout-logs");
        let rosout = is_wanted.then(|| node.create_publisher("/rosout", qos)).transpose()?;
        Ok(Self { name: node.logger().into(), rosout: rosout.map(|publisher| Arc::new(publisher.into())) })
    }

    pub(super) fn info(&self, message: impl Display) {
        r2r::log_info!(&self.name, "{}", self.published(Entry::INFO as u8, message));
    }

    pub(super) fn warn(&self, message: impl Display) {
        r2r::log_warn!(&self.name, "{}", self.published(Entry::WARN as u8, message));
    }

    pub(super) fn error(&self, message: impl Display) {
        r2r::log_error!(&self.name, "{}", self.published(Entry::ERROR as u8, message));
    }

    fn published(&self, level: u8, message: impl Display) -> String {
        let entry =
            Entry { stamp: stamp(wall_time()), level, name: self.name.clone(), msg: text(message), ..Entry::default() };
        if let Some(Ok(publisher)) = self.rosout.as_ref().map(|rosout| rosout.lock()) {
            let _ = publisher.publish(&entry);
        }
        entry.msg
    }
}

/// Warnings about dropped messages: at most one per topic in each quiet period.
pub(super) struct Drops {
    log: Log,
    count: u64,
    warned: HashMap<String, (Instant, String)>,
}

impl Drops {
    const QUIET_PERIOD: Duration = Duration::from_secs(5);

    pub(super) fn new(log: Log) -> Self {
        Self { log, count: 0, warned: HashMap::new() }
    }

    /// The value, or else a note that the topic's message was dropped.
    pub(super) fn accept<T>(&mut self, topic: &str, result: Result<T, impl Display>) -> Option<T> {
        let reason = match result {
            Ok(value) => return Some(value),
            Err(reason) => reason,
        };
        self.count += 1;
        if self.warned.get(topic).is_none_or(|(at, _)| at.elapsed() >= Self::QUIET_PERIOD) {
            let warning = format!("dropped input on `{topic}`: {reason}");
            self.log.warn(&warning);
            self.warned.insert(topic.into(), (Instant::now(), warning));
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
