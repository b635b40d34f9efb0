//! Sets `cfg(nav2_has = "Name")` for each of Nav2's interfaces that r2r makes bindings for, as they differ by release.

use std::path::Path;
use std::{env, fs};

fn main() {
    println!("cargo::rustc-check-cfg=cfg(nav2_has, values(any()))");
    println!("cargo::rerun-if-env-changed=CMAKE_IDL_PACKAGES");
    // cmake/cargo.cmake lists the folders `<package>/cmake`.
    let packages = env::var_os("CMAKE_IDL_PACKAGES").unwrap_or_default();
    let Some(nav2) = env::split_paths(&packages).find(|folder| folder.ends_with("nav2_msgs/cmake")) else { return };
    for kind in ["action", "srv"] {
        for file in fs::read_dir(nav2.with_file_name(kind)).into_iter().flatten().flatten() {
            if let Some(name) = Path::new(&file.file_name()).file_stem() {
                println!("cargo::rustc-cfg=nav2_has={name:?}");
            }
        }
    }
}
