//! `csbrm import`: from a Nav2 parameter file to one for csbrm.

mod controllers;
mod draft;
mod goals;
mod kinematics;
mod limits;
mod outline;
mod sensors;
mod servers;
mod wiring;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::sections::PARAMETERS;
use super::text::{Text, shell_word};
use super::{Config, atomic, tree};
use crate::Error;
use draft::{Draft, Imported};
use servers::Servers;

/// What an import did. This serves the command line, and is no stable interface.
#[derive(Debug, Serialize)]
pub struct Import {
    /// The settings that the Nav2 file states.
    pub took: Vec<Imported>,
    /// The settings that it does not state, each with the reason for its value.
    pub assumed: Vec<Imported>,
    /// The keys that were not used, by their node.
    pub left: BTreeMap<String, Vec<String>>,
    /// What the user should know of those.
    pub notes: Vec<String>,
    /// The command that starts the planner on the robot's topics.
    pub command: String,
}

/// Writes the configuration `out` for the robot that a Nav2 parameter file describes.
///
/// # Errors
/// Names the file and the key that cannot be used. Nothing is written then.
pub fn import_nav2(path: &Path, out: &Path) -> Result<Import, Error> {
    let tree = tree::parse_ros_yaml(&Text::read(path)?.content).map_err(|problem| Error::file(path, problem))?;
    let servers = Servers::of(&tree).map_err(|error| Error::file(path, error))?;
    let draft = translate(&servers).map_err(|error| Error::file(path, error))?;

    let remaps: String = draft.remaps.iter().map(|(name, topic)| format!(" -r {name}:={topic}")).collect();
    let file = shell_word(out);
    let command = format!("ros2 run csbrm planner_node --ros-args --params-file {file}{remaps} -p map_file:=MAP.yaml");
    let import =
        Import { took: draft.took, assumed: draft.assumed, left: servers.unread(), notes: draft.notes, command };
    atomic::write(out, &[import.parameter_file().as_bytes()])?;
    Ok(import)
}

fn translate(servers: &Servers) -> Result<Draft, Error> {
    let mut draft = Draft::default();
    outline::import(servers, &mut draft)?;
    limits::import(servers, &mut draft)?;
    wiring::import(servers, &mut draft)?;
    sensors::import(servers, &mut draft)?;
    goals::import(servers, &mut draft)?;

    let settings = || draft.took.iter().chain(&draft.assumed);
    Config::from_parameters(settings().map(|setting| (setting.key.into(), setting.value.clone()))).map_err(
        |error| {
            let refused = settings().find(|setting| matches!(&error, Error::Setting { key, .. } if key == setting.key));
            refused
                .map_or(error.clone(), |setting| Error::invalid(format!("{error}; it comes from {}", setting.source)))
        },
    )?;
    Ok(draft)
}

impl Import {
    fn parameter_file(&self) -> String {
        let comment = |text: &str| format!("# {}\n", text.replace(char::is_control, " "));
        let lines = |settings: &[Imported]| -> String {
            settings.iter().map(|it| format!("    {}: {}  {}", it.key, it.value, comment(&it.source))).collect()
        };
        format!(
            "# Imported from a Nav2 parameter file. Start it with\n{}/**:\n  {PARAMETERS}:\n{}    # Assumed:\n{}",
            comment(&self.command),
            lines(&self.took),
            lines(&self.assumed),
        )
    }
}
