//! Steers the mean and the covariance of a belief along one edge.

mod covariance;
mod dual;
mod lanes;
mod lqr;
mod mean;
mod newton;
mod ray;
#[cfg(feature = "sdp")]
mod sdp;
mod small;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use covariance::{Feedback, Infeasible, Problem, Regulator};
pub(crate) use lqr::{Linear, Weights, riccati};
pub(crate) use mean::mean_control;

use crate::settings::Solver;
