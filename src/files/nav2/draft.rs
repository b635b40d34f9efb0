//! The configuration that an import is putting together.

use serde::Serialize;
use serde_json::Value;

use super::servers::Stated;

/// One setting of the new file.
#[derive(Debug, Serialize)]
pub struct Imported {
    /// Its dotted name.
    pub key: &'static str,
    /// Its value.
    pub value: Value,
    /// The Nav2 parameter that it comes from, or the reason for assuming it.
    pub source: String,
}

#[derive(Default)]
pub(super) struct Draft {
    pub(super) took: Vec<Imported>,
    pub(super) assumed: Vec<Imported>,
    /// The planner's topics that the robot has under other names.
    pub(super) remaps: Vec<(&'static str, String)>,
    pub(super) notes: Vec<String>,
}

impl Draft {
    pub(super) fn take(&mut self, key: &'static str, stated: Stated<impl Into<Value>>) {
        self.took.push(Imported { key, value: stated.value.into(), source: stated.source });
    }

    pub(super) fn assume(&mut self, key: &'static str, value: impl Into<Value>, reason: impl Into<String>) {
        self.assumed.push(Imported { key, value: value.into(), source: reason.into() });
    }

    /// Takes the stated value, or else assumes the one that Nav2 would use.
    pub(super) fn take_or_default<T: Into<Value>>(&mut self, key: &'static str, stated: Option<Stated<T>>, default: T) {
        match stated {
            Some(stated) => self.take(key, stated),
            None => self.assume(key, default, "not stated; Nav2's default"),
        }
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.took.iter().chain(&self.assumed).any(|setting| setting.key == key)
    }
}
