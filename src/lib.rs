//! A covariance-steering belief roadmap (CS-BRM) planner.

mod belief;
mod error;
mod files;
mod model;
mod roadmap;
pub mod settings;
mod steering;
mod world;

pub use belief::{Belief, Matrix, Pose, Twist, Vector};
pub use error::Error;
pub use files::{read_landmarks, read_map};
pub use model::{Gait, Layout, Model};
pub use nalgebra;
pub use roadmap::{Cost, Failure, FailureKind, Goal, Plan, Query, Waypoint};
pub use settings::{Settings, Solver};
pub use world::{Grid, Landmark, World};
