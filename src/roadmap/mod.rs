//! The belief roadmap of Zheng, Ridderhof, Tsiotras and Agha-mohammadi, "Belief Space Planning: A Covariance
//! Steering Approach" (Algorithm 2).
//!
//! A node is a mean with bounds on two covariances: the filter's error, and the estimate's spread about the mean.
//! Between a user's own nodes, an edge steers every belief within one node's bounds into the other's, so edges chain
//! whatever came before them. On the planner's own nodes the edges only guide: each plan is steered and evaluated whole.
//!
//! [`nodes`] decides where nodes stand, [`edges`] solves the edges between them, and [`Roadmap`] keeps both. [`query`]
//! plans on a roadmap, [`update`] carries it over to a changed world, and [`storage`] writes and reads it.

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

pub(crate) use edges::{Connect, Connector, Rejoining, Remainder};
pub use failure::{Failure, FailureKind};
pub(crate) use graph::Roadmap;
pub use nodes::NodeSet;
pub(crate) use plan::{ActiveBound, Policy, probability};
pub use plan::{Cost, Goal, Plan, Query, Waypoint};
pub(crate) use query::{FirmBaseline, find_plan, find_plan_between};
pub(crate) use storage::{FORMAT_VERSION, Payload, key_of, summary_of};
pub(crate) use update::updated;
