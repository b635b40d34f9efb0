//! Configuration files: ROS parameter files, which the command line reads too.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::parameters::{self, Parameters};
use super::sections::{PARAMETERS, Section, Sections};
use super::text::{Text, closest, quoted, shell_word};
use super::{NodeSettings, atomic, tree};
use crate::{Error, Settings};

const NODE: &str = "planner";
/// The planner's keys that other nodes have too, so that a file may set them without meaning the planner.
const SHARED_KEYS: [&str; 6] =
    ["use_sim_time", "map_frame", "odom_frame", "base_frame", "transform_tolerance", "enable_stamped_cmd_vel"];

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
        Self::from_text(path, &Text::read(path)?.content)
    }

    pub(super) fn from_text(path: &Path, text: &str) -> Result<Self, Error> {
        refuse_nav2_text(path, text)?;
        let tree = tree::parse_yaml(text, &[]).map_err(|problem| Error::file(path, problem))?;
        Self::from_tree(&tree).map_err(|error| Error::file(path, error))
    }

    /// Refuses a file that was written for Nav2 alone. Any other fault is left to whoever reads the file.
    #[cfg(feature = "ros")]
    pub(crate) fn refuse_nav2_file(path: &Path) -> Result<(), Error> {
        Text::read(path).map_or(Ok(()), |text| refuse_nav2_text(path, &text.content))
    }

    fn from_tree(tree: &Value) -> Result<Self, Error> {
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
        atomic::write(path, &[format!("/**:\n  {PARAMETERS}:\n{lines}").as_bytes()])
    }

    /// Every setting by its dotted name.
    pub(crate) fn parameters(&self) -> Vec<(String, Value)> {
        [parameters::list(&self.settings), parameters::list(&self.node)].concat()
    }
}

/// Refuses a file that has sections for Nav2's servers and nothing that is meant for the planner. Its wildcard section
/// would else be read, and the robot that it describes would become the reference robot.
pub(super) fn refuse_nav2_text(path: &Path, text: &str) -> Result<(), Error> {
    let tree = tree::parse_ros_yaml(text).unwrap_or_default();
    let sections = Sections::of(&tree).unwrap_or_default().found;
    let Some(server) = sections.iter().find(|section| section.is_for_nav2()) else { return Ok(()) };
    let known = Config::default().parameters();
    let is_own = |key: &str| !SHARED_KEYS.contains(&key) && known.iter().any(|(name, _)| name == key);
    let sets_own_key = |section: &Section| parameters::flatten(section.parameters).iter().any(|(key, _)| is_own(key));
    if sections.iter().any(|section| section.node() == NODE || (section.is_for_any_node() && sets_own_key(section))) {
        return Ok(());
    }
    let (node, file) = (server.node(), shell_word(path));
    let advice = format!("make csbrm's from it with `csbrm import {file} --out robot.yaml`");
    Err(Error::file(path, format!("is a Nav2 parameter file, with a section for `{node}`; {advice}")))
}

/// The mappings that hold the planner's keys, from the least specific to the most.
fn planner_sections(tree: &Value) -> Result<Vec<&Value>, Error> {
    if !tree.is_object() && !tree.is_null() {
        return Err(Error::invalid("must be a mapping of settings, such as `robot: {radius: 0.3}`"));
    }
    let Sections { found, strays } = Sections::of(tree)?;
    if found.is_empty() {
        return Ok(vec![tree]);
    }
    if let Some(stray) = strays.first() {
        return Err(Error::invalid(format!("{} stands outside `{PARAMETERS}`; check its indentation", quoted(stray))));
    }
    let (mut wildcards, mut named) = (Vec::new(), Vec::new());
    for section in &found {
        match section.node() {
            _ if section.is_for_any_node() => wildcards.push(section.parameters),
            NODE => named.push((&section.name, section.parameters)),
            other if other == "planner_node" || closest(other, [NODE]).is_some() => {
                let name = quoted(&section.name);
                return Err(Error::invalid(format!("the section {name} is for no node; did you mean `{NODE}`?")));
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
