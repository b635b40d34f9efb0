//! The supervisor: a state machine that decides when the robot drives, waits for a new plan, or stops.

#[cfg(feature = "ros")]
mod for_node;
mod learnt;
mod measure;
mod operator;
mod plans;
mod recover;
mod state;
mod tick;

pub use plans::Progress;
pub use state::{Executor, Tick};
