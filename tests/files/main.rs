//! The readers, the plots and the command line, from the outside.

mod bag_frames;
mod bags;
mod commands;
mod config;
mod import;
mod landmarks;
mod limits;
mod maps;
mod plots;
mod properties;
mod real_maps;
mod recorder;
mod room;
#[path = "../shared/mod.rs"]
mod shared;
mod sqlite_bags;
mod stored;
mod support;
