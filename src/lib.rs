//! A covariance-steering belief roadmap (CS-BRM) planner: paths with a collision probability that holds.
//!
//! A [`Planner`] is made of [`Settings`] and a [`World`], and answers each [`Query`] with a [`Plan`]. An [`Executor`]
//! drives the plan on a real robot or on a [`Simulator`].
//!
//! ```
//! use csbrm::{Landmark, Planner, Pose, Query, Settings, World};
//!
//! let mut settings = Settings::default();
//! settings.world.bounds = vec![0.0, 0.0, 0.0, 8.0, 5.0, 3.0];
//! let landmarks = vec![Landmark::new("door", [0.0, 2.5, 0.0]), Landmark::new("dock", [8.0, 2.5, 0.0])];
//! let planner = Planner::new(&settings, World::new(None, landmarks, &settings.world)?)?;
//!
//! let plan = planner.plan(&Query::new(Pose::planar(1.0, 1.0, 0.0), Pose::planar(7.0, 4.0, 1.57)))?;
//! assert!(plan.collision_probability <= 0.01);
//! assert!(planner.simulate(&plan, 100)?.arrived >= 95);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod belief;
mod error;
mod execute;
mod files;
mod frames;
mod model;
mod planner;
#[doc(hidden)]
pub mod recording;
mod roadmap;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;
mod section;
mod sensor;
pub mod settings;
mod simulate;
mod steering;
mod world;

pub use belief::{Belief, Matrix, Pose, Twist, Vector};
pub use error::Error;
pub use execute::{Event, Executor, Move, Progress, Tick};
pub use files::{
    Config, Plot, inspect, load_roadmap, read_landmarks, read_map, read_nodes, read_queries, save_roadmap,
};
#[doc(hidden)]
pub use files::{Import, import_nav2};
pub use model::{Capabilities, Gait, Layout, Model};
pub use nalgebra;
pub use planner::Planner;
pub use roadmap::{Cost, Failure, FailureKind, Goal, NodeSet, Plan, Query, Waypoint};
pub use sensor::{Cloud, Measurement, Observation, Scan};
pub use settings::{Settings, Solver};
pub use simulate::{Outcome, Simulator};
pub use world::{Grid, Landmark, World};
