//! Configuration files: ROS parameter files, which the command line reads too.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::parameters::{self, Parameters};
use super::text::{Text, closest, quoted};
use super::{NodeSettings, atomic, tree};
use crate::{Error, Settings};

const SECTION: &str = "ros__parameters";
const NODE: &str = "planner";

/// Everything that a configuration file sets. The default is the reference robot.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The robot, its sensors, and how to plan for it.
    pub settings: Settings,
    pub(crate) node: NodeSettings,
}

impl Config {
    /// Reads the sections of a ROS parameter file that apply to the planner, or a file of bare keys. Keys may be
    /// nested or dotted, and one that is left out keeps its default.
    ///
    /// # Errors
    /// Names the file, the key and what is allowed. An unknown key is an error.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let tree = tree::parse_yaml(&Text::read(path)?.content, &[]).map_err(|problem| Error::file(path, problem))?;
        Self::from_tree(&tree).map_err(|error| Error::file(path, error))
    }

    pub(super) fn from_tree(tree: &Value) -> Result<Self, Error> {
        let mut chosen = BTreeMap::new();
        for section in planner_sections(tree)? {
            let mut keys = BTreeMap::new();
            for (key, value) in parameters::flatten(section) {
                if keys.insert(key.clone(), value).is_some() {
                    return Err(Error::setting(key, "is given twice"));
                }
            }
            chosen.extend(keys);
        }
        Self::from_parameters(chosen)
    }

    /// The defaults with the given dotted keys set, checked. Of two values for one key, the later holds.
    pub(crate) fn from_parameters(given: impl IntoIterator<Item = (String, Value)>) -> Result<Self, Error> {
        let mut all = Parameters::new(Self::default().parameters());
        let mut names_landmarks = false;
        for (key, value) in given {
            all.set(&key, &value)?;
            names_landmarks |= key == "sensors.range_bearing.enabled";
        }
        let mut config = Self { settings: all.build()?, node: all.build()? };
        if config.node.pose_from_tf && !config.settings.mapless {
            let sensors = &mut config.settings.sensors;
            (sensors.pose_fix.enabled, sensors.lidar.localise, config.node.publish_tf) = (true, false, false);
            sensors.range_bearing.enabled &= names_landmarks;
        }
        config.settings.check()?;
        if config.settings.mapless {
            (config.node.map_frame, config.node.publish_tf) = (config.node.odom_frame.clone(), false);
        }
        config.node.check()?;
        Ok(config)
    }

    /// Writes a ROS parameter file of the settings that differ from their defaults.
    pub(crate) fn write(&self, path: &Path) -> Result<(), Error> {
        let defaults = Self::default().parameters();
        let changed = self.parameters().into_iter().filter(|parameter| !defaults.contains(parameter));
        let lines: String = changed.map(|(key, value)| format!("    {key}: {value}\n")).collect();
        atomic::write(path, &[format!("/**:\n  {SECTION}:\n{lines}").as_bytes()])
    }

    /// Every setting by its dotted name.
    pub(crate) fn parameters(&self) -> Vec<(String, Value)> {
        [parameters::list(&self.settings), parameters::list(&self.node)].concat()
    }
}

/// The mappings that hold the planner's keys, from the least specific to the most.
fn planner_sections(tree: &Value) -> Result<Vec<&Value>, Error> {
    if !tree.is_object() && !tree.is_null() {
        return Err(Error::invalid("must be a mapping of settings, such as `robot: {radius: 0.3}`"));
    }
    let (mut sections, mut strays) = (Vec::new(), Vec::new());
    find_sections(tree, "", &mut sections, &mut strays)?;
    if sections.is_empty() {
        return Ok(vec![tree]);
    }
    if let Some(stray) = strays.first() {
        return Err(Error::invalid(format!("{} stands outside `{SECTION}`; check its indentation", quoted(stray))));
    }
    let (mut wildcards, mut named) = (Vec::new(), Vec::new());
    for (name, section) in &sections {
        match name.rsplit('/').next().unwrap_or_default() {
            "*" | "**" => wildcards.push(*section),
            NODE => named.push((name, *section)),
            other if other == "planner_node" || closest(other, [NODE]).is_some() => {
                return Err(Error::invalid(format!(
                    "the section {} is for no node; did you mean `{NODE}`?",
                    quoted(name)
                )));
            }
            _ => {}
        }
    }
    match named[..] {
        [] if wildcards.is_empty() => Err(Error::invalid(format!("has no section for `/**` or `{NODE}`"))),
        [(first, _), (second, _), ..] => Err(Error::invalid(format!(
            "has sections for two planners, {} and {}; keep one",
            quoted(first),
            quoted(second)
        ))),
        _ => Ok(wildcards.into_iter().chain(named.iter().map(|(_, section)| *section)).collect()),
    }
}

/// Collects each `ros__parameters` with its node's name, and the keys that stand outside all of them.
fn find_sections<'a>(
    tree: &'a Value,
    name: &str,
    sections: &mut Vec<(String, &'a Value)>,
    strays: &mut Vec<String>,
) -> Result<(), Error> {
    for (key, value) in tree.as_object().into_iter().flatten() {
        if key == SECTION {
            if !value.is_object() && !value.is_null() {
                return Err(Error::setting(SECTION, tree::mismatch(value, "a mapping of settings")));
            }
            sections.push((if name.is_empty() { "/**" } else { name }.to_owned(), value));
        } else if closest(key, [SECTION]).is_some() {
            return Err(Error::invalid(format!("{} is not a setting; did you mean `{SECTION}`?", quoted(key))));
        } else if value.is_object() {
            find_sections(value, &format!("{name}/{}", key.trim_matches('/')), sections, strays)?;
        } else {
            strays.push(key.clone());
        }
    }
    Ok(())
}
