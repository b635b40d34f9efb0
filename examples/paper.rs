//! Prints the paper's comparison, and draws its figures into the present folder.
//!
//! `cargo run --release --example paper -- FOLDER`. The folder holds the authors' 2-D world: `map.yaml`,
//! `landmarks.yaml`, `moving_nodes.json` and `stationary_nodes.json`. Without it, only the fixed wing flies.

use std::path::Path;

use csbrm::{Config, Plan, Planner, Plot, Pose, Query, Settings, World, read_landmarks, read_map, read_nodes};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Fallible<()> {
    println!("| Plan | Cost | Mean | Covariance | Risk | Simulated | Seconds | Waiting |\n|{}", " --- |".repeat(8));
    if let Some(folder) = std::env::args_os().nth(1) {
        double_integrator(Path::new(&folder))?;
    }
    fixed_wing()
}

fn settings_of(robot: &str) -> Fallible<Settings> {
    Ok(Config::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("config").join(robot))?.settings)
}

fn double_integrator(folder: &Path) -> Fallible<()> {
    let settings = settings_of("paper_double_integrator.yaml")?;
    let (grid, landmarks) = (read_map(folder.join("map.yaml"))?.0, read_landmarks(folder.join("landmarks.yaml"))?);
    let world = World::new(Some(grid), landmarks, &settings.world)?;
    let moving = Planner::with_nodes(&settings, world.clone(), &read_nodes(folder.join("moving_nodes.json"))?)?;
    let stationary = Planner::with_nodes(&settings, world, &read_nodes(folder.join("stationary_nodes.json"))?)?;
    for planner in [&moving, &stationary] {
        planner.build(|_, _| true);
    }
    show("CS-BRM, moving nodes", "moving", &moving, &moving.plan_between("2", "5", None)?, 0.0)?;
    show("CS-BRM, stationary nodes", "stationary", &stationary, &stationary.plan_between("1", "4", None)?, 0.0)?;
    let (plan, waiting) = stationary.slqg_firm("1", "4")?;
    show("SLQG-FIRM", "slqg_firm", &stationary, &plan, waiting)
}

fn fixed_wing() -> Fallible<()> {
    let mut settings = settings_of("paper_fixed_wing.yaml")?;
    let [start, goal] = [10.0, 110.0].map(|x| Pose { x, y: 50.0, z: 25.0, yaw: 0.0 });
    for (name, file, weight) in
        [("Fixed wing", "fixed_wing", settings.cost.collision), ("Fixed wing, collisions free", "fixed_wing_gap", 0.0)]
    {
        settings.cost.collision = weight;
        let planner = Planner::new(&settings, World::new(None, Vec::new(), &settings.world)?)?;
        show(name, file, &planner, &planner.plan(&Query::new(start, goal))?, 0.0)?;
    }
    Ok(())
}

fn show(name: &str, file: &str, planner: &Planner, plan: &Plan, waiting: f64) -> Fallible<()> {
    let (outcome, cost) = (planner.simulate(plan, 10_000)?, plan.cost);
    let [risk, simulated] = [plan.collision_probability, outcome.collisions as f64 / 1e4].map(|share| 100.0 * share);
    print!("| {name} | {:.2} | {:.2} | {:.2} ", cost.total, cost.mean, cost.covariance);
    println!("| {risk:.2} % | {simulated:.2} % | {:.1} | {waiting:.1} |", plan.duration);
    let plot =
        Plot::new(planner.world()).plan(plan).runs(&outcome.traces).title(format!("{name}: cost {:.1}", cost.total));
    let plot = if plan.node_ids.is_empty() { plot } else { plot.roadmap(planner) };
    Ok(plot.save(format!("paper_{file}.png"))?)
}
