//! Everything that is read from or written to disk: maps, landmarks, configuration, roadmaps and plots.

mod landmarks;
mod map;
mod table;
mod text;
mod tree;

pub use landmarks::read_landmarks;
pub use map::read_map;
