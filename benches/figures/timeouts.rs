//! How long after its timeout a query ends, on requests that are made as slow as can be.

use csbrm::{FailureKind, Planner, Settings};

use crate::maps::{Map, robot};
use crate::{quantile, table, timed};

const TIMEOUTS: [f64; 4] = [0.001, 0.005, 0.02, 0.1];

pub(crate) fn run() {
    let with = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        settings
    };
    table(&["Settings", "Queries", "Timed out", "Latest end after the timeout"]);
    for (name, mut settings) in [
        ("The default", Settings::default()),
        ("A lidar", robot("lidar")),
        ("A bound of 1e-9", with(|it| it.plan.max_collision_probability = 1e-9)),
        ("A million sampled runs", with(|it| it.roadmap.risk_runs = 1_000_000)),
        ("Steps of 10 ms", with(|it| (it.robot.step, it.execution.rate) = (0.01, 100.0))),
        ("A spacing of 0.3 m", with(|it| it.roadmap.spacing = 0.3)),
        ("A radius of 0.6 m, which walls goals off", with(|it| it.robot.radius = 0.6)),
    ] {
        let (mut overruns, mut timed_out) = (Vec::new(), 0);
        for map in ["depot", "willow"].map(Map::read) {
            for timeout in TIMEOUTS {
                settings.plan.timeout = timeout;
                let planner = Planner::new(&settings, map.world()).unwrap();
                for query in map.walled_off.iter().chain(map.reachable.iter().take(10).map(|(query, _)| query)) {
                    let (answer, seconds) = timed(|| planner.plan(query));
                    timed_out += usize::from(answer.is_err_and(|failure| failure.kind == FailureKind::Timeout));
                    overruns.push(1e3 * (seconds - timeout));
                }
            }
        }
        println!("| {name} | {} | {timed_out} | {:.1} ms |", overruns.len(), quantile(&overruns, 1.0));
    }
}
