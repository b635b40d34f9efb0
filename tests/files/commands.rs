//! The four commands: their JSON, their exit status and their flags.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::room::{ACROSS, Run, WORLD, is_wall, room};
use crate::support::{assert_mentions, saved_forms, shared};

const QUERIES: &str = r#"[
{"start": [-3, -1.5, 0], "goal": [1.5, -1.5, -1.0], "name": "entrée"},
{"start": [-3.0, 0.0, 0.0], "goal": [3.25, -1.75, 0.0], "reachable": false},
{"Start": [1, 1, 0, 3], "Goal": [-2.5, 1]}
]
"#;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn untimed(mut answer: Value) -> Value {
    answer.as_object_mut().unwrap().remove("planning_time").unwrap();
    answer
}

#[test]
fn a_plan_goes_round_the_partition_and_its_figures_agree_with_its_path() {
    let plan = room().run(&format!("plan {WORLD} {ACROSS} --json")).object();
    assert_eq!(plan["status"], "ok");
    let path = plan["path"].as_array().unwrap();
    let poses: Vec<_> = path.iter().map(|point| ["x", "y", "z", "yaw"].map(|key| number(&point[key]))).collect();
    for (pose, expected) in [(poses[0], [-3.0, -1.5, 0.0, 0.0]), (poses[poses.len() - 1], [1.5, -1.5, 0.0, -1.0])] {
        assert!(pose.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01), "{pose:?}");
    }
    assert!(poses.iter().all(|pose| !is_wall(pose[0], pose[1])) && poses.iter().any(|pose| pose[1] > 0.7));

    let length: f64 = poses.windows(2).map(|pair| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1])).sum();
    assert!((number(&plan["length"]) - length).abs() < 1e-6);
    assert!((number(&plan["duration"]) - number(&path[path.len() - 1]["t"])).abs() < 1e-9);
    let parts: f64 = ["mean", "covariance", "collision", "time"].iter().map(|key| number(&plan["cost"][key])).sum();
    assert!((number(&plan["cost"]["total"]) - parts).abs() < 1e-9);
    assert!(number(&plan["collision_probability"]) <= 0.01 && number(&plan["planning_time"]) > 0.0);
    assert!((number(&path[0]["covariance"][1][1]) - 0.05 * 0.05).abs() < 1e-9);
}

#[test]
fn no_plan_is_status_1_with_the_failure_by_name() {
    let room = room();
    for (ends, status) in [
        ("--start -9,0,0 --goal 1,1,0", "start_outside_map"),
        ("--start 1,1,0 --goal 0,9,0", "goal_outside_map"),
        ("--start -1,-1,0 --goal 1,1,0", "start_occupied"),
        ("--start 1,1,0 --goal -1,-1,0", "goal_occupied"),
        ("--start 1,1,0 --goal 3.25,-1.75,0", "no_valid_path"),
    ] {
        let answer = &room.run(&format!("simulate {WORLD} {ends} --json")).objects(1)[0];
        assert_eq!([&answer["status"], &answer["path"], &answer["runs"]], [&json!(status), &json!([]), &json!(0)]);
        assert_ne!(answer["message"], "");
        assert!(room.run(&format!("plan {WORLD} {ends}")).out.starts_with(status));
    }
}

#[test]
fn max_risk_bounds_the_plan() {
    let room = room();
    let near_a_wall = format!("plan {WORLD} --start 1,1,0 --goal 0,2.13,0 --json");
    assert_eq!(room.run(&format!("{near_a_wall} --max-risk 1e-6")).objects(1)[0]["status"], "risk_too_high");
    assert!(number(&room.run(&format!("{near_a_wall} --max-risk 0.9")).object()["collision_probability"]) > 1e-6);
}

#[test]
fn bad_input_is_status_2_with_the_cause() {
    let room = room();
    room.write("broken.json", r#"[{"start": [0, 0, 0], "goal": [1, 1, 0]}, {"start": [0, 0], "goal": [1, 1, 0]}]"#);
    for (arguments, parts) in [
        (format!("plan {ACROSS}"), &["--map"][..]),
        (format!("plan --map map.yaml {ACROSS}"), &["--landmarks"]),
        (format!("plan {WORLD} --start 0,0,0"), &["--goal"]),
        (format!("plan {WORLD} --start 0,0 --goal 1,1,0"), &["--start", "X,Y,YAW"]),
        (format!("plan {WORLD} --start nan,0,0 --goal 1,1,0"), &["`nan`", "finite"]),
        (format!("plan {WORLD} {ACROSS} --max-risk 5"), &["--max-risk", "up to 1"]),
        (format!("plan {WORLD} {ACROSS} --plot plan.gif"), &[".svg or .png"]),
        (format!("plan {WORLD} {ACROSS} --config absent.yaml"), &["absent.yaml", "does not exist"]),
        (format!("plan {WORLD} --queries broken.json"), &["broken.json", "query 2", "`start`"]),
        (format!("build {WORLD} --solver fast"), &["dual", "sdp"]),
        (format!("build {WORLD} --out absent/roadmap"), &["folder does not exist"]),
    ] {
        room.run(&arguments).assert_bad_input(parts);
    }
}

#[test]
fn an_output_never_replaces_an_input() {
    let room = room();
    for input in ["map.yaml", "./landmarks.csv", "map.pgm"] {
        let before = room.read(input);
        room.run(&format!("build {WORLD} --out {input}")).assert_bad_input(&["one of the inputs"]);
        assert_eq!(room.read(input), before);
    }
}

#[test]
fn queries_are_answered_in_order_however_the_file_was_saved() {
    let room = room();
    let answers = |bytes: &[u8]| {
        room.write("queries.json", bytes);
        let answers = room.run(&format!("plan {WORLD} --queries queries.json --json")).objects(0);
        answers.into_iter().map(untimed).collect::<Vec<_>>()
    };
    let clean = answers(QUERIES.as_bytes());
    assert_eq!(clean.iter().map(|answer| &answer["status"]).collect::<Vec<_>>(), ["ok", "no_valid_path", "ok"]);
    assert_eq!(clean[0], untimed(room.run(&format!("plan {WORLD} {ACROSS} --json")).object()));
    let queries = csbrm::read_queries(room.path("queries.json"));
    for (form, bytes) in saved_forms(QUERIES) {
        assert_eq!(csbrm::read_queries(room.write("queries.json", bytes)), queries, "{form}");
    }
}

#[test]
fn runs_depend_on_the_seed_and_not_on_the_threads() {
    let room = room();
    let simulate = |flags: &str| {
        let answer = room.run(&format!("simulate {WORLD} {ACROSS} --runs 20 --json --plot runs.svg {flags}")).object();
        (untimed(answer), room.read("runs.svg"))
    };
    let (answer, picture) = simulate("--seed 1 --threads 1");
    assert_eq!(answer["runs"], 20);
    assert!(number(&answer["arrived"]) >= 19.0 && number(&answer["collisions"]) <= 1.0, "{}", answer["arrived"]);
    assert!(simulate("--seed 1 --threads 3") == (answer, picture.clone()));
    assert!(simulate("--seed 2").1 != picture);
}

#[test]
fn every_shipped_robot_plans_and_flies_or_drives() {
    let room = room();
    for (robot, flags) in [
        ("diff_drive", format!("{WORLD} {ACROSS}")),
        ("holonomic", format!("{WORLD} {ACROSS}")),
        ("quadrotor", format!("{WORLD} --start -3,-1.5,1,0 --goal 1.5,-1.5,2,0")),
    ] {
        let shipped = format!("{}/config/{robot}.yaml", env!("CARGO_MANIFEST_DIR"));
        room.write("robot.yaml", std::fs::read(shipped).unwrap());
        let answer = room.run(&format!("simulate --config robot.yaml {flags} --runs 5 --json --plot p.png")).object();
        assert!(number(&answer["arrived"]) >= 4.0, "{robot}");
        let height = number(&answer["path"].as_array().unwrap().last().unwrap()["z"]);
        assert!((height - if robot == "quadrotor" { 2.0 } else { 0.0 }).abs() < 1e-6, "{robot}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_users_own_nodes_keep_their_ids() {
    let paper = shared("paper");
    let room = room();
    let run = |arguments: &str| -> Run {
        let mut command = room.command(arguments);
        command.arg("--config").arg(concat!(env!("CARGO_MANIFEST_DIR"), "/config/paper_double_integrator.yaml"));
        for (flag, file) in [("--map", "map.yaml"), ("--landmarks", "landmarks.yaml"), ("--nodes", "moving_nodes.json")]
        {
            command.arg(flag).arg(paper.join(file));
        }
        command.output().unwrap().into()
    };
    assert_eq!(run("build --out paper.roadmap --json").object()["nodes"], 50);
    let given: Value = serde_json::from_slice(&std::fs::read(paper.join("moving_nodes.json")).unwrap()).unwrap();
    let ids =
        |file: &Value| file["nodes"].as_array().unwrap().iter().map(|node| node["id"].clone()).collect::<Vec<_>>();
    assert_eq!(ids(&room.run("inspect paper.roadmap --json").object()), ids(&given));

    let plan = run("plan --roadmap paper.roadmap --start-node 2 --goal-node 5 --max-risk 1 --json").object();
    assert!((number(&plan["cost"]["mean"]) - 68.143).abs() < 1e-3 && plan["nodes"][0] == "2", "{}", plan["cost"]);
    assert_eq!(run("plan --start-node 2 --goal-node 99").status, Some(2));
}

#[test]
fn inspect_tells_the_kinds_of_file_apart() {
    let room = room();
    let map = room.run("inspect map.yaml --json --seed 1 --threads 1").object();
    assert_eq!([&map["width"], &map["height"], &map["resolution"]], [&json!(160), &json!(100), &json!(0.05)]);
    let black = room.read("map.pgm").iter().filter(|&&grey| grey == 0).count();
    assert_eq!([&map["free"], &map["occupied"], &map["unknown"]], [&json!(16_000 - black), &json!(black), &json!(0)]);

    let landmarks = room.run("inspect landmarks.csv --json").object();
    assert_eq!(landmarks["landmarks"][2], json!({"id": "c", "x": 0.0, "y": 2.4, "z": 0.0}));
    room.write("robot.yaml", "robot: {radius: 0.3}");
    assert_mentions(&room.run("inspect robot.yaml").out, &["robot.radius: 0.3\n", "robot.max_speed: 0.5\n"]);
    room.run("inspect map.pgm").assert_bad_input(&["is an image"]);
}

#[test]
fn warnings_stay_off_standard_output() {
    let room = room();
    room.write("map.yaml", String::from_utf8(room.read("map.yaml")).unwrap() + "mdoe: raw");
    let run = room.run(&format!("plan {WORLD} {ACROSS} --json"));
    assert_eq!(run.object()["status"], "ok");
    assert_mentions(&run.err, &["warning: map.yaml", "mdoe"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let room = room();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (arguments, status) in [
        (format!("plan {WORLD} {ACROSS} --json --plot plan.svg"), 0),
        ("--help".into(), 0),
        ("inspect absent".into(), 2),
    ] {
        assert_eq!(room.command(&arguments).stdout(closed()).stderr(closed()).status().unwrap().code(), Some(status));
    }
    assert!(room.path("plan.svg").exists());
}
