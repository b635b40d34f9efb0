//! Writing a file so that it is never seen half written.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::Error;

/// Replaces the file with `parts`, joined. If this fails or the process dies, the earlier file stays whole.
pub(super) fn write(path: &Path, parts: &[&[u8]]) -> Result<(), Error> {
    replace(path, parts).map_err(|error| Error::file(path, format!("cannot be written: {error}")))
}

fn replace(path: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let fill = |mut file: &File| parts.iter().try_for_each(|part| file.write_all(part));
    let earlier = fs::metadata(path).ok();
    // A device or a pipe is written to, never replaced.
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return fill(&File::create(path)?);
    }
    // A link stays a link, and the file behind it is replaced.
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    // `File::create_new` gives the usual permissions; a temporary file's own would be private.
    let draft =
        tempfile::Builder::new().prefix(".csbrm-").suffix(".tmp").make_in(folder, |name| File::create_new(name))?;
    if let Some(earlier) = earlier {
        draft.as_file().set_permissions(earlier.permissions())?;
    }
    fill(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(&target)?;
    Ok(())
}
