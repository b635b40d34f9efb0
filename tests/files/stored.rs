//! Stored roadmaps: what is saved comes back, and nothing else is accepted.

use std::path::Path;

use crate::room::{ACROSS, LANDMARKS, WORLD, room};
use crate::support::Folder;

fn built() -> Folder {
    let room = room();
    room.run(&format!("build {WORLD} --out roadmap --json")).object();
    room
}

#[test]
fn a_stored_roadmap_holds_what_was_built_and_plans() {
    let room = room();
    let built = room.run(&format!("build {WORLD} --out roadmap --json --threads 1")).object();
    let stored = room.run("inspect roadmap --json").object();
    for key in ["nodes", "edges"] {
        assert!(built[key].as_u64() > Some(0) && built[key] == stored[key].as_array().unwrap().len(), "{key}");
    }
    for key in ["from", "to", "steps", "mean_cost", "covariance_cost", "collision_probability"] {
        assert!(!stored["edges"][0][key].is_null(), "{key}");
    }
    assert_eq!(room.run(&format!("plan {WORLD} {ACROSS} --roadmap roadmap --json")).object()["status"], "ok");

    room.run(&format!("build {WORLD} --out again --json --threads 3")).object();
    assert!(room.read("again") == room.read("roadmap"));
}

#[test]
fn a_damaged_file_is_refused_with_the_reason() {
    let room = built();
    let whole = room.read("roadmap");
    let changed = |at: usize, by: u8| {
        let mut bytes = whole.clone();
        bytes[at] ^= by;
        bytes
    };
    for (bytes, reason) in [
        (Vec::new(), "cut short"),
        (whole[..20].to_vec(), "cut short"),
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (changed(27, 0x7f), "cut short"),
        (changed(whole.len() / 2, 1), "corrupt"),
        (changed(12, 1), "corrupt"),
        (changed(30, 1), "corrupt"),
        ([&whole[..], b"\n"].concat(), "corrupt"),
        (changed(8, 1), "version 3, newer"),
        (room.read("map.yaml"), "not a csbrm roadmap"),
    ] {
        room.write("damaged", bytes);
        room.run(&format!("plan {WORLD} {ACROSS} --roadmap damaged")).assert_bad_input(&["damaged", reason]);
    }
}

#[test]
fn a_roadmap_for_another_world_or_robot_is_refused() {
    let room = built();
    room.write("robot.yaml", "");
    let mut image = room.read("map.pgm");
    image[4_100] = 0;
    let moved = LANDMARKS.replace("c,0,", "c,0.1,").into();
    let plan = format!("plan {WORLD} {ACROSS} --roadmap roadmap --config robot.yaml --json");
    room.write("robot.yaml", "map_frame: world");
    for (file, content) in [("map.pgm", image), ("landmarks.csv", moved), ("robot.yaml", b"robot.radius: 0.2".into())] {
        assert_eq!(room.run(&plan).object()["status"], "ok");
        let original = room.read(file);
        room.write(file, content);
        room.run(&plan).assert_bad_input(&["was built for another"]);
        room.write(file, original);
    }
}

/// The kernel kills a process with SIGXFSZ when it writes past its limit on file size, so this one dies mid-write.
#[cfg(unix)]
#[test]
fn a_process_killed_while_saving_leaves_the_earlier_roadmap_whole() {
    let room = built();
    let earlier = room.read("roadmap");
    room.write("smaller.yaml", "robot.radius: 0.2");
    let save = format!("build {WORLD} --config smaller.yaml --out roadmap --json");
    assert_eq!(room.run_limited("ulimit -c 0 && ulimit -f 1", &save).status, None);

    let mut files = std::fs::read_dir(room.path("")).unwrap().map(|entry| entry.unwrap().path());
    let draft = files.find(|path| path.extension().is_some_and(|ending| ending == "tmp")).unwrap();
    assert!(std::fs::read(draft).unwrap().starts_with(&earlier[..12]), "it had begun to write");
    assert!(room.read("roadmap") == earlier);

    room.run(&save).object();
    assert!(room.read("roadmap") != earlier);
}

#[cfg(unix)]
#[test]
fn saving_keeps_a_link_and_the_files_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let room = room();
    let target = room.write("store/roadmap", "earlier");
    std::fs::set_permissions(&target, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&target, room.path("link")).unwrap();
    room.run(&format!("build {WORLD} --out link --json")).object();
    assert!(room.path("link").is_symlink());
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(room.run("inspect store/roadmap --json").object()["kind"], "roadmap");
}

/// If this fails, users' files no longer open: mend the reader, or raise the format version and add a fixture.
#[test]
fn the_fixture_of_each_format_version_opens() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/fixtures");
    let folder = Folder::new();
    folder.write("world.yaml", std::fs::read(fixtures.join("world.yaml")).unwrap());
    for (name, edges) in [("version_1.roadmap", 364), ("version_2.roadmap", 44)] {
        folder.write(name, std::fs::read(fixtures.join(name)).unwrap());
        assert_eq!(folder.run(&format!("inspect {name} --json")).object()["edges"].as_array().unwrap().len(), edges);
        let plan = format!("plan --config world.yaml --roadmap {name} --start 1,1,0 --goal 3,1.5,0 --json");
        assert_eq!(folder.run(&plan).object()["status"], "ok");
    }
}
