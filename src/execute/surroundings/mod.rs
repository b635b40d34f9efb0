//! What the sources of obstacles show: still obstacles that the map lacks, things that move, and seen space.
//!
//! All of it is kept in the odometry frame, so a wrong or unsure pose hides nothing from the guard.

mod coverage;
mod evidence;
mod marks;
mod movers;
mod objects;
mod own_parts;
mod source;
mod state;
mod tracker;
mod view;

#[cfg(feature = "ros")]
pub(crate) use marks::OBSTACLE_CELL;
pub(crate) use movers::{MOVER_RADIUS, Mover};
pub(crate) use state::{Sighting, Surroundings};
