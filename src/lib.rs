//! A covariance-steering belief roadmap (CS-BRM) planner.

mod belief;
mod error;
mod files;
mod steering;
mod world;

pub use belief::{Belief, Matrix, Pose, Twist, Vector};
pub use error::Error;
pub use files::{read_landmarks, read_map};
pub use nalgebra;
pub use steering::Solver;
pub use world::{Grid, Landmark};
