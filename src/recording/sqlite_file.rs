//! Streams the messages of a rosbag2 SQLite database, in the order in which they were written. It never writes to it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::raw::{RawMessage, ReadOutcome, Topic, Unreadable};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
/// How long another program's lock is waited for.
const LOCK_PATIENCE: Duration = Duration::from_millis(500);

/// What the first bytes of a database say, at the offsets of SQLite's file format.
struct FileHeader {
    uses_write_ahead_log: bool,
    /// The length that the file had when it was last written, in bytes.
    length: u64,
}

impl FileHeader {
    fn read(path: &Path) -> Option<Self> {
        let mut bytes = [0; 32];
        File::open(path).ok()?.read_exact(&mut bytes).ok()?;
        let page_size = match u16::from_be_bytes([bytes[16], bytes[17]]) {
            1 => 1 << 16,
            size => u64::from(size),
        };
        let pages = u32::from_be_bytes([bytes[28], bytes[29], bytes[30], bytes[31]]);
        Some(Self { uses_write_ahead_log: bytes[18] == 2, length: page_size * u64::from(pages) })
    }
}

pub(super) struct Database {
    connection: Connection,
    topics: HashMap<i64, Topic>,
    /// Bytes that the file has lost at its end.
    missing: u64,
}

impl Database {
    pub(super) fn open(path: &Path) -> Result<Self, Unreadable> {
        let header = FileHeader::read(path).ok_or(Unreadable::CutOff("is cut off before its first message".into()))?;
        // SQLite keeps its log beside the file that a link leads to.
        let path = &fs::canonicalize(path)?;
        let length = |path: &Path| fs::metadata(path).map_or(0, |file| file.len());
        // A recorder that was killed leaves its newest messages in the log.
        let has_log = header.uses_write_ahead_log && length(&log_of(path)) > 0;
        let missing = if has_log { 0 } else { header.length.saturating_sub(length(path)) };
        let explain = |error: rusqlite::Error| match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                Unreadable::Refused("is locked by another program; stop the recording or close that program".into())
            }
            _ if missing > 0 => Unreadable::CutOff(format!("is cut off: its last {missing} bytes are missing")),
            _ => Unreadable::CutOff(format!("is a damaged SQLite database ({error})")),
        };
        if !header.uses_write_ahead_log {
            look_for_lock(path).map_err(explain)?;
        }
        // An immutable file is read without a lock, which would fail a recorder's next write, and without side files.
        let connection = connect(path, if has_log { "mode=ro" } else { "immutable=1" }).map_err(explain)?;
        if !is_rosbag(&connection).map_err(explain)? {
            let foreign = "is an SQLite database, but no ROS 2 bag: it lacks rosbag2's `topics` and `messages`";
            let cut_off = || Unreadable::CutOff("is cut off before its first message".into());
            return Err(if missing > 0 { cut_off() } else { Unreadable::Refused(foreign.into()) });
        }
        Ok(Self { topics: topics(&connection).map_err(explain)?, connection, missing })
    }

    /// Shows `visit` each message, with the share of the file that lies before it.
    pub(super) fn read(&self, visit: &mut dyn FnMut(RawMessage, f64)) -> ReadOutcome {
        let outcome = self.read_rows(visit);
        if self.missing > 0 { Err(format!("its last {} bytes are missing", self.missing).into()) } else { outcome }
    }

    fn read_rows(&self, visit: &mut dyn FnMut(RawMessage, f64)) -> ReadOutcome {
        let last = self.connection.query_row("SELECT max(rowid) FROM messages", [], |row| row.get::<_, f64>(0));
        let last = last.unwrap_or(f64::INFINITY);
        let mut query =
            self.connection.prepare("SELECT rowid, topic_id, timestamp, data FROM messages ORDER BY rowid")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            if let Some(topic) = self.topics.get(&row.get(1)?) {
                let (time, data) = (row.get::<_, f64>(2)? * 1e-9, row.get_ref(3)?.as_bytes()?);
                visit(RawMessage { topic, time, data }, row.get::<_, f64>(0)? / last);
            }
        }
        Ok(())
    }
}

fn log_of(database: &Path) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push("-wal");
    name.into()
}

fn connect(path: &Path, option: &str) -> rusqlite::Result<Connection> {
    let escaped: String = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let connection = Connection::open_with_flags(format!("file:{escaped}?{option}"), flags)?;
    connection.busy_timeout(LOCK_PATIENCE)?;
    // With this, SQLite reads a file that is cut off as far as it goes. The connection stays read-only.
    connection.pragma_update(None, "writable_schema", true)?;
    Ok(connection)
}

/// Fails only where another program holds the file's lock.
fn look_for_lock(path: &Path) -> rusqlite::Result<()> {
    match connect(path, "mode=ro").and_then(|connection| is_rosbag(&connection)) {
        Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => Err(error),
        _ => Ok(()),
    }
}

fn is_rosbag(connection: &Connection) -> rusqlite::Result<bool> {
    const COLUMNS: &str = "
        SELECT count(*) = 7 FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns
        WHERE tables.type = 'table' AND tables.name IN ('topics', 'messages') AND tables.name || '.' || columns.name IN (
            'topics.id', 'topics.name', 'topics.type', 'topics.serialization_format',
            'messages.topic_id', 'messages.timestamp', 'messages.data')";
    connection.query_row(COLUMNS, [], |row| row.get(0))
}

fn topics(connection: &Connection) -> rusqlite::Result<HashMap<i64, Topic>> {
    let mut query = connection.prepare("SELECT id, name, type, serialization_format FROM topics")?;
    let topics = query.query_map([], |row| {
        let format: String = row.get(3)?;
        Ok((row.get(0)?, Topic { name: row.get(1)?, kind: if format == "cdr" { row.get(2)? } else { format } }))
    })?;
    topics.collect()
}
