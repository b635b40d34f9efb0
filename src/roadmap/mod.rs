//! The belief roadmap of Zheng, Ridderhof, Tsiotras and Agha-mohammadi, "Belief Space Planning: A Covariance
//! Steering Approach" (Algorithm 2).
//!
//! A node is a mean with bounds on two covariances: the filter's error, and the estimate's spread about the mean.
//! An edge steers every belief within one node's bounds into another's, so edges chain whatever came before them.
//! [`nodes`] decides where nodes stand, [`edges`] solves the edges between them, [`Roadmap`] keeps both, and
//! [`query`] searches it.

mod edges;
mod failure;
mod graph;
mod nodes;
mod plan;
mod profile;
mod query;
mod storage;
#[cfg(test)]
mod tests;
mod tuning;
mod update;

pub(crate) use edges::{Connect, Connector, Remainder};
pub use failure::{Failure, FailureKind};
pub(crate) use graph::Roadmap;
pub use nodes::NodeSet;
pub(crate) use plan::{ActiveBound, Policy, probability};
pub use plan::{Cost, Goal, Plan, Query, Waypoint};
pub(crate) use storage::{FORMAT_VERSION, summary_of};
