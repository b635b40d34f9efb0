//! A message as a bag holds it, whichever the file format.

use std::io::{self, Read};

/// The longest record, and the most that a compressed message may unpack to, in bytes.
pub(super) const MAX_RECORD: usize = 256 << 20;
pub(super) const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

/// How the reading of a file ended. An error is the damage at which it stopped.
pub(super) type ReadOutcome = Result<(), Box<dyn std::error::Error>>;

/// Why a file gives no message at all.
pub(super) enum Unreadable {
    CutOff(String),
    Refused(String),
}

impl From<io::Error> for Unreadable {
    fn from(error: io::Error) -> Self {
        Self::Refused(format!("cannot be read: {error}"))
    }
}

/// A topic, and its type as in `nav_msgs/msg/Odometry`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Topic {
    pub(super) name: String,
    pub(super) kind: String,
}

/// One message, still serialised.
pub(super) struct RawMessage<'a> {
    pub(super) topic: &'a Topic,
    /// When it was recorded, s.
    pub(super) time: f64,
    pub(super) data: &'a [u8],
}

impl RawMessage<'_> {
    /// Its bytes. rosbag2 can compress each message by itself.
    pub(super) fn bytes(&self) -> Option<Vec<u8>> {
        if !self.data.starts_with(ZSTD_MAGIC) {
            return Some(self.data.to_vec());
        }
        let mut bytes = Vec::new();
        zstd::Decoder::new(self.data).ok()?.take(MAX_RECORD as u64).read_to_end(&mut bytes).ok()?;
        Some(bytes)
    }
}
