//! How robots move.

mod ackermann;
mod capabilities;
mod contract;
mod diff_drive;
mod double_integrator;
mod fixed_wing;
mod layout;
mod robot;
mod speed_profile;
#[cfg(test)]
mod tests;

pub(crate) use ackermann::Ackermann;
pub use capabilities::{Capabilities, Gait};
pub use contract::Model;
use contract::bounded_acceleration;
pub(crate) use diff_drive::DiffDrive;
pub(crate) use double_integrator::DoubleIntegrator;
pub(crate) use fixed_wing::FixedWing;
pub use layout::Layout;
pub(crate) use robot::Robot;
pub(crate) use speed_profile::{PathPosition, SpeedProfile, quickest_speeds};
