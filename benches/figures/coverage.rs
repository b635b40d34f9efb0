//! How many queries a robot solves on each map, how long its paths are, and how its runs end.

use csbrm::{FailureKind, Grid, Planner, Settings};

use crate::grid_search::GridSearch;
use crate::maps::{Map, NAMES, robot};
use crate::{quantile, table, timed};

const RUNS: usize = 200;
/// A query counts as reachable on a coarse map if a route keeps this far from its obstacles, m.
const CLEARANCES: [f64; 2] = [0.4, 0.3];

pub(crate) fn run() {
    report(&Settings::default());
}

pub(crate) fn of_a_car() {
    report(&robot("ackermann"));
}

fn report(settings: &Settings) {
    table(&[
        "Map",
        "Solved",
        "Walled off and refused",
        "Median length",
        "Longest",
        "Runs",
        "Arrived",
        "Collided",
        "Predicted",
        "Median query",
    ]);
    for name in NAMES {
        let map = Map::read(name);
        let planner = Planner::new(settings, map.world()).unwrap();
        planner.build(|_, _| true);
        let mut times = Vec::new();
        let (mut detours, mut arrived, mut collisions, mut predicted) = (Vec::new(), 0, 0, 0.0);
        for (query, shortest) in &map.reachable {
            let (Ok(plan), seconds) = timed(|| planner.plan(query)) else { continue };
            times.push(1e3 * seconds);
            let outcome = planner.simulate(&plan, RUNS).unwrap();
            (arrived, collisions) = (arrived + outcome.arrived, collisions + outcome.collisions);
            predicted += RUNS as f64 * plan.collision_probability;
            detours.push(plan.length / shortest);
        }
        let is_refused = |query: &&_| planner.plan(query).is_err_and(|why| why.kind == FailureKind::NoValidPath);
        let (refused, runs) = (map.walled_off.iter().filter(is_refused).count(), RUNS * detours.len());
        println!(
            "| `{name}` | {} of {} | {refused} of {} | {:.3} | {:.2} | {runs} | {:.1} % | {collisions} | {predicted:.1} | {:.0} ms |",
            detours.len(),
            map.reachable.len(),
            map.walled_off.len(),
            quantile(&detours, 0.5),
            quantile(&detours, 1.0),
            100.0 * arrived as f64 / runs as f64,
            quantile(&times, 0.5),
        );
    }
}

/// Each map with larger cells, of which one is free only if all that it covers is.
pub(crate) fn on_coarse_maps() {
    table(&["Cells", "Room", "Solved"]);
    for size in [0.1, 0.25] {
        let mut counts = [[0; 2]; CLEARANCES.len()];
        for name in NAMES {
            let map = Map::read(name);
            let map = Map { grid: coarse(&map.grid, size), ..map };
            let planner = map.cold();
            let mut searches = CLEARANCES.map(|clearance| GridSearch::new(planner.world(), clearance));
            for (query, _) in &map.reachable {
                let start = csbrm::Vector::<3>::new(query.start.pose.x, query.start.pose.y, 0.0);
                let reached = searches.each_mut().map(|search| search.path(&start, &query.goal.position).is_some());
                let is_solved = reached.contains(&true) && planner.plan(query).is_ok();
                for (count, _) in counts.iter_mut().zip(reached).filter(|(_, is_reached)| *is_reached) {
                    *count = [count[0] + usize::from(is_solved), count[1] + 1];
                }
            }
        }
        for (clearance, [solved, reachable]) in CLEARANCES.iter().zip(counts) {
            println!("| {size} m | {clearance} m | {solved} of {reachable} |");
        }
    }
}

fn coarse(grid: &Grid, size: f64) -> Grid {
    let scale = size / grid.resolution();
    let [width, height] = [grid.width(), grid.height()].map(|cells| (cells as f64 / scale) as usize);
    let covered = |at: usize, most: usize| {
        (at as f64 * scale + 1e-6) as usize..(((at + 1) as f64 * scale - 1e-6).ceil() as usize).min(most)
    };
    let cell = |index: usize| {
        let row = |y: usize| &grid.cells()[y * grid.width()..][covered(index % width, grid.width())];
        100 * i8::from(covered(index / width, grid.height()).flat_map(row).any(|cell| !(0..50).contains(cell)))
    };
    Grid::new(width, height, size, grid.origin(), (0..width * height).map(cell).collect()).unwrap()
}
