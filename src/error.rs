//! The error for bad input.

use std::fmt::Display;
use std::path::PathBuf;

/// Input that was refused, with the cause in words.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value that makes no sense, or that passes a stated limit.
    #[error("{0}")]
    Invalid(String),
    /// A setting outside what is allowed.
    #[error("`{key}` {problem}")]
    #[non_exhaustive]
    Setting {
        /// The setting's dotted name, such as `robot.radius`.
        key: String,
        /// What is wrong with it, and what is allowed.
        problem: String,
    },
    /// A file that could not be read or written.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
}

impl Error {
    pub(crate) fn invalid(problem: impl Display) -> Self {
        Self::Invalid(problem.to_string())
    }

    pub(crate) fn setting(key: impl Display, problem: impl Display) -> Self {
        Self::Setting { key: key.to_string(), problem: problem.to_string() }
    }

    pub(crate) fn file(path: impl Into<PathBuf>, problem: impl Display) -> Self {
        Self::File { path: path.into(), problem: problem.to_string() }
    }
}

/// Refuses a setting outside `low..=high`, NaN included.
pub(crate) fn require_within(key: &str, value: f64, low: f64, high: f64) -> Result<(), Error> {
    if (low..=high).contains(&value) {
        return Ok(());
    }
    Err(Error::setting(key, format!("is {value}, but must be a number from {low} to {high}")))
}

/// Refuses a list that is not whole groups of finite numbers, each laid out as `group` names them.
pub(crate) fn require_groups(key: &str, values: &[f64], group: &[&str], most: usize) -> Result<(), Error> {
    let whole = values.len().is_multiple_of(group.len()) && values.len() <= most * group.len();
    if whole && values.iter().all(|value| value.abs() <= 1e8) {
        return Ok(());
    }
    let count = if most == 1 { String::new() } else { format!(", repeated up to {most} times") };
    let layout = group.join(", ");
    Err(Error::setting(
        key,
        format!("has {} values, but must be finite numbers [{layout}]{count}, each within 1e8", values.len()),
    ))
}

/// Refuses a list of topics that is empty or too long, or that holds an empty name or one name twice.
pub(crate) fn require_topics(key: &str, topics: &[String]) -> Result<(), Error> {
    const MOST: usize = 16;
    let is_bad = |(index, topic): (usize, &String)| topic.trim().is_empty() || topics[..index].contains(topic);
    if (1..=MOST).contains(&topics.len()) && !topics.iter().enumerate().any(is_bad) {
        return Ok(());
    }
    Err(Error::setting(key, format!("must list 1 to {MOST} different topics")))
}
