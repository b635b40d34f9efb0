//! Drives a plan: measurements in, a command out.
//!
//! The [`Executor`] supervises, and knows no model. Under it a pilot of the robot's dimensions joins the estimator to
//! the plan's controllers. Monte Carlo runs use the same pilot.

mod base;
mod controller;
mod correlation;
mod envelope;
mod estimator;
mod executor;
mod filter;
mod filter_state;
mod guard;
mod localising;
mod lookahead;
mod mission;
mod odometer;
mod people;
mod pilot;
mod reasons;
mod repair;
mod risk_monitor;
mod senses;
mod slip;
pub(crate) mod surroundings;
#[cfg(test)]
mod tests;
mod tracking;
mod update;
mod watchdog;
mod wording;

pub use executor::{Executor, Progress, Tick};
pub(crate) use filter_state::FixStatistics;
pub use mission::{Event, Move};
pub(crate) use pilot::{Autopilot, Pilot};
pub(crate) use reasons::ReplanReason;
pub(crate) use risk_monitor::tolerable_risk;
pub(crate) use senses::{Senses, Stamps};
pub(crate) use tracking::miss;

/// Two times closer than this are the same, s. Seconds since 1970 round to a quarter of a microsecond.
pub(crate) const INSTANT: f64 = 1e-5;
