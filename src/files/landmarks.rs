//! Landmark files: a YAML list, or a table with the columns id, x, y and optionally z.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use super::table::{self, Entry, check_count};
use super::text::{self, Text, quoted};
use super::tree::{self, field, mismatch};
use crate::{Error, Landmark};

/// Reads landmarks from YAML, JSON or CSV. The extension says which; without a known one, the content does.
///
/// # Errors
/// Names the file, the entry and the cause where the file is missing, malformed, ambiguous or past a limit.
pub fn read_landmarks(path: impl AsRef<Path>) -> Result<Vec<Landmark>, Error> {
    let path = path.as_ref();
    let source = Text::read(path)?;
    let tabular = table::is_table(path, &source.content);
    let entries = if tabular { table::parse(&source.content) } else { parse_list(&source.content) };
    entries.and_then(|entries| checked(entries, source.guessed)).map_err(|problem| Error::file(path, problem))
}

/// Parsing YAML takes 3 kB for each entry, so this counts the ids in its text.
pub(super) fn check_count_in(yaml: &str) -> Result<(), String> {
    let lines = yaml.lines().map(|line| line.split('#').next().unwrap_or_default());
    let words = lines.flat_map(|line| line.split([' ', '{', ',']));
    check_count(words.filter(|word| word.starts_with("id:") || word.starts_with("\"id\":")).count())
}

fn parse_list(text: &str) -> Result<Vec<Entry>, String> {
    check_count_in(text)?;
    let tree = tree::parse_yaml(text, &["id"])?;
    let Some(list) = field(&tree, "landmarks").unwrap_or(&tree).as_array() else {
        return Err("must hold a list `landmarks` of entries such as {id: door, x: 1.5, y: -2}".into());
    };
    check_count(list.len())?;
    let entry = |(index, item)| {
        let place = format!("landmark {}", index + 1);
        landmark(item).map_err(|problem| format!("{place}: {problem}")).map(|landmark| (place, landmark))
    };
    list.iter().enumerate().filter(|(_, item)| !item.is_null()).map(entry).collect()
}

fn landmark(item: &Value) -> Result<Landmark, String> {
    // Between braces, `x: 1,5` parses as `x: 1` and a key `5` with no value.
    let mut keys = item.as_object().into_iter().flatten();
    if let Some((key, _)) = keys.find(|(key, value)| value.is_null() && text::parse_number(key).is_some()) {
        return Err(format!("{} stands alone after a comma; write decimals with a point", quoted(key)));
    }
    let missing = |key: &str| format!("`{key}` is missing; an entry has id, x, y and optionally z");
    let coordinate = |key: &str| {
        let value = field(item, key).ok_or_else(|| missing(key))?;
        tree::number(value).ok_or_else(|| format!("`{key}` {}", mismatch(value, "a finite number")))
    };
    let id = field(item, "id").and_then(Value::as_str).ok_or_else(|| missing("id"))?;
    let z = if field(item, "z").is_some() { coordinate("z")? } else { 0.0 };
    Ok(Landmark::new(id.trim(), [coordinate("x")?, coordinate("y")?, z]))
}

/// Observations find a landmark by its exact id, so an id must be there, be certain and be unique.
fn checked(entries: Vec<Entry>, guessed_encoding: bool) -> Result<Vec<Landmark>, String> {
    if let Some(((place, last), others)) = entries.split_last().filter(|(_, others)| others.len() > 1) {
        let sum: f64 = others.iter().map(|(_, landmark)| landmark.position.x).sum();
        if ["total", "sum"].contains(&last.id.to_lowercase().as_str()) && (last.position.x - sum).abs() < 0.01 {
            return Err(format!("{place}: this is the sum of the rows above, not a landmark; remove it"));
        }
    }
    let mut seen = HashMap::new();
    for (place, Landmark { id, .. }) in &entries {
        if id.is_empty() {
            return Err(format!("{place}: the id is empty"));
        }
        if guessed_encoding && !id.is_ascii() {
            return Err(format!(
                "{place}: the id may be {}, but the file does not say which code page it is in; save it as UTF-8",
                quoted(id)
            ));
        }
        if let Some(first) = seen.insert(id, place) {
            return Err(format!("{place}: the id {} is already used by {first}", quoted(id)));
        }
    }
    Ok(entries.into_iter().map(|(_, landmark)| landmark).collect())
}
