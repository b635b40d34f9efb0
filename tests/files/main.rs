//! The readers, the plots and the command line, from the outside.

mod real_maps;

use std::path::{Path, PathBuf};

/// A path in the folder of real maps beside the checkout, where there is one.
fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    if !path.exists() {
        eprintln!("skipped: {} is absent", path.display());
    }
    path.exists().then_some(path)
}
