//! Built roadmaps on disk, each under the key of its map, landmarks and settings.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, io};

use crate::files::NodeSettings;
use crate::ros::log::Log;
use crate::{Error, Planner, load_roadmap, save_roadmap};

/// The least recently used roadmaps beyond these are deleted.
const KEPT_ROADMAPS: usize = 16;

/// No fault of the cache stops the node: it warns, and builds.
#[derive(Clone)]
pub(super) struct Cache {
    folder: PathBuf,
    log: Log,
}

impl Cache {
    /// `None` where the cache is turned off, or there is no home folder for it.
    pub(super) fn new(settings: &NodeSettings, log: Log) -> Option<Self> {
        let folder = if settings.cache_directory.is_empty() {
            let ros_home = env::var_os("ROS_HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
            ros_home.or_else(|| Some(env::home_dir()?.join(".ros")))?.join("csbrm")
        } else {
            settings.cache_directory.clone().into()
        };
        settings.use_cache.then_some(Self { folder, log })
    }

    fn path(&self, planner: &Planner) -> PathBuf {
        self.folder.join(format!("{:016x}.roadmap", planner.key()))
    }

    /// The planner with its stored edges, if there are any.
    pub(super) fn load(&self, planner: &Planner) -> Option<Planner> {
        let path = Some(self.path(planner)).filter(|path| path.exists())?;
        let loaded = load_roadmap(planner, &path);
        let loaded =
            loaded.inspect_err(|error| self.log.warn(format_args!("building the roadmap again: {error}"))).ok()?;
        // Marks it as used. A cache that is read-only still serves.
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        Some(loaded)
    }

    pub(super) fn store(&self, planner: &Planner) {
        let in_folder = |error: io::Error| Error::file(&self.folder, error);
        let stored = fs::create_dir_all(&self.folder)
            .map_err(in_folder)
            .and_then(|()| save_roadmap(planner, self.path(planner)))
            .and_then(|()| evict(&self.folder).map_err(in_folder));
        if let Err(error) = stored {
            self.log.warn(format_args!("the roadmap cache cannot be written: {error}"));
        }
    }
}

fn evict(folder: &Path) -> io::Result<()> {
    // The folder may be the user's own, so only the names that the cache gives are touched.
    let is_ours = |name: &str| {
        name.strip_suffix(".roadmap")
            .is_some_and(|key| key.len() == 16 && key.bytes().all(|byte| byte.is_ascii_hexdigit()))
    };
    let entries = fs::read_dir(folder)?.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_ours));
    let mut dated: Vec<_> =
        entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
    dated.sort_by_key(|(used, _)| Reverse(*used));
    dated.iter().skip(KEPT_ROADMAPS).try_for_each(|(_, path)| fs::remove_file(path))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn evicts_the_oldest_of_its_own_files_and_no_others() {
        let folder = tempfile::tempdir().unwrap();
        let names = ["office.roadmap".to_owned()].into_iter().chain((0..20).map(|key| format!("{key:016x}.roadmap")));
        for (name, age) in names.zip(1..) {
            let file = File::create(folder.path().join(name)).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(age)).unwrap();
        }
        evict(folder.path()).unwrap();
        let exists = |name: &str| folder.path().join(name).exists();
        assert!(exists("office.roadmap") && exists("0000000000000004.roadmap") && exists("0000000000000013.roadmap"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 17);
    }
}
