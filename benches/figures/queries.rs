//! Queries on a built roadmap, with their controllers and risk, against a grid A* that gives only cells.

use csbrm::Vector;

use crate::grid_search::GridSearch;
use crate::maps::{Map, NAMES};
use crate::{quantile, table, timed};

/// Each query counts with its quickest round. A round takes every query in turn, so none finds its data in the cache.
const ROUNDS: usize = 3;

pub(crate) fn run() {
    table(&["Map", "Solved", "Median", "95 %", "Slowest", "Grid A*, median", "Ratio of medians"]);
    for name in NAMES {
        let map = Map::read(name);
        let planner = map.built();
        let mut baseline = GridSearch::new(planner.world(), planner.settings().robot.radius);
        let [mut ours, mut theirs] = [(); 2].map(|()| vec![f64::INFINITY; map.reachable.len()]);
        let mut solved = 0;
        for _ in 0..ROUNDS {
            for ((query, _), least) in map.reachable.iter().zip(&mut ours) {
                let (plan, seconds) = timed(|| planner.plan(query));
                (solved, *least) = (solved + usize::from(plan.is_ok()), least.min(1e3 * seconds));
            }
            for ((query, _), least) in map.reachable.iter().zip(&mut theirs) {
                let start = Vector::<3>::new(query.start.pose.x, query.start.pose.y, 0.0);
                *least = least.min(1e3 * timed(|| baseline.path(&start, &query.goal.position).unwrap()).1);
            }
        }
        let ([median, most, slowest], grid) = ([0.5, 0.95, 1.0].map(|at| quantile(&ours, at)), quantile(&theirs, 0.5));
        println!(
            "| `{name}` | {} of {} | {median:.1} ms | {most:.1} ms | {slowest:.0} ms | {grid:.2} ms | {:.1} |",
            solved / ROUNDS,
            ours.len(),
            grid / median
        );
    }
}
