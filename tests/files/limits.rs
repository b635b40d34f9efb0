//! Past each stated limit comes a refusal, in little memory and time.
#![cfg(target_os = "linux")]

use crate::room::{ACROSS, WORLD, room};
use crate::support::{Folder, MAP_YAML};

/// Runs the program with 256 MiB for its data and 5 s of processor time. Past either, a signal ends it.
#[track_caller]
fn assert_refused_cheaply(folder: &Folder, arguments: &str, parts: &[&str]) {
    folder.run_limited("ulimit -d 262144 && ulimit -t 5", &format!("{arguments} --threads 1")).assert_bad_input(parts);
}

#[test]
fn map_cells() {
    let folder = Folder::new();
    folder.write("map.yaml", MAP_YAML);
    let mut png = Vec::new();
    png::Encoder::new(&mut png, 50_000, 50_000).write_header().unwrap().write_chunk(png::chunk::IDAT, &[0]).unwrap();
    for image in [&b"P5 10001 10000 255\n\0"[..], b"P2 4000000 4000000 255\n0", &png] {
        folder.write("map.pgm", image);
        assert_refused_cheaply(&folder, "inspect map.yaml", &["limit of 100000000 cells"]);
    }
}

#[test]
fn file_sizes() {
    for (file, flags, mib) in [
        ("map.yaml", "", 16),
        ("map.pgm", "", 512),
        ("landmarks.csv", "", 16),
        ("robot.yaml", "--config robot.yaml", 16),
        ("nodes.json", "--nodes nodes.json", 16),
        ("roadmap", "--roadmap roadmap", 4096),
    ] {
        let room = room();
        std::fs::File::create(room.path(file)).unwrap().set_len((mib << 20) + 1).unwrap();
        assert_refused_cheaply(
            &room,
            &format!("plan {WORLD} {ACROSS} {flags}"),
            &[file, &format!("limit of {mib} MiB")],
        );
    }
    assert_refused_cheaply(&room(), "inspect /dev/zero", &["limit of 16 MiB"]);
}

#[test]
fn landmarks() {
    let folder = Folder::new();
    let write = |count| {
        folder.write("a.csv", (0..count).fold("id,x,y\n".to_owned(), |text, id| text + &format!("{id},1.5,2\n")));
        folder.write(
            "a.yaml",
            (0..count).fold(String::new(), |text, id| text + &format!("- {{id: {id}, x: 1, y: 2}}\n")),
        );
    };
    write(100_000);
    for file in ["a.csv", "a.yaml"] {
        assert_eq!(csbrm::read_landmarks(folder.path(file)).unwrap().len(), 100_000);
    }
    write(100_001);
    for file in ["a.csv", "a.yaml"] {
        assert_refused_cheaply(&folder, &format!("inspect {file}"), &["limit of 100000 landmarks"]);
    }
}

#[test]
fn queries_and_runs() {
    let room = room();
    room.write("queries.json", format!("[{}]", [r#"{"start":[0,0,0],"goal":[1,1,0]}"#; 100_001].join(",")));
    assert_refused_cheaply(&room, &format!("plan {WORLD} --queries queries.json"), &["limit of 100000 queries"]);
    assert_refused_cheaply(&room, &format!("simulate {WORLD} {ACROSS} --runs 1000001"), &["--runs", "1000000"]);
}

#[test]
fn nodes_edges_and_steps() {
    let room = room();
    let unit = "[[1,0,0,0],[0,1,0,0],[0,0,1,0],[0,0,0,1]]";
    let node =
        |id| format!(r#"{{"id":{id},"mean":[{id},1,0,0],"estimate_covariance":{unit},"error_covariance":{unit}}}"#);
    let nodes = |count: usize| Vec::from_iter((0..count).map(node)).join(",");
    let edge = |steps: usize| format!(r#"{{"from":0,"to":1,"steps":{steps}}}"#);
    room.write("point.yaml", "robot.model: double_integrator");
    for (nodes, edges, limit) in [
        (nodes(20_001), String::new(), "limit of 20000"),
        (nodes(2), vec![r#"{"from":0,"to":1}"#; 200_001].join(","), "limit of 200000"),
        (nodes(2), edge(2_001), "limit of 2000"),
        (nodes(2), edge(usize::MAX), "limit of 2000"),
    ] {
        room.write("nodes.json", format!(r#"{{"nodes":[{nodes}],"edges":[{edges}]}}"#));
        assert_refused_cheaply(&room, &format!("build {WORLD} --config point.yaml --nodes nodes.json"), &[limit]);
    }
    for side in ["1000", "1e7"] {
        room.write("vast.yaml", format!("world.bounds: [0, 0, 0, {side}, {side}, 1]"));
        assert_refused_cheaply(&room, "build --config vast.yaml --landmarks landmarks.csv", &["limit of 200000 sites"]);
    }
}

#[test]
fn nesting() {
    let room = room();
    let indented: String = (0..2_000).map(|depth| format!("{}a:\n", " ".repeat(depth))).collect();
    let disguised = ["[\"]\",", "[ # ]\n", "[\"\n]\",", "['\\', "].map(|unit| unit.repeat(500_000));
    for yaml in ["[".repeat(1_000_000), "{a: ".repeat(500_000), "- ".repeat(900_000), indented].iter().chain(&disguised)
    {
        room.write("deep.yaml", yaml);
        assert_refused_cheaply(&room, "inspect deep.yaml", &["limit of 32 levels"]);
    }
    room.write("deep.json", "[".repeat(1_000_000));
    assert_refused_cheaply(&room, &format!("plan {WORLD} --queries deep.json"), &["limit of 32 levels"]);
}

#[test]
fn values_and_aliases() {
    let folder = Folder::new();
    let list = |item: &str, count| format!("[{}]", vec![item; count].join(","));
    let nested: String = (1..12).map(|at| format!("a{at}: &a{at} {}\n", list(&format!("*a{}", at - 1), 9))).collect();
    for yaml in [
        format!("a0: &a0 {}\n{nested}", list("x", 9)),
        format!("a: &a {}\nb: {}", list("0", 20_000), list("*a", 20_000)),
        format!("a: &a {{b: {{c: {{d: 0}}}}}}\ne: &e {}\nf: {}", list("*a", 20_000), list("*e", 20_000)),
        format!("a: &a {}\nb: {}", "x".repeat(1_000_000), list("{id: *a}", 20_000)),
        "a: &a [x, *a]".into(),
        list("0", 7_000_000),
    ] {
        folder.write("bomb.yaml", yaml);
        assert_refused_cheaply(&folder, "inspect bomb.yaml", &["bomb.yaml", "limit"]);
    }
}
