//! Drives a plan: measurements in, a command out.
//!
//! The [`Executor`] supervises, and knows no model. Under it a pilot of the robot's sizes joins the estimator to the
//! plan's controllers. Monte Carlo runs use the same pilot.

mod controller;
mod crossing;
mod estimator;
mod executor;
mod filter;
mod guard;
mod mission;
mod odometer;
mod outlook;
mod pace;
mod pilot;
mod repair;
mod scanning;
mod senses;
mod slip;
mod sources;
pub(crate) mod surroundings;
mod throttle;
mod track;
mod update;
mod vigil;
mod watch;

pub use executor::{Executor, Progress, Tick};
pub use mission::Event;
pub(crate) use pilot::{Autopilot, Pilot};
pub(crate) use scanning::Scanning;
pub(crate) use track::Record;
pub(crate) use vigil::tolerable_risk;
pub(crate) use watch::miss;

/// Two times closer than this are the same, s. Seconds since 1970 round to a quarter of a microsecond.
pub(crate) const INSTANT: f64 = 1e-5;
