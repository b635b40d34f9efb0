//! The `csbrm` command line: the planner without ROS.

mod args;
mod bags;
mod fallible;
mod import;
mod inputs;
mod printer;
mod report;

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use csbrm::{FailureKind, Plot, World};
use serde_json::json;

use args::{Cli, Command, Common, PlanArgs, RoadmapArgs};
use fallible::Fallible;
use printer::{Printer, progress_bar, remark};
use report::QueryReport;

const NO_PLAN: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    run(&Cli::parse()).unwrap_or_else(|error| {
        remark("error", &error.to_string());
        BAD_INPUT.into()
    })
}

fn run(Cli { command, common }: &Cli) -> Fallible<ExitCode> {
    rayon::ThreadPoolBuilder::new().num_threads(common.threads.into()).build_global()?;
    match command {
        Command::Build { out, roadmap } => build(common, roadmap, out.as_deref()),
        Command::Plan(args) => plan(common, args, None),
        Command::Simulate { plan: args, runs } => plan(common, args, Some(*runs as usize)),
        Command::Inspect { file, localizability, plot } => inspect(common, file, *localizability, plot.as_deref()),
        Command::Import { nav2_params, out } => import::run(common, nav2_params, out),
        Command::Replay(args) => bags::run(common, args, None),
        Command::Calibrate { bag, out } => bags::run(common, bag, Some(out)),
    }
}

fn build(common: &Common, args: &RoadmapArgs, out: Option<&Path>) -> Fallible<ExitCode> {
    for output in out.into_iter().chain(args.plot.as_deref()) {
        inputs::check_output(output, common, &[&args.nodes])?;
    }
    let began = Instant::now();
    let planner = inputs::planner(common, args)?;
    let bar = progress_bar("building", 0)?;
    planner.build(|done, total| {
        bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(state.pos().max(done as u64));
        });
        true
    });
    bar.finish_and_clear();
    let (seconds, (nodes, edges)) = (began.elapsed().as_secs_f64(), planner.size());
    if edges == 0 {
        remark("warning", "the roadmap has no edges; check the robot's radius, its sensors and the landmarks");
    }
    if let Some(out) = out {
        csbrm::save_roadmap(&planner, out)?;
    }
    if let Some(path) = &args.plot {
        Plot::new(planner.world())
            .roadmap(&planner)
            .title(title(common, &format!("{nodes} nodes, {edges} edges")))
            .save(path)?;
    }
    Printer::new(common.json).either(
        || json!({"nodes": nodes, "edges": edges, "seconds": seconds}),
        || format!("{nodes} nodes and {edges} edges in {seconds:.2} s"),
    )?;
    Ok(ExitCode::SUCCESS)
}

/// Answers each query and, given `runs`, simulates its plan.
fn plan(common: &Common, args: &PlanArgs, runs: Option<usize>) -> Fallible<ExitCode> {
    let picture = args.roadmap.plot.as_deref();
    if let Some(path) = picture {
        inputs::check_output(path, common, &[&args.roadmap.nodes, &args.queries, &args.stored])?;
    }
    let requests = inputs::requests(args)?;
    let mut planner = inputs::planner(common, &args.roadmap)?;
    let mut plot = Plot::new(planner.world());
    if let Some(path) = &args.stored {
        planner = csbrm::load_roadmap(&planner, path)?;
    }

    let mut printer = Printer::new(common.json);
    let (count, mut solved, mut last) = (requests.len(), 0, None);
    let bar = progress_bar(if runs.is_some() { "simulating" } else { "planning" }, count)?;
    for request in &requests {
        bar.tick();
        let answer = QueryReport::to(request, &planner, args.max_risk, runs)?;
        if let Ok(plan) = &answer.plan {
            solved += 1;
            plot = plot.plan(plan).runs(answer.traces(count));
        }
        bar.suspend(|| printer.either(|| answer.json(), || answer.line()))?;
        bar.inc(1);
        last = Some(answer);
        if printer.is_closed() && picture.is_none() {
            break;
        }
    }
    bar.finish_and_clear();

    let single = last.filter(|_| args.queries.is_none());
    if let Some(path) = picture {
        let caption =
            single.as_ref().map_or_else(|| format!("{solved} of {count} queries solved"), QueryReport::caption);
        // A roadmap that was not built holds only the edges that the search happened to try.
        let whole = args.stored.is_some() || args.roadmap.nodes.is_some();
        if whole { plot.roadmap(&planner) } else { plot }.title(title(common, &caption)).save(path)?;
    }
    Ok(match single.map(|answer| answer.plan) {
        Some(Err(failure)) if failure.kind == FailureKind::InvalidRequest => BAD_INPUT.into(),
        Some(Err(_)) => NO_PLAN.into(),
        _ => ExitCode::SUCCESS,
    })
}

fn inspect(common: &Common, file: &Path, localizability: bool, picture: Option<&Path>) -> Fallible<ExitCode> {
    let (description, warnings) = csbrm::inspect(file)?;
    if let Some(path) = picture {
        if description["kind"] != "map" {
            return Err(format!("{}: is not a map, and only a map can be drawn", file.display()).into());
        }
        let common = &Common { map: Some(file.into()), ..common.clone() };
        inputs::check_output(path, common, &[])?;
        let plot = if localizability {
            let planner = inputs::planner(common, &RoadmapArgs::default())?;
            Plot::new(planner.world())
                .localizability(&planner)
                .title(title(common, "the position's σ after one second"))
        } else {
            Plot::new(&World::new(Some(csbrm::read_map(file)?.0), Vec::new(), &Default::default())?)
                .title(title(common, "the map"))
        };
        plot.save(path)?;
    }
    // Making a planner has shown the map's warnings already.
    warnings.iter().filter(|_| !localizability).for_each(|warning| remark("warning", warning));
    Printer::new(common.json).description(&description)?;
    Ok(ExitCode::SUCCESS)
}

/// The caption, after the last two parts of the map's path: many maps are called `map.yaml`.
fn title(common: &Common, caption: &str) -> String {
    let Some(map) = &common.map else { return caption.into() };
    let name: std::path::PathBuf = map.iter().skip(map.iter().count().saturating_sub(2)).collect();
    format!("{}: {caption}", name.display())
}
