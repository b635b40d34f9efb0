//! A covariance-steering belief roadmap (CS-BRM) planner.

mod belief;
mod error;
mod world;

pub use belief::{Belief, Matrix, Pose, Twist, Vector};
pub use error::Error;
pub use nalgebra;
pub use world::{Grid, Landmark};
