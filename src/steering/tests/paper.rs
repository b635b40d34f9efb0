//! The covariance problems of the paper's 2-D roadmaps, with the costs that an independent solver found.

use std::path::Path;

use nalgebra::{Matrix2, Vector2};
use serde::Deserialize;

use super::cases::Case;
use crate::belief::{Matrix, Vector};
use crate::steering::{Linear, Weights};

/// Seconds.
const STEP: f64 = 0.2;

#[derive(Deserialize)]
struct Nodes {
    nodes: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    id: u32,
    mean: [f64; 4],
    estimate_covariance: [[f64; 4]; 4],
    error_covariance: [[f64; 4]; 4],
}

#[derive(Deserialize)]
struct Edges {
    edges: Vec<Expected>,
}

#[derive(Deserialize)]
struct Expected {
    from: u32,
    to: u32,
    steps: usize,
    passes_filter_check: bool,
    mean_cost: f64,
    covariance_cost: f64,
}

#[derive(Deserialize)]
struct Landmarks {
    landmarks: Vec<Landmark>,
}

#[derive(Deserialize)]
struct Landmark {
    x: f64,
    y: f64,
}

pub(crate) struct Edge {
    pub(crate) case: Case<4, 2>,
    pub(crate) expected_cost: f64,
}

/// The edges of both roadmaps that pass the filter check, or `None` where the data is absent.
pub(crate) fn edges() -> Option<Vec<Edge>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/paper");
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).ok();
    let Landmarks { landmarks } = serde_yaml::from_str(&read("landmarks.yaml")?).unwrap();
    let mut all = Vec::new();
    for roadmap in ["moving", "stationary"] {
        let Nodes { nodes } = serde_json::from_str(&read(&format!("{roadmap}_nodes.json"))?).unwrap();
        let Edges { edges } = serde_json::from_str(&read(&format!("{roadmap}_expected.json"))?).unwrap();
        let node = |id| nodes.iter().find(|node| node.id == id).unwrap();
        for expected in edges.iter().filter(|edge| edge.passes_filter_check) {
            let case = pose(node(expected.from), node(expected.to), expected, &landmarks);
            all.push(Edge { case, expected_cost: expected.covariance_cost });
        }
    }
    Some(all)
}

/// Steers the mean, checks its cost, and runs the Kalman filter along it.
fn pose(from: &Node, to: &Node, expected: &Expected, landmarks: &[Landmark]) -> Case<4, 2> {
    let mut step = Linear::<4, 2> { a: Matrix::identity(), b: Matrix::zeros() };
    step.a.fixed_view_mut::<2, 2>(0, 2).fill_diagonal(STEP);
    step.b.fixed_rows_mut::<2>(0).fill_diagonal(STEP * STEP / 2.0);
    step.b.fixed_rows_mut::<2>(2).fill_diagonal(STEP);
    let steps = vec![step; expected.steps];

    let effort = Weights { state: Matrix::zeros(), input: Matrix2::identity() * 0.4 * STEP };
    let (mut mean, drifts) = (Vector::from(from.mean), vec![Vector::zeros(); steps.len()]);
    let inputs = crate::steering::mean_control(&steps, &drifts, &effort, &mean, &to.mean.into()).unwrap();
    let mean_cost: f64 = inputs.iter().map(|input| input.dot(&(effort.input * input))).sum();
    assert!((mean_cost / expected.mean_cost - 1.0).abs() < 1e-5, "{} to {}: {mean_cost}", from.id, to.id);

    let measured = |prior: Matrix<4>, mean: &Vector<4>| {
        let deviation = |landmark: &Landmark| 0.1 * (mean.xy() - Vector2::new(landmark.x, landmark.y)).norm() + 0.01;
        let position: f64 = landmarks.iter().map(|landmark| deviation(landmark).powi(-2)).sum();
        let information = Matrix::from_diagonal(&Vector::from([position, position, 25.0, 25.0]));
        (prior.try_inverse().unwrap() + information).try_inverse().unwrap()
    };
    let total = |node: &Node| Matrix::from(node.estimate_covariance) + Matrix::from(node.error_covariance);
    let mut error = measured(from.error_covariance.into(), &mean);
    let mut additions = vec![total(from) - error];
    for input in inputs {
        mean = step.a * mean + step.b * input;
        let prior = step.a * error * step.a.transpose() + Matrix::identity() * 0.01;
        error = measured(prior, &mean);
        additions.push(prior - error);
    }
    let weights = Weights { state: Matrix::identity() * 4.0 * STEP, input: Matrix2::identity() * 2.0 * STEP };
    let bound = total(to) - measured(to.error_covariance.into(), &mean);
    Case { steps, weights, terminal: Matrix::zeros(), additions, bound }
}
