//! The readers, the plots and the command line, from the outside.

mod landmarks;
mod maps;
mod real_maps;
mod support;
