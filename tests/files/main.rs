//! The readers, the plots and the command line, from the outside.

mod bags;
mod commands;
mod config;
mod landmarks;
mod limits;
mod maps;
mod plots;
mod properties;
mod real_maps;
mod room;
#[path = "../shared/mod.rs"]
mod shared;
mod stored;
mod support;
