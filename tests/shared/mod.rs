//! Finds the published maps and the paper's data, which lie beside the checkout.
//!
//! A test that reads them is marked `#[ignore]`. `./run test` includes those where the folder exists.

use std::path::{Path, PathBuf};

/// A path in that folder, which must exist.
#[track_caller]
pub(crate) fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.exists(), "there is no ../shared/{name}; CONTRIBUTING.md says where the data comes from");
    path
}
