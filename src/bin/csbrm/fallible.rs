//! The result of every step of a command.

use std::error::Error;

/// An error is bad input, and ends the program with status 2.
pub(crate) type Fallible<T> = Result<T, Box<dyn Error>>;
