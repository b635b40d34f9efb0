//! A user's own belief nodes and edges.

use std::fmt;

use nalgebra::DMatrix;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::belief::{Matrix, Vector};

/// The most steps in one edge.
pub(crate) const MAX_STEPS: usize = 2000;
const MAX_NODES: usize = 20_000;
const MAX_EDGES: usize = 200_000;

/// A user's own belief nodes and, optionally, the edges to try between them.
///
/// It deserialises from `{"nodes": [{"id", "mean", "estimate_covariance", "error_covariance"}], "edges": [{"from",
/// "to", "steps"}]}`. Both covariances are those before the node's measurement.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct NodeSet {
    nodes: Vec<GivenNode>,
    #[serde(default)]
    edges: Option<Vec<GivenEdge>>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct GivenNode {
    id: Id,
    mean: Vec<f64>,
    estimate_covariance: Vec<Vec<f64>>,
    error_covariance: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
struct GivenEdge {
    from: Id,
    to: Id,
    #[serde(default)]
    steps: Option<usize>,
}

/// A node's name, as JSON has it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "an id must be text or a whole number")]
pub(crate) enum Id {
    Number(i64),
    Text(String),
}

impl fmt::Display for Id {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

/// A node that is known to fit the robot. Its matrices run column by column.
#[derive(Debug, Serialize)]
pub(crate) struct Own {
    pub(crate) id: Id,
    pub(crate) mean: Vec<f64>,
    estimate: Vec<f64>,
    error: Vec<f64>,
}

impl Own {
    pub(crate) fn mean<const N: usize>(&self) -> Vector<N> {
        Vector::from_column_slice(&self.mean)
    }

    /// The bound on the estimate's spread before the node's measurement.
    pub(crate) fn prior_spread<const N: usize>(&self) -> Matrix<N> {
        Matrix::from_column_slice(&self.estimate)
    }

    /// The bound on the error before the node's measurement.
    pub(crate) fn prior_error<const N: usize>(&self) -> Matrix<N> {
        Matrix::from_column_slice(&self.error)
    }
}

/// The indices of an edge's two nodes, and its steps if they are given.
pub(crate) type OwnEdge = (usize, usize, Option<usize>);

impl NodeSet {
    pub(crate) fn check_counts(nodes: usize, edges: usize) -> Result<(), Error> {
        let counts = [("nodes", nodes, MAX_NODES), ("edges", edges, MAX_EDGES)];
        match counts.into_iter().find(|(_, count, limit)| count > limit) {
            Some((what, count, limit)) => {
                Err(Error::invalid(format!("there are {count} {what}, past the limit of {limit}")))
            }
            None => Ok(()),
        }
    }

    /// The nodes, for a robot of so many states.
    pub(crate) fn checked_nodes(&self, states: usize) -> Result<Vec<Own>, Error> {
        Self::check_counts(self.nodes.len(), self.edges.as_ref().map_or(0, Vec::len))?;
        if self.nodes.is_empty() {
            return Err(Error::invalid("there are no nodes"));
        }
        let mut seen = FxHashSet::default();
        let check = |node: &GivenNode| {
            let refuse = |problem: String| Error::invalid(format!("node {:?}: {problem}", node.id.to_string()));
            if !seen.insert(node.id.to_string()) {
                return Err(refuse("another node has the same id".into()));
            }
            if node.mean.len() != states || !node.mean.iter().all(|value| value.abs() <= 1e8) {
                return Err(refuse(format!("`mean` must be the robot's {states} states, finite and within 1e8")));
            }
            let matrix = |key: &str, rows| {
                let problem = format!("`{key}` must be {states} × {states}, symmetric and positive definite");
                covariance(rows, states).ok_or_else(|| refuse(problem))
            };
            Ok(Own {
                id: node.id.clone(),
                mean: node.mean.clone(),
                estimate: matrix("estimate_covariance", &node.estimate_covariance)?,
                error: matrix("error_covariance", &node.error_covariance)?,
            })
        };
        self.nodes.iter().map(check).collect()
    }

    /// The edges, if any are given.
    pub(crate) fn checked_edges(&self) -> Result<Option<Vec<OwnEdge>>, Error> {
        let Some(edges) = &self.edges else { return Ok(None) };
        let indices: FxHashMap<_, _> = self.nodes.iter().map(|node| node.id.to_string()).zip(0..).collect();
        let check = |GivenEdge { from, to, steps }: &GivenEdge| {
            let (from, to) = (from.to_string(), to.to_string());
            let refuse = |problem: String| Error::invalid(format!("the edge from {from:?} to {to:?}: {problem}"));
            let index =
                |id: &String| indices.get(id).copied().ok_or_else(|| refuse(format!("there is no node {id:?}")));
            match steps {
                Some(steps) if !(1..=MAX_STEPS).contains(steps) => {
                    Err(refuse(format!("it has {steps} steps; it takes 1 up to the limit of {MAX_STEPS}")))
                }
                _ => Ok((index(&from)?, index(&to)?, *steps)),
            }
        };
        edges.iter().map(check).collect::<Result<_, _>>().map(Some)
    }
}

fn covariance(rows: &[Vec<f64>], size: usize) -> Option<Vec<f64>> {
    let fits = |row: &Vec<f64>| row.len() == size && row.iter().all(|value| value.abs() <= 1e16);
    if rows.len() != size || !rows.iter().all(fits) {
        return None;
    }
    let given = DMatrix::from_fn(size, size, |row, column| rows[row][column]);
    let matrix = (&given + given.transpose()) * 0.5;
    let is_valid = (&given - &matrix).amax() <= 1e-6 * given.amax() && matrix.clone().cholesky().is_some();
    is_valid.then(|| matrix.as_slice().to_vec())
}
