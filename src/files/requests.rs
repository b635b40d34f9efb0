//! JSON files of queries, and of a user's own belief nodes.

use std::path::Path;

use serde_json::Value;

use super::text::Text;
use super::tree::{self, field, mismatch};
use crate::{Error, Goal, NodeSet, Pose, Query};

const MAX_QUERIES: usize = 100_000;

/// Reads a JSON list of `{"start": [x, y, yaw], "goal": [x, y, yaw]}`. A pose may also be `[x, y, z, yaw]`, and a goal
/// `[x, y]` for any heading. Other keys are ignored.
///
/// # Errors
/// Names the file, the query and the cause.
pub fn read_queries(path: impl AsRef<Path>) -> Result<Vec<Query>, Error> {
    let path = path.as_ref();
    let tree = read_json(path)?;
    let list = field(&tree, "queries").unwrap_or(&tree).as_array();
    let list =
        list.ok_or_else(|| Error::file(path, r#"must hold a list of {"start": [x, y, yaw], "goal": [x, y, yaw]}"#))?;
    if list.len() > MAX_QUERIES {
        return Err(Error::file(path, format!("holds more than the limit of {MAX_QUERIES} queries")));
    }
    let located =
        |(index, item)| query(item).map_err(|problem| Error::file(path, format!("query {}: {problem}", index + 1)));
    list.iter().enumerate().map(located).collect()
}

/// Reads a user's own belief nodes and, optionally, edges. [`Planner::with_nodes`](crate::Planner::with_nodes) checks
/// them against the robot.
///
/// # Errors
/// Names the file, the entry and the cause.
pub fn read_nodes(path: impl AsRef<Path>) -> Result<NodeSet, Error> {
    let path = path.as_ref();
    let text = Text::read(path)?.content;
    // Parsing takes several kB for each node, so they are counted in the text first.
    NodeSet::check_counts(text.matches("\"mean\"").count(), text.matches("\"from\"").count())
        .map_err(|error| Error::file(path, error))?;
    let tree = tree::parse_json(&text).map_err(|problem| Error::file(path, problem))?;
    serde_path_to_error::deserialize(tidied(tree)).map_err(|error| Error::file(path, error))
}

fn read_json(path: &Path) -> Result<Value, Error> {
    tree::parse_json(&Text::read(path)?.content).map_err(|problem| Error::file(path, problem))
}

fn query(item: &Value) -> Result<Query, String> {
    let coordinates = |key| field(item, key).and_then(tree::numbers).unwrap_or_default();
    let refusal = |key, allowed| format!("`{key}` {}", mismatch(field(item, key).unwrap_or(&Value::Null), allowed));
    let start = Pose::from_coordinates(&coordinates("start"));
    let start = start.ok_or_else(|| refusal("start", "[x, y, yaw] or [x, y, z, yaw], all finite"))?;
    let goal = Goal::from_coordinates(&coordinates("goal"));
    Ok(Query::new(start, goal.ok_or_else(|| refusal("goal", "[x, y], [x, y, yaw] or [x, y, z, yaw], all finite"))?))
}

/// Keys in lower case, and `10.0` as `10`, which suits a count and a decimal alike.
fn tidied(tree: Value) -> Value {
    match tree {
        Value::Object(entries) => entries.into_iter().map(|(key, value)| (key.to_lowercase(), tidied(value))).collect(),
        Value::Array(items) => items.into_iter().map(tidied).collect(),
        Value::Number(_) => tree::whole(&tree).map_or(tree, Value::from),
        other => other,
    }
}

impl Goal {
    /// As [`Pose::from_coordinates`], or from `[x, y]` for any heading.
    pub fn from_coordinates(coordinates: &[f64]) -> Option<Self> {
        match *coordinates {
            [x, y] => Some(Self { yaw: None, ..Pose::planar(x, y, 0.0).into() }),
            _ => Pose::from_coordinates(coordinates).map(Self::from),
        }
    }
}
