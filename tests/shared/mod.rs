//! Finds the published maps and the paper's data, which lie beside the checkout.

use std::path::{Path, PathBuf};

/// A path in that folder. Where it is absent, says that the caller is skipped.
pub(crate) fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    if !path.exists() {
        // The test harness hides what `eprintln!` writes.
        let _ = std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: no ../shared/{name}\n").as_bytes());
    }
    path.exists().then_some(path)
}
