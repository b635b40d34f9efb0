//! Runs the filter over a rosbag2 recording, to score it or to fit its noise settings. This serves the command line,
//! and is no stable interface.

mod bag;
mod calibrate;
mod cdr;
mod interpreter;
mod mcap_file;
mod messages;
mod player;
mod raw;
mod replay;
mod sqlite_file;
mod tf;
mod topics;

pub use calibrate::{Calibrated, calibrate};
pub use player::{Options, Recording};
pub use replay::{Replayed, replay};

/// Hears what share of the work is done.
pub type Report<'a> = &'a dyn Fn(f64);
