//! Obstacles and landmarks.

mod grid;
mod landmarks;

pub use grid::Grid;
pub use landmarks::Landmark;
