//! From the files that the flags name to a planner.

use std::path::{Path, PathBuf};

use csbrm::{Config, Planner, Query, World};

use crate::args::{Common, PlanArgs, RoadmapArgs};
use crate::fallible::Fallible;
use crate::printer::remark;

/// What to plan.
pub(crate) enum Endpoints<'a> {
    Poses(Box<Query>),
    /// The ids of two of the user's own nodes.
    Nodes(&'a str, &'a str),
}

pub(crate) fn requests(args: &PlanArgs) -> Fallible<Vec<Endpoints<'_>>> {
    let listed = args.queries.as_ref().map(csbrm::read_queries).transpose()?.unwrap_or_default();
    let typed = args.start.zip(args.goal).map(|(start, goal)| Query::new(start, goal));
    let nodes = args.start_node.as_deref().zip(args.goal_node.as_deref()).map(|(from, to)| Endpoints::Nodes(from, to));
    Ok(listed.into_iter().chain(typed).map(|query| Endpoints::Poses(query.into())).chain(nodes).collect())
}

/// A planner with no edge solved yet.
pub(crate) fn planner(common: &Common, args: &RoadmapArgs) -> Fallible<Planner> {
    let mut settings = common.config.as_ref().map(Config::read).transpose()?.unwrap_or_default().settings;
    settings.seed = common.seed.unwrap_or(settings.seed);
    settings.roadmap.solver = args.solver.unwrap_or(settings.roadmap.solver);
    settings.check()?;
    if settings.needs_map() && common.map.is_none() {
        return Err("this robot needs a map: give --map FILE".into());
    }
    let (grid, warnings) = common.map.as_ref().map(csbrm::read_map).transpose()?.unzip();
    warnings.iter().flatten().for_each(|warning| remark("warning", warning));
    if settings.needs_landmarks() && common.landmarks.is_none() {
        return Err(
            "this robot finds its place by landmarks: give --landmarks FILE, or configure a lidar or a pose fix".into(),
        );
    }
    let landmarks = common.landmarks.as_ref().map(csbrm::read_landmarks).transpose()?.unwrap_or_default();
    let nodes = args.nodes.as_ref().map(csbrm::read_nodes).transpose()?;
    let world = match grid {
        None if settings.mapless => World::mapless(&settings.world)?,
        grid => World::new(grid, landmarks, &settings.world)?,
    };
    Ok(match args.nodes.as_ref().zip(nodes) {
        Some((path, nodes)) => {
            Planner::with_nodes(&settings, world, &nodes).map_err(|error| format!("{}: {error}", path.display()))?
        }
        None => Planner::new(&settings, world)?,
    })
}

/// Refuses, before any long work, an output that has no folder or that would replace one of the inputs.
pub(crate) fn check_output(output: &Path, common: &Common, other_inputs: &[&Option<PathBuf>]) -> Fallible<()> {
    let refuse = |problem: &str| Err(format!("{}: {problem}", output.display()).into());
    if output.is_dir() {
        return refuse("is a folder, not a file");
    }
    if !std::path::absolute(output)?.parent().is_some_and(Path::is_dir) {
        return refuse("cannot be written, as its folder does not exist");
    }
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    let map = common.map.as_ref().filter(|map| map.is_file()).and_then(|map| csbrm::inspect(map).ok());
    let image = map.and_then(|(description, _)| description["image"].as_str().map(PathBuf::from));
    let inputs = [&common.config, &common.map, &common.landmarks, &image];
    if inputs
        .iter()
        .chain(other_inputs)
        .filter_map(|input| input.as_ref()?.canonicalize().ok())
        .any(|input| input == existing)
    {
        return refuse("is one of the inputs; choose another name for the output");
    }
    Ok(())
}
