//! The true robot: one run in real time, or many for statistics.

mod body;
mod monte_carlo;
mod people;
mod sensor_suite;
mod simulator;

pub(crate) use body::Body;
pub use monte_carlo::Outcome;
pub(crate) use monte_carlo::{Trial, tally};
pub use simulator::Simulator;
