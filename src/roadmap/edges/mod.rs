//! Solves the edges between nodes: the inner step of Algorithm 2.
//!
//! The levels of two poses share one mean trajectory, a [`Motion`]. Within the roadmap, only this folder knows the
//! dimensions of the state and the input.

mod assemble;
mod bounds;
mod connect;
mod connector;
mod departure;
mod evaluator;
mod filter;
mod follow;
mod mean;
mod motion;
mod rejoin;
mod replay;
mod risk;
mod sampling;
mod settled;
mod steer;
mod summary;
mod tracker;
mod wait;

pub(super) use assemble::{EvaluatedPlan, Leg};
pub(crate) use connect::Connect;
pub(crate) use connector::Connector;
pub(super) use follow::Setback;
use motion::unpacked_inputs;
pub(super) use motion::{Bottleneck, Edge, MAX_SIDES, Motion, MotionSummary, Trajectory, Transfer};
pub(crate) use rejoin::Rejoining;
pub(crate) use replay::Remainder;
use settled::Covariances;
