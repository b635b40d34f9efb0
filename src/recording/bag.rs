//! Streams the messages of MCAP files, in the order in which they were written.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::Report;
use crate::Error;

/// The longest record, and the most that a compressed message may unpack to, in bytes.
const MAX_RECORD: usize = 256 << 20;
/// What is read from the file at once, in bytes.
const BLOCK: usize = 1 << 16;
const MCAP_MAGIC: &[u8] = b"\x89MCAP";
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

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
    data: &'a [u8],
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

/// The files of one recording, in order.
pub(super) struct Bag {
    pub(super) path: PathBuf,
    files: Vec<PathBuf>,
}

impl Bag {
    /// An MCAP file, or a folder of them, each perhaps compressed whole.
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let folder = if path.ends_with("metadata.yaml") { path.with_file_name(".") } else { path.into() };
        if !folder.is_dir() {
            return Ok(Self { path: path.into(), files: vec![path.into()] });
        }
        let entries = fs::read_dir(&folder).map_err(|error| Error::file(path, error))?;
        let all = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
        let is_named = |file: &PathBuf, ending: &str| file.to_string_lossy().ends_with(ending);
        // Playing a compressed bag leaves the unpacked file beside the packed one.
        let is_wanted = |file: &&PathBuf| {
            is_named(file, ".mcap") || (is_named(file, ".mcap.zstd") && !all.contains(&file.with_extension("")))
        };
        let mut files = Vec::from_iter(all.iter().filter(is_wanted).cloned());
        if files.is_empty() {
            let is_sqlite = all.iter().any(|file| is_named(file, ".db3") || is_named(file, ".db3.zstd"));
            return Err(Error::file(path, if is_sqlite { SQLITE } else { "holds no .mcap file" }));
        }
        // rosbag2 numbers its files without leading zeros.
        files.sort_by_key(|file| (file.to_string_lossy().trim_end_matches(".zstd").len(), file.clone()));
        Ok(Self { path: path.into(), files })
    }

    /// Shows `visit` every message. Returns a warning for each file that is cut off or damaged.
    pub(super) fn read(&self, report: Report, visit: &mut dyn FnMut(RawMessage)) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        for (index, path) in self.files.iter().enumerate() {
            let unreadable = |error| Error::file(path, format!("cannot be read: {error}"));
            let file = File::open(path).map_err(unreadable)?;
            let length = file.metadata().map_err(unreadable)?.len().max(1) as f64;
            let mut buffered = BufReader::with_capacity(BLOCK, &file);
            let head = buffered.fill_buf().map_err(unreadable)?;
            let mut source: Box<dyn Read> = if head.starts_with(ZSTD_MAGIC) {
                Box::new(zstd::Decoder::with_buffer(buffered).map_err(unreadable)?)
            } else if head.starts_with(MCAP_MAGIC) || (index > 0 && MCAP_MAGIC.starts_with(head)) {
                Box::new(buffered)
            } else {
                return Err(Error::file(
                    path,
                    if head.starts_with(b"SQLite") { SQLITE } else { "is not an MCAP file" },
                ));
            };
            let mut count = 0u64;
            let outcome = read_records(&mut *source, &mut |entry| {
                visit(entry);
                count += 1;
                if count.is_multiple_of(1024) {
                    let done = (&file).stream_position().unwrap_or(0) as f64 / length;
                    report((index as f64 + done) / self.files.len() as f64);
                }
            });
            warnings.extend(outcome.err().map(|cause| {
                format!("{}: is cut off or damaged after {count} messages, which are used ({cause})", path.display())
            }));
        }
        Ok(warnings)
    }
}

const SQLITE: &str = "is an SQLite bag; make an MCAP one of it with `ros2 bag convert`";

fn read_records(source: &mut dyn Read, visit: &mut dyn FnMut(RawMessage)) -> Result<(), Box<dyn std::error::Error>> {
    let mut reader =
        LinearReader::new_with_options(LinearReaderOptions::default().with_record_length_limit(MAX_RECORD));
    let (mut kinds, mut topics) = (HashMap::new(), HashMap::new());
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(wanted) => {
                let read = source.read(reader.insert(wanted.min(BLOCK)))?;
                reader.notify_read(read);
            }
            LinearReadEvent::Record { opcode, data } => match mcap::parse_record(opcode, data)? {
                Record::Schema { header, .. } => drop(kinds.insert(header.id, header.name)),
                Record::Channel(channel) => {
                    let kind = kinds.get(&channel.schema_id).filter(|_| channel.message_encoding == "cdr");
                    let kind = kind.cloned().unwrap_or(channel.message_encoding);
                    topics.insert(channel.id, Topic { name: channel.topic, kind });
                }
                Record::Message { header, data } => {
                    if let Some(topic) = topics.get(&header.channel_id) {
                        visit(RawMessage { topic, time: header.log_time as f64 * 1e-9, data: &data });
                    }
                }
                _ => {}
            },
        }
    }
    Ok(())
}
