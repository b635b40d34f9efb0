//! Steers the mean and the covariance of a belief along one edge.

mod chance;
mod compatible;
mod covariance;
mod dual;
mod failure;
mod lanes;
mod lqr;
mod mean;
mod newton;
mod ray;
mod regulator;
#[cfg(feature = "sdp")]
mod sdp;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use chance::{Authority, NodeBound};
pub(crate) use compatible::{Objective, compatible_inputs};
pub(crate) use failure::SolverFailure;
pub(crate) use lqr::{Linear, Weights, riccati};
use mean::mean_control;
pub(crate) use regulator::{Feedback, Problem, Regulator};

use crate::settings::Solver;
