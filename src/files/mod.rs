//! Everything that is read from or written to disk: maps, landmarks, configuration, roadmaps and plots.

mod atomic;
mod config;
mod inspect;
mod landmarks;
mod map;
mod nav2;
mod node_settings;
mod parameters;
mod plot;
mod requests;
mod sections;
mod stored;
mod table;
mod text;
mod tree;
mod typed_yaml;

pub use config::Config;
pub use inspect::inspect;
pub use landmarks::read_landmarks;
pub use map::read_map;
pub use nav2::{Import, import_nav2};
pub(crate) use node_settings::NodeSettings;
pub use plot::Plot;
pub use requests::{read_nodes, read_queries};
pub use stored::{load_roadmap, save_roadmap};
