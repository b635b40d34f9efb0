//! Steers the mean and the covariance of a belief along one edge.

mod compatible;
mod covariance;
mod dual;
mod lanes;
mod lqr;
mod mean;
mod newton;
mod ray;
#[cfg(feature = "sdp")]
mod sdp;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use compatible::compatible_inputs;
pub(crate) use covariance::{Feedback, Problem, Regulator};
pub(crate) use lqr::{Linear, Weights, riccati};
use mean::mean_control;

use crate::settings::Solver;
