//! The one place that reads files: bounded in size, and decoded however an editor saved them.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The size limit of a YAML, CSV or JSON file, in MiB.
const MAX_TEXT_MIB: u64 = 16;

/// A text file's content, with `\n` for line ends.
pub(super) struct Text {
    pub content: String,
    /// The file is not Unicode and was read as Windows-1252, so its letters beyond ASCII may be the wrong ones.
    pub guessed: bool,
}

impl Text {
    pub(super) fn read(path: &Path) -> Result<Self, Error> {
        Self::decode(&read_bytes(path, MAX_TEXT_MIB)?).map_err(|problem| Error::file(path, problem))
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let marked = Encoding::for_bom(bytes);
        let (encoding, skip) = marked.unwrap_or_else(|| (unmarked_encoding(bytes), 0));
        let (content, damaged) = encoding.decode_without_bom_handling(&bytes[skip..]);
        if content.contains('\0') {
            return Err("is not a text file in UTF-8, UTF-16 or a Windows code page".into());
        }
        if damaged {
            return Err(format!("starts as {} but is damaged or cut short; save it again as UTF-8", encoding.name()));
        }
        // A doubled mark comes of joining files, a doubled return of converting twice, and Ctrl-Z of DOS's `copy`.
        let content = content.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        let content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        if content.trim().is_empty() {
            return Err("is empty".into());
        }
        Ok(Self { content, guessed: encoding == WINDOWS_1252 })
    }
}

/// Every format here starts with an ASCII character, so a zero byte beside it gives UTF-16 away.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Opens a file, unless it is larger than `limit_mib` MiB.
pub(super) fn open(path: &Path, limit_mib: u64) -> Result<File, Error> {
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    let metadata = file.metadata().map_err(|error| unreadable(path, &error))?;
    if metadata.is_dir() {
        return Err(Error::file(path, "is a folder, not a file"));
    }
    if metadata.len() > limit_mib << 20 {
        return Err(too_large(path, limit_mib));
    }
    Ok(file)
}

/// A whole file. The limit also holds for a pipe, which has no size to ask for.
pub(super) fn read_bytes(path: &Path, limit_mib: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let limit = limit_mib << 20;
    open(path, limit_mib)?.take(limit + 1).read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))?;
    if bytes.len() as u64 > limit { Err(too_large(path, limit_mib)) } else { Ok(bytes) }
}

/// The file that `name` means when it is written inside `referrer`: relative to its folder, or to `~`.
pub(super) fn beside(referrer: &Path, name: &str) -> PathBuf {
    let resolve = |name: &str| match (name.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => referrer.parent().unwrap_or(Path::new("")).join(name),
    };
    let (as_written, from_windows) = (resolve(name), resolve(&name.replace('\\', "/")));
    if !as_written.exists() && from_windows.exists() { from_windows } else { as_written }
}

/// The file's extension in lower case; empty where it has none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Text from a file, short and printable enough to quote in a message.
pub(super) fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().count() > LONGEST { "…" } else { "" })
}

/// A path as one word of a shell command.
pub(super) fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A finite number, also with a typographic minus sign or spaces round it.
pub(super) fn parse_number(text: &str) -> Option<f64> {
    text.trim().replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The name that `name` is most likely a misspelling of.
pub(super) fn closest<'a>(name: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(100).flat_map(char::to_lowercase).collect();
    let scored = names.into_iter().map(|known| (strsim::normalized_damerau_levenshtein(&name, known), known));
    scored.filter(|(score, _)| *score >= 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
}

pub(super) fn unreadable(path: &Path, error: &std::io::Error) -> Error {
    match error.kind() {
        ErrorKind::NotFound => Error::file(path, "does not exist"),
        _ => Error::file(path, format!("cannot be read: {error}")),
    }
}

fn too_large(path: &Path, limit_mib: u64) -> Error {
    Error::file(path, format!("is larger than the limit of {limit_mib} MiB"))
}
