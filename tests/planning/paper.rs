//! The paper's 2-D experiment, against values from an independent solver.

use std::path::Path;

use csbrm::{Planner, inspect, read_nodes, save_roadmap};
use serde_json::Value;

use crate::shared::shared;
use crate::worlds::{robot, world_in};

fn planner(folder: &Path, kind: &str) -> Planner {
    let (settings, nodes) = (robot("paper_double_integrator"), read_nodes(folder.join(format!("{kind}_nodes.json"))));
    Planner::with_nodes(&settings, world_in(folder, &settings), &nodes.unwrap()).unwrap()
}

/// Checks every edge and the best path, and returns that path's cost.
fn assert_as_expected(folder: &Path, kind: &str, from: &str, to: &str) -> f64 {
    let expected: Value =
        serde_json::from_slice(&std::fs::read(folder.join(format!("{kind}_expected.json"))).unwrap()).unwrap();
    let (planner, file) = (planner(folder, kind), tempfile::NamedTempFile::new().unwrap());
    planner.build(|_, _| true);
    save_roadmap(&planner, file.path()).unwrap();
    let (built, _) = inspect(file.path()).unwrap();

    let built = built["edges"].as_array().unwrap();
    let edges = expected["edges"].as_array().unwrap().iter().filter(|edge| edge["passes_filter_check"] == true);
    assert_eq!(built.len(), edges.clone().count());
    let (mut worst, mut risks_met) = (0.0_f64, 0);
    for edge in edges {
        let ours = built.iter().find(|ours| ["from", "to", "steps"].iter().all(|key| ours[key] == edge[key])).unwrap();
        let both = |key: &str| (ours[key].as_f64().unwrap(), edge[key].as_f64().unwrap());
        worst = [both("mean_cost"), both("covariance_cost")]
            .iter()
            .fold(worst, |most, (a, b)| most.max((a / b - 1.0).abs()));
        let (risk, expected_risk) = both("collision_probability");
        risks_met += usize::from((risk - expected_risk).abs() <= 0.3 * expected_risk + 0.0005);
    }
    let plan = planner.plan_between(from, to, None).unwrap();
    println!("{kind}: {} edges, costs within {worst:.1e}, {risks_met} risks met, {:?}", built.len(), plan.cost);
    assert!(worst <= 1e-5);
    assert!(risks_met as f64 >= 0.95 * built.len() as f64);
    assert_eq!(plan.node_ids, Vec::from_iter(expected["best_path"].as_array().unwrap().iter().map(Value::to_string)));
    plan.cost.total
}

#[test]
#[ignore = "needs ../shared"]
fn both_roadmaps_are_as_expected_and_moving_nodes_halve_the_cost() {
    let folder = shared("paper");
    let moving = assert_as_expected(&folder, "moving", "2", "5");
    let stationary = assert_as_expected(&folder, "stationary", "1", "4");
    let (baseline, waited) = planner(&folder, "stationary").slqg_firm("1", "4").unwrap();
    println!("SLQG-FIRM: {:?}, waits {waited:.1} s of {:.1} s", baseline.cost, baseline.duration);
    assert!(moving < 104.87 && moving < 0.5 * stationary && moving < 0.5 * baseline.cost.total);
    assert!(waited > 0.0 && waited < baseline.duration);
}
