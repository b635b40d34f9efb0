//! The way to one goal, as one state machine of behaviours. Every command of each passes the guard.

mod behaviour;
mod drive;
mod moves;
mod period;
mod recovery;

pub use behaviour::Event;
pub(super) use behaviour::{Behaviour, Mission};
pub(super) use drive::Decision;
pub(super) use moves::Manoeuvre;
pub use moves::Move;
pub(super) use period::Period;
pub(super) use recovery::{exploring, observing};
