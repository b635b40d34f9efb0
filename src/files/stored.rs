//! The roadmap file: a header round the planner's own bytes. `docs/files.md` gives the layout.

use std::io::Read;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{atomic, text};
use crate::roadmap::FORMAT_VERSION;
use crate::{Error, Planner};

/// As in PNG, the high bit and the line end show a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89CSBRM\r\n";
const HEADER_BYTES: usize = 36;
const MAX_MIB: u64 = 4096;

/// Writes the edges that the planner has solved. An earlier file stays whole until the new one is complete.
///
/// # Errors
/// Where the file cannot be written.
pub fn save_roadmap(planner: &Planner, path: impl AsRef<Path>) -> Result<(), Error> {
    let (key, payload) = (planner.key(), planner.to_bytes());
    if (HEADER_BYTES + payload.len()) as u64 > MAX_MIB << 20 {
        return Err(Error::file(path.as_ref(), format!("would be larger than the limit of {MAX_MIB} MiB")));
    }
    let [key, length, checksum] = [key, payload.len() as u64, xxh3_64_with_seed(&payload, key)].map(u64::to_le_bytes);
    atomic::write(path.as_ref(), &[&MAGIC, &FORMAT_VERSION.to_le_bytes(), &key, &length, &checksum, &payload])
}

/// The same planner with the edges from a file, which must have been built for the same world and settings.
///
/// # Errors
/// Says whether the file is no roadmap, cut short, corrupt, of another format version, or built for something else.
pub fn load_roadmap(planner: &Planner, path: impl AsRef<Path>) -> Result<Planner, Error> {
    let path = path.as_ref();
    let (version, key, payload) = read(path)?;
    if key != planner.key() {
        let problem = "was built for another map, other landmarks, other nodes or other settings; build it again";
        return Err(Error::file(path, problem));
    }
    planner.restored(version, &payload).map_err(|error| Error::file(path, error))
}

/// Whether the file starts as a roadmap does.
pub(super) fn is_roadmap(path: &Path) -> bool {
    let mut start = [0; 6];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && MAGIC.starts_with(&start)
}

/// The format version, the key and the checked payload.
pub(super) fn read(path: &Path) -> Result<(u32, u64, Vec<u8>), Error> {
    let refuse = |problem: &str| Err(Error::file(path, problem));
    let file = text::open(path, MAX_MIB)?;
    // Memory grows with the bytes that are really there, never with what the header claims.
    let next = |count: u64| {
        let mut bytes = Vec::new();
        (&file).take(count).read_to_end(&mut bytes).map(|_| bytes).map_err(|error| text::unreadable(path, &error))
    };
    let header = next(HEADER_BYTES as u64)?;
    if header.iter().zip(MAGIC).any(|(&found, due)| found != due) {
        return refuse("is not a csbrm roadmap");
    }
    if header.len() < HEADER_BYTES {
        return refuse("is cut short, inside its header; build it again");
    }
    let field =
        |at: usize, bytes: usize| header[at..at + bytes].iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let (version, key, length, checksum) = (field(8, 4), field(12, 8), field(20, 8), field(28, 8));
    if !(1..=u64::from(FORMAT_VERSION)).contains(&version) {
        let age = if version > 0 { "newer" } else { "older" };
        return refuse(&format!(
            "has format version {version}, {age} than this program's {FORMAT_VERSION}; build it again"
        ));
    }
    let payload = next(length.min(MAX_MIB << 20) + 1)?;
    if (payload.len() as u64) < length {
        return refuse(&format!("is cut short, at {} of {length} bytes; build it again", payload.len()));
    }
    if xxh3_64_with_seed(&payload, key) != checksum || payload.len() as u64 != length {
        return refuse("is corrupt: its checksum does not match; build it again");
    }
    Ok((version as u32, key, payload))
}
