//! The belief roadmap.

mod failure;
mod plan;

pub use failure::{Failure, FailureKind};
pub(crate) use plan::Course;
pub use plan::{Cost, Goal, Plan, Query, Waypoint};
