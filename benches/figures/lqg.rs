//! What covariance steering buys: the same routes under the edge controllers and under one LQG tracker.

use csbrm::{Planner, Settings};

use crate::doors::Door;
use crate::maps::Map;
use crate::table;

/// The tracker's weights on feedback, as multiples of the edge controllers'.
const TUNINGS: [f64; 3] = [1.0, 0.25, 0.0625];
const ROUTES: usize = 8;
const RUNS: usize = 250;

/// A robot so wide, and so heedless of risk, that some runs collide.
fn robot(tuning: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.robot.radius, settings.cost.collision, settings.plan.max_collision_probability) = (0.3, 10.0, 0.25);
    settings.cost.feedback *= tuning;
    settings
}

pub(crate) fn run() {
    table(&["Map", "Edge controllers", "LQG, the same weights", "LQG, feedback at 1/4 the cost", "LQG, at 1/16"]);
    for name in ["tb3_sandbox", "small_house", "depot"] {
        let map = Map::read(name);
        let planners = TUNINGS.map(|tuning| Planner::new(&robot(tuning), map.world()).unwrap());
        let short = map.reachable.iter().filter(|(_, shortest)| *shortest < 15.0);
        let mut plans = Vec::from_iter(short.filter_map(|(query, _)| planners[0].plan(query).ok()));
        plans.sort_by(|a, b| b.collision_probability.total_cmp(&a.collision_probability));
        plans.truncate(ROUTES);
        let mut sums = [(0, 0.0); 4];
        for plan in &plans {
            let tracked = planners.each_ref().map(|planner| planner.tracked_by_lqg(plan).unwrap());
            let all =
                [(plan, tracked[0].1[0])].into_iter().chain(tracked.iter().map(|(plan, efforts)| (plan, efforts[1])));
            for (sum, (plan, effort)) in sums.iter_mut().zip(all) {
                *sum = (sum.0 + planners[0].simulate(plan, RUNS).unwrap().collisions, sum.1 + effort);
            }
        }
        let cell = |(collisions, effort): (usize, f64)| {
            format!("{collisions}, {:.1} %", 100.0 * (effort / plans.len() as f64).sqrt())
        };
        println!("| {name}, {} runs | {} |", plans.len() * RUNS, sums.map(cell).join(" | "));
    }
    let narrowest = |tuning: Option<f64>| {
        let spare = Door::narrowest(0.01, |spare| {
            let plan = Door(0).plan(&Door(0).planner(&robot(1.0), spare))?;
            let Some(tuning) = tuning else { return Some(plan.collision_probability) };
            Some(Door(0).planner(&robot(tuning), spare).tracked_by_lqg(&plan)?.0.collision_probability)
        });
        format!("{:.1} cm", 100.0 * spare)
    };
    let cells = Vec::from_iter([None].into_iter().chain(TUNINGS.map(Some)).map(narrowest));
    println!("| Room on each side of a door, for 1 % | {} |", cells.join(" | "));
}
