use serde_json::json;

use super::*;
use crate::simulate::Trial;
use crate::{Config, Matrix};

/// Each sampled mean and covariance must lie within four of its standard errors.
#[test]
fn closed_loop_runs_have_the_predicted_mean_and_covariance_at_each_node() {
    const RUNS: usize = 10_000;
    let mut settings =
        Config::read(concat!(env!("CARGO_MANIFEST_DIR"), "/config/paper_double_integrator.yaml")).unwrap().settings;
    settings.world.bounds = vec![-10.0, -10.0, 0.0, 40.0, 30.0, 1.0];
    settings.world.landmarks = vec![4.0, 6.0, 0.0, 13.0, -1.0, 0.0, 20.0, 12.0, 0.0];
    let diagonal = |variance: f64| (Matrix::<4>::identity() * variance).data.0;
    let means = [
        [0.0, 0.0, 1.0, 0.0],
        [8.0, 1.0, 2.0, 1.0],
        [13.0, 7.0, 2.0, 0.0],
        [21.0, 6.0, 1.0, -1.0],
        [24.0, 0.0, 0.0, 0.0],
    ];
    let node = |(id, mean)| json!({"id": id, "mean": mean, "estimate_covariance": diagonal(0.07), "error_covariance": diagonal(0.15)});
    let edges = Vec::from_iter((1..means.len()).map(|to| json!({"from": to - 1, "to": to})));
    let nodes = json!({"nodes": Vec::from_iter(means.iter().enumerate().map(node)), "edges": edges});
    let world = World::new(None, Vec::new(), &settings.world).unwrap();
    let planner = Planner::with_nodes(&settings, world, &serde_json::from_value(nodes).unwrap()).unwrap();
    let plan = planner.plan_between("0", "4", None).unwrap();

    let robot = Robot::new(DoubleIntegrator::planar(settings.robot.clone()), &settings).unwrap();
    let trial = Trial { robot: &robot, scene: &planner.roadmap.scene, policy: plan.policy().unwrap(), goal: plan.goal };
    let mut states = vec![Vec::new(); RUNS];
    for (index, run) in states.iter_mut().enumerate() {
        trial.watch(index, &mut |state| run.push(*state));
    }
    assert_eq!(trial.policy.nodes.len(), means.len());
    let mut worst = 0.0_f64;
    for (&step, mean) in trial.policy.nodes.iter().zip(means) {
        let predicted = trial.policy.errors[step] + trial.policy.spreads[step];
        let offsets = states.iter().map(|run| run[step] - Vector::<4>::from(mean));
        let bias = offsets.clone().sum::<Vector<4>>() / RUNS as f64;
        let sampled = offsets.map(|offset| offset * offset.transpose()).sum::<Matrix<4>>() / RUNS as f64;
        for (row, column) in (0..4).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let variance = predicted[(row, row)] * predicted[(column, column)] + predicted[(row, column)].powi(2);
            worst = worst.max((sampled - predicted)[(row, column)].abs() / (variance / RUNS as f64).sqrt());
            worst = worst.max(bias[row].abs() / (predicted[(row, row)] / RUNS as f64).sqrt());
        }
    }
    println!("the largest deviation is {worst:.1} standard errors");
    assert!(worst < 4.0);
}
