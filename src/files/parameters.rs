//! Any serde struct of settings as a flat list of dotted keys, the form that ROS parameters have.
//!
//! Nothing here knows a key. Names and types come from the struct's serialised default.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::text::{closest, quoted};
use super::tree::{self, mismatch};
use crate::Error;

/// No setting's name comes near this length. Cutting a key here keeps a long one from being copied to every leaf.
const MAX_KEY_CHARS: usize = 100;

/// The leaves of a struct by their dotted names.
pub(super) fn list(settings: &impl Serialize) -> Vec<(String, Value)> {
    flatten(&serde_json::to_value(settings).unwrap_or_default())
}

/// The leaves of a tree by their dotted names. An empty mapping is a leaf with no value.
pub(super) fn flatten(tree: &Value) -> Vec<(String, Value)> {
    let mut leaves = Vec::new();
    for (key, value) in tree.as_object().into_iter().flatten() {
        let dotted = |rest: String| key.chars().chain(['.']).chain(rest.chars()).take(MAX_KEY_CHARS).collect();
        match value.as_object() {
            Some(entries) if entries.is_empty() => leaves.push((key.clone(), Value::Null)),
            Some(_) => leaves.extend(flatten(value).into_iter().map(|(rest, leaf)| (dotted(rest), leaf))),
            None => leaves.push((key.clone(), value.clone())),
        }
    }
    leaves
}

/// A value for every key that there is.
pub(super) struct Parameters(BTreeMap<String, Value>);

impl Parameters {
    pub(super) fn new(defaults: Vec<(String, Value)>) -> Self {
        Self(defaults.into_iter().collect())
    }

    /// Sets a key that exists to a value of its type, or of a type that converts without loss.
    pub(super) fn set(&mut self, key: &str, value: &Value) -> Result<(), Error> {
        if let Some(slot) = self.0.get_mut(key) {
            if key == "robot.footprint" {
                let allowed = "a list of points such as \"[[0.3, 0.2], [-0.3, 0.2], [0, -0.2]]\", all finite";
                *slot = coordinates(value).ok_or_else(|| Error::setting(key, mismatch(value, allowed)))?.into();
                return Ok(());
            }
            *slot = convert(value, slot).map_err(|allowed| Error::setting(key, mismatch(value, allowed)))?;
            return Ok(());
        }
        match self.children(key) {
            children if children.is_empty() => Err(self.unknown(key)),
            // A section whose keys are all commented out.
            _ if value.is_null() => Ok(()),
            children => Err(Error::setting(key, mismatch(value, &format!("a section of {}", children.join(", "))))),
        }
    }

    /// The struct, from those keys that are its own.
    pub(super) fn build<T: Default + Serialize + DeserializeOwned>(&self) -> Result<T, Error> {
        let mut tree = serde_json::to_value(T::default()).map_err(Error::invalid)?;
        for (key, value) in &self.0 {
            if let Some(slot) = tree.pointer_mut(&format!("/{}", key.replace('.', "/"))) {
                *slot = value.clone();
            }
        }
        serde_path_to_error::deserialize(tree)
            .map_err(|error| Error::setting(error.path(), format!("cannot take this value: {}", error.inner())))
    }

    /// The names directly inside a section. The top level's name is empty.
    fn children(&self, section: &str) -> Vec<&str> {
        let prefix = if section.is_empty() { String::new() } else { format!("{section}.") };
        let mut names: Vec<_> = self.0.keys().filter_map(|key| key.strip_prefix(&prefix)?.split('.').next()).collect();
        names.dedup();
        names
    }

    fn unknown(&self, key: &str) -> Error {
        let leaf = |key: &str| key.rsplit('.').next().unwrap_or_default().to_lowercase();
        let keys = || self.0.keys().map(String::as_str);
        // The deepest section that exists, and the name in it that does not.
        let mut sections = key.rmatch_indices('.').map(|(at, _)| (&key[..at], &key[at + 1..]));
        let (section, rest) = sections.find(|(section, _)| !self.children(section).is_empty()).unwrap_or(("", key));
        let children = self.children(section);
        let (name, below) = rest.split_at(rest.find('.').unwrap_or(rest.len()));

        let misspelt = closest(name, children.iter().copied()).map(|name| {
            let stem = format!("{}{name}", &key[..key.len() - rest.len()]);
            closest(&format!("{stem}{below}"), keys().filter(|key| key.starts_with(&stem) && !below.is_empty()))
                .map_or(stem.clone(), str::to_owned)
        });
        let misplaced = || {
            let namesakes = keys().filter(|known| leaf(known) == leaf(key) || known.replace('.', "_") == key);
            namesakes.min_by_key(|known| strsim::levenshtein(known, key)).map(str::to_owned)
        };
        let advice = match (misspelt.or_else(misplaced), section) {
            (Some(known), _) => format!("did you mean `{known}`?"),
            (None, "") => format!("the top level has {}", children.join(", ")),
            (None, _) => format!("`{section}` has {}", children.join(", ")),
        };
        Error::setting(quoted(key).trim_matches('`'), format!("is not a setting; {advice}"))
    }
}

/// The numbers of a flat list, of a list of pairs, or of either as text, which is how Nav2 writes a footprint.
pub(super) fn coordinates(value: &Value) -> Option<Vec<f64>> {
    let written = value
        .as_str()
        .map(|text| if text.trim().is_empty() { Ok(Value::Array(Vec::new())) } else { tree::parse_yaml(text, &[]) });
    let list = written.transpose().ok()?.unwrap_or_else(|| value.clone());
    let pair = |point| tree::numbers(point).filter(|pair| pair.len() == 2);
    tree::numbers(&list).or_else(|| Some(list.as_array()?.iter().map(pair).collect::<Option<Vec<_>>>()?.concat()))
}

/// `value` in the type of `like`, or that type in words.
fn convert(value: &Value, like: &Value) -> Result<Value, &'static str> {
    match like {
        Value::Bool(_) => tree::boolean(value).map(Value::from).ok_or("true or false"),
        Value::String(_) => value.as_str().map(Value::from).ok_or("text"),
        Value::Array(names) if names.first().is_some_and(Value::is_string) => {
            let list = value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]);
            list.iter().all(Value::is_string).then_some(list.into()).ok_or("a list of names, such as [front, rear]")
        }
        Value::Array(_) => tree::numbers(value).map(Value::from).ok_or("a list of finite numbers, such as [1.0, 2.5]"),
        Value::Number(number) if !number.is_f64() => {
            tree::whole(value).map(Value::from).ok_or("a whole number, 0 or more")
        }
        _ => tree::number(value).map(Value::from).ok_or("a finite number"),
    }
}
