//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::fallible::Fallible;

/// A warning or an error on standard error. Where that is closed there is nobody to tell.
pub(crate) fn remark(level: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{level}: {message}");
}

/// A bar on standard error, hidden unless that is a terminal.
pub(crate) fn progress_bar(verb: &'static str, length: usize) -> Fallible<ProgressBar> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")?;
    Ok(ProgressBar::new(length as u64).with_style(style).with_message(verb))
}

/// Standard output. A reader that leaves early, as `head` does, is no error.
pub(crate) struct Printer {
    json: bool,
    closed: bool,
}

impl Printer {
    pub(crate) fn new(json: bool) -> Self {
        Self { json, closed: false }
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.closed
    }

    /// Prints a result as JSON, or else as text for people.
    pub(crate) fn either<J: Display>(
        &mut self,
        json: impl FnOnce() -> J,
        text: impl FnOnce() -> String,
    ) -> Fallible<()> {
        let line = if self.json { json().to_string() } else { text() } + "\n";
        match io::stdout().write_all(line.as_bytes()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => self.closed = true,
            written => written.map_err(|error| format!("cannot write to standard output: {error}"))?,
        }
        Ok(())
    }

    /// For people, a line per key, with a list of entries shortened to its length.
    pub(crate) fn description(&mut self, description: &Value) -> Fallible<()> {
        let entries = description.get("settings").unwrap_or(description).as_object().into_iter().flatten();
        let lines = entries.filter(|(key, _)| *key != "kind").map(|(key, value)| match value {
            Value::Array(items) if description["kind"] != "configuration" && items.iter().all(Value::is_object) => {
                format!("{key}: {}", items.len())
            }
            _ => format!("{key}: {value}"),
        });
        self.either(|| description, || lines.collect::<Vec<_>>().join("\n"))
    }
}
