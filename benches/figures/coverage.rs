//! How many queries the reference robot solves on each map, how long its paths are, and how its runs end.

use csbrm::FailureKind;

use crate::maps::{Map, NAMES};
use crate::{quantile, table};

const RUNS: usize = 200;

pub(crate) fn run() {
    table(&["Map", "Solved", "Walled off and refused", "Median length", "Runs", "Arrived", "Collided", "Predicted"]);
    for name in NAMES {
        let map = Map::read(name);
        let planner = map.cold();
        let (mut detours, mut arrived, mut collisions, mut predicted) = (Vec::new(), 0, 0, 0.0);
        for (query, shortest) in &map.reachable {
            let Ok(plan) = planner.plan(query) else { continue };
            let outcome = planner.simulate(&plan, RUNS).unwrap();
            (arrived, collisions) = (arrived + outcome.arrived, collisions + outcome.collisions);
            predicted += RUNS as f64 * plan.collision_probability;
            detours.push(plan.length / shortest);
        }
        let is_refused = |query: &&_| planner.plan(query).is_err_and(|why| why.kind == FailureKind::NoValidPath);
        let (refused, runs) = (map.walled_off.iter().filter(is_refused).count(), RUNS * detours.len());
        println!(
            "| `{name}` | {} of {} | {refused} of {} | {:.3} | {runs} | {:.1} % | {collisions} | {predicted:.1} |",
            detours.len(),
            map.reachable.len(),
            map.walled_off.len(),
            quantile(&detours, 0.5),
            100.0 * arrived as f64 / runs as f64,
        );
    }
}
