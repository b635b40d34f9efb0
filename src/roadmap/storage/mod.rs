//! The payload of a roadmap file. Each format version has a file here, and a change to its types needs a new version.

mod key;
mod payload;
mod stored;
mod summary;
mod version_1;
mod version_2;

pub(crate) use key::key_of;
pub(crate) use payload::{FORMAT_VERSION, Payload};
pub(crate) use summary::summary_of;
