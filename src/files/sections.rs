//! The sections of a ROS parameter file, each of which is for one node or for a wildcard.

use serde_json::Value;

use super::text::{closest, quoted};
use super::tree;
use crate::Error;

/// The key under which a node's parameters stand.
pub(super) const PARAMETERS: &str = "ros__parameters";

/// The nodes of Nav2 whose sections show that a file was written for it.
pub(super) const NAV2_SERVERS: [&str; 7] = [
    "amcl",
    "bt_navigator",
    "controller_server",
    "global_costmap",
    "local_costmap",
    "planner_server",
    "velocity_smoother",
];

/// One `ros__parameters`.
pub(super) struct Section<'a> {
    /// The node's name, with its namespace.
    pub(super) name: String,
    pub(super) parameters: &'a Value,
}

impl Section<'_> {
    /// The node's name, without its namespace.
    pub(super) fn node(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    pub(super) fn is_for_any_node(&self) -> bool {
        ["*", "**"].contains(&self.node())
    }

    pub(super) fn is_for_nav2(&self) -> bool {
        NAV2_SERVERS.contains(&self.node())
    }
}

/// All that a file holds.
#[derive(Default)]
pub(super) struct Sections<'a> {
    pub(super) found: Vec<Section<'a>>,
    /// The keys that stand outside every section.
    pub(super) strays: Vec<String>,
}

impl<'a> Sections<'a> {
    pub(super) fn of(tree: &'a Value) -> Result<Self, Error> {
        let mut sections = Self::default();
        sections.collect(tree, "")?;
        Ok(sections)
    }

    fn collect(&mut self, tree: &'a Value, name: &str) -> Result<(), Error> {
        for (key, value) in tree.as_object().into_iter().flatten() {
            if key == PARAMETERS {
                if !value.is_object() && !value.is_null() {
                    return Err(Error::setting(PARAMETERS, tree::mismatch(value, "a mapping of settings")));
                }
                self.found.push(Section { name: if name.is_empty() { "/**" } else { name }.into(), parameters: value });
            } else if closest(key, [PARAMETERS]).is_some() {
                return Err(Error::invalid(format!("{} is not a setting; did you mean `{PARAMETERS}`?", quoted(key))));
            } else if value.is_object() {
                self.collect(value, &format!("{name}/{}", key.trim_matches('/')))?;
            } else {
                self.strays.push(key.clone());
            }
        }
        Ok(())
    }
}
