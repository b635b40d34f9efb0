//! What a file holds, as the planner reads it.

use std::path::Path;

use image::ImageFormat;
use serde_json::{Value, json};

use super::config::refuse_nav2_text;
use super::landmarks::check_count_in;
use super::text::{self, Text};
use super::tree::{self, field};
use super::{Config, read_landmarks, read_map, stored, table};
use crate::Error;
use crate::roadmap::summary_of;

/// Describes a map, a stored roadmap, a landmark file or a configuration, told apart by content. Returns the JSON
/// object that `csbrm inspect` prints, and warnings to show to the user.
///
/// # Errors
/// Those of the file's own reader.
pub fn inspect(path: impl AsRef<Path>) -> Result<(Value, Vec<String>), Error> {
    let path = path.as_ref();
    let alone = |description| (description, Vec::new());
    if stored::is_roadmap(path) {
        return roadmap(path).map(alone);
    }
    if ImageFormat::from_path(path).is_ok() {
        return map(path, "");
    }
    let content = Text::read(path)?.content;
    if table::is_table(path, &content) {
        return landmarks(path).map(alone);
    }
    check_count_in(&content).map_err(|problem| Error::file(path, problem))?;
    let tree = tree::parse_yaml(&content, &["image"]).or_else(|problem| {
        refuse_nav2_text(path, &content)?;
        Err(Error::file(path, problem))
    })?;
    if ["image", "resolution", "origin"].iter().any(|key| field(&tree, key).is_some()) {
        map(path, field(&tree, "image").and_then(Value::as_str).unwrap_or_default())
    } else if field(&tree, "landmarks").unwrap_or(&tree).is_array() {
        landmarks(path).map(alone)
    } else {
        let config = Config::from_text(path, &content)?;
        Ok(alone(json!({"kind": "configuration", "settings": Value::from_iter(config.parameters())})))
    }
}

fn roadmap(path: &Path) -> Result<Value, Error> {
    let (version, _, payload) = stored::read(path)?;
    let summary = summary_of(version, &payload).map_err(|error| Error::file(path, error))?;
    let mut description = serde_json::to_value(summary).map_err(|error| Error::file(path, error))?;
    description["kind"] = "roadmap".into();
    Ok(description)
}

fn map(path: &Path, image: &str) -> Result<(Value, Vec<String>), Error> {
    let (grid, warnings) = read_map(path)?;
    let count = |values: std::ops::RangeInclusive<i8>| grid.cells().iter().filter(|cell| values.contains(cell)).count();
    let description = json!({
        "kind": "map",
        "image": text::beside(path, image).to_string_lossy(),
        "width": grid.width(),
        "height": grid.height(),
        "resolution": grid.resolution(),
        "origin": grid.origin(),
        "free": count(0..=0),
        "partial": count(1..=99),
        "occupied": count(100..=100),
        "unknown": count(-1..=-1),
    });
    Ok((description, warnings))
}

fn landmarks(path: &Path) -> Result<Value, Error> {
    let entries = read_landmarks(path)?.into_iter().map(|landmark| {
        json!({"id": landmark.id, "x": landmark.position.x, "y": landmark.position.y, "z": landmark.position.z})
    });
    Ok(json!({"kind": "landmarks", "landmarks": Value::from_iter(entries)}))
}
