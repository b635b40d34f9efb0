//! The files of a recording, each read in the format that its content shows.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use super::Report;
use super::mcap_file::{self, BLOCK};
use super::raw::{RawMessage, ReadOutcome, Unreadable, ZSTD_MAGIC};
use super::sqlite_file::{self, Database};
use crate::Error;

const ROS_1_MAGIC: &[u8] = b"#ROSBAG";
/// The endings of a bag's files. A folder that has both kinds is read as the first.
const ENDINGS: [&str; 2] = [".mcap", ".db3"];
/// Progress is reported once in so many messages.
const REPORT_INTERVAL: u64 = 1024;

/// The files of one recording, in order.
pub(super) struct Bag {
    pub(super) path: PathBuf,
    files: Vec<PathBuf>,
}

impl Bag {
    /// An MCAP or SQLite file, or a folder of them, each perhaps compressed whole.
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let folder = if path.ends_with("metadata.yaml") { path.with_file_name(".") } else { path.into() };
        if !folder.is_dir() {
            return Ok(Self { path: path.into(), files: vec![path.into()] });
        }
        let entries = fs::read_dir(&folder).map_err(|error| Error::file(path, error))?;
        let all = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
        let unpacked_name = |file: &PathBuf| file.to_string_lossy().trim_end_matches(".zstd").to_owned();
        // Playing a compressed bag leaves the unpacked file beside the packed one.
        let is_copy =
            |file: &PathBuf| file.extension() == Some("zstd".as_ref()) && all.contains(&file.with_extension(""));
        let named = |ending: &str| {
            Vec::from_iter(all.iter().filter(|file| unpacked_name(file).ends_with(ending) && !is_copy(file)).cloned())
        };
        let Some(mut files) = ENDINGS.map(named).into_iter().find(|files| !files.is_empty()) else {
            return Err(match named(".bag").first() {
                Some(file) => Error::file(file, ros_1_advice(file)),
                None => Error::file(path, "holds no .mcap or .db3 file"),
            });
        };
        // rosbag2 numbers its files without leading zeros.
        files.sort_by_key(|file| (unpacked_name(file).len(), file.clone()));
        Ok(Self { path: path.into(), files })
    }

    /// Shows `visit` every message. Returns a warning for each file that is cut off or damaged.
    pub(super) fn read(&self, report: Report, visit: &mut dyn FnMut(RawMessage)) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        for (index, path) in self.files.iter().enumerate() {
            let mut count = 0u64;
            let outcome = read_file(path, &mut |message, share| {
                visit(message);
                count += 1;
                if count.is_multiple_of(REPORT_INTERVAL) {
                    report((index as f64 + share()) / self.files.len() as f64);
                }
            });
            let damage = match outcome {
                Ok(read) => read.err().map(|cause| cause.to_string()),
                // A recorder that is killed as it begins a new file leaves that one without a message.
                Err(Unreadable::CutOff(cause)) if index > 0 => Some(cause),
                Err(Unreadable::CutOff(cause) | Unreadable::Refused(cause)) => return Err(Error::file(path, cause)),
            };
            warnings.extend(damage.map(|cause| {
                format!("{}: is cut off or damaged after {count} messages, which are used ({cause})", path.display())
            }));
        }
        Ok(warnings)
    }
}

/// Takes a message, and a way to ask what share of its file has been read.
type Visitor<'a> = &'a mut dyn FnMut(RawMessage, &dyn Fn() -> f64);

fn read_file(path: &Path, visit: Visitor) -> Result<ReadOutcome, Unreadable> {
    let file = File::open(path)?;
    let length = file.metadata()?.len().max(1) as f64;
    let mut buffered = BufReader::with_capacity(BLOCK, &file);
    let is_packed = buffered.fill_buf()?.starts_with(ZSTD_MAGIC);
    let mut source: Box<dyn Read> =
        if is_packed { Box::new(zstd::Decoder::with_buffer(buffered)?) } else { Box::new(buffered) };
    let mut head = Vec::new();
    // Damage shows in a head that is too short.
    let _ = source.by_ref().take(sqlite_file::MAGIC.len() as u64).read_to_end(&mut head);
    let mut source = head.chain(source);
    let head = *source.get_ref().0;

    if head.starts_with(mcap_file::MAGIC) {
        let share = || (&file).stream_position().unwrap_or(0) as f64 / length;
        Ok(mcap_file::read(&mut source, &mut |message| visit(message, &share)))
    } else if head == sqlite_file::MAGIC && is_packed {
        // SQLite reads a file in any order, so it cannot take a stream.
        let no_room = |error| Unreadable::Refused(format!("cannot be unpacked in TMPDIR: {error}"));
        let folder = tempfile::tempdir().map_err(no_room)?;
        let unpacked = folder.path().join("unpacked.db3");
        match io::copy(&mut source, &mut File::create(&unpacked).map_err(no_room)?) {
            Err(error) if error.kind() == ErrorKind::StorageFull => Err(no_room(error)),
            copied => Ok(read_database(&unpacked, visit)?.and(copied.map(drop).map_err(Into::into))),
        }
    } else if head == sqlite_file::MAGIC {
        read_database(path, visit)
    } else if head.starts_with(ROS_1_MAGIC) {
        Err(Unreadable::Refused(ros_1_advice(path)))
    } else if mcap_file::MAGIC.starts_with(head) || sqlite_file::MAGIC.starts_with(head) {
        Err(Unreadable::CutOff("is empty, or cut off before its first message".into()))
    } else {
        Err(Unreadable::Refused("is not an MCAP file or an SQLite bag".into()))
    }
}

fn read_database(path: &Path, visit: Visitor) -> Result<ReadOutcome, Unreadable> {
    Ok(Database::open(path)?.read(&mut |message, share| visit(message, &|| share)))
}

fn ros_1_advice(path: &Path) -> String {
    format!(
        "is a ROS 1 bag; convert it with `rosbags-convert --src {} --dst FOLDER`, from `pip install rosbags`",
        path.display()
    )
}
