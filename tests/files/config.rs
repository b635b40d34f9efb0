//! Configuration files, their errors, and the page that lists their keys.

use std::path::Path;

use csbrm::{Config, Error};
use serde_json::Value;

use crate::support::{Folder, assert_refused, saved_forms};

const NESTED: &str =
    "# Robot n° 2\n/**:\n  ros__parameters:\n    seed: 7\n    robot:\n      radius: 1.0\n      reverse: true\n";

fn load(content: impl AsRef<[u8]>) -> Result<Config, Error> {
    Config::read(Folder::new().write("robot.yaml", content))
}

#[test]
fn every_layout_and_encoding_sets_the_same_keys() {
    let mut expected = Config::default();
    (expected.settings.seed, expected.settings.robot.radius, expected.settings.robot.reverse) = (7, 1.0, true);
    let keys = "{seed: 7, robot.radius: 1, robot.reverse: true}";
    let layouts = [
        keys.to_owned(),
        "seed: 7.0\nrobot: {radius: '1e0', reverse: yes}\nsensors:\n  # odometry:\ncost: {}".into(),
        format!("planner: {{ros__parameters: {keys}}}\nplanner_server: {{ros__parameters: {{plugins: [GridBased]}}}}"),
        format!("robot1: {{planner: {{ros__parameters: {keys}}}}}"),
        format!("/robot1/planner: {{ros__parameters: {keys}}}\n/**: {{ros__parameters: {{robot: {{radius: 5}}}}}}"),
    ];
    for (form, bytes) in saved_forms(NESTED).into_iter().chain(layouts.map(|text| (text.clone(), text.into()))) {
        assert_eq!(load(bytes).as_ref(), Ok(&expected), "{form}");
    }
}

#[test]
fn an_unknown_key_is_refused_with_a_suggestion() {
    for (yaml, parts) in [
        ("robot: {raduis: 1}", ["`robot.raduis`", "did you mean `robot.radius`?"]),
        ("robto: {radius: 1}", ["`robto.radius`", "did you mean `robot.radius`?"]),
        ("robot: {Radius: 1}", ["`robot.Radius`", "did you mean `robot.radius`?"]),
        ("radius: 1", ["`radius`", "did you mean `robot.radius`?"]),
        ("robot_radius: 1", ["`robot_radius`", "did you mean `robot.radius`?"]),
        ("robot: {goal_tolerance: 1}", ["`robot.goal_tolerance`", "did you mean `plan.goal_tolerance`?"]),
        ("sensor: {odometry: {rate: 5}}", ["`sensor.odometry.rate`", "did you mean `sensors.odometry.rate`?"]),
        ("map_frme: map", ["`map_frme`", "did you mean `map_frame`?"]),
        ("robot: {colour: red}", ["`robot.colour`", "max_speed"]),
        ("robot: {radius: {x: 1}}", ["`robot.radius.x`", "`robot.radius`"]),
        ("/**: {ros_parameters: {seed: 1}}", ["`ros_parameters`", "did you mean `ros__parameters`?"]),
        ("planer: {ros__parameters: {seed: 1}}", ["planer", "did you mean `planner`?"]),
        ("/**:\n  ros__parameters:\n  seed: 1", ["`seed`", "indentation"]),
        ("camera: {ros__parameters: {alpha1: 0.2}}", ["no section", "`planner`"]),
        ("a/planner: {ros__parameters: {}}\nb/planner: {ros__parameters: {}}", ["two planners", "`/b/planner`"]),
    ] {
        assert_refused(load(yaml), &["robot.yaml", parts[0], parts[1]]);
    }
}

#[test]
fn a_wrong_value_is_refused_with_what_is_allowed() {
    for (yaml, parts) in [
        ("robot: {radius: -1}", ["`robot.radius`", "from 0 to"]),
        ("robot: {radius: .nan}", ["`robot.radius`", "finite number"]),
        ("robot:\n  radius: 0,3", ["`robot.radius`", "decimal point"]),
        ("robot:\n  radius:", ["`robot.radius`", "has no value"]),
        ("robot: {model: tank}", ["`robot.model`", "diff_drive"]),
        ("robot: {reverse: maybe}", ["`robot.reverse`", "true or false"]),
        ("robot: 3", ["`robot`", "a section of"]),
        ("seed: 1.5", ["`seed`", "whole number"]),
        ("world: {occupied_threshold: 300}", ["`world.occupied_threshold`", "300"]),
        ("world: {bounds: 3}", ["`world.bounds`", "list"]),
        ("start: {position_sigma: 0}", ["`start.position_sigma`", "must be"]),
        ("base_frame: /base", ["`base_frame`", "slash"]),
        ("robot.radius: 1\nrobot: {radius: 2}", ["`robot.radius`", "twice"]),
        ("robot: {radius: 1}\nrobot: {step: 1}", ["`robot`", "twice"]),
        ("- radius", ["mapping", "robot"]),
    ] {
        assert_refused(load(yaml), &["robot.yaml", parts[0], parts[1]]);
    }
}

#[test]
fn the_manual_lists_every_setting_with_its_default_and_no_other() {
    let page = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/configuration.md")).unwrap();
    let rows = page.split_once("\n## Settings").unwrap().1.lines().filter(|line| line.starts_with("| `"));
    let mut listed: serde_json::Map<_, _> = rows
        .map(|row| row.split('|').map(|cell| cell.trim().trim_matches('`')).collect::<Vec<_>>())
        .map(|cells| (cells[1].to_owned(), serde_json::from_str(cells[2]).unwrap_or_else(|_| cells[2].into())))
        .collect();

    let (defaults, _) = csbrm::inspect(Folder::new().write("defaults.yaml", "{}")).unwrap();
    let mut faults = Vec::new();
    for (key, default) in defaults["settings"].as_object().unwrap() {
        let rounded =
            |shown: &Value| shown.as_f64().zip(default.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-3 * b);
        if !listed.remove(key).is_some_and(|shown| shown == *default || rounded(&shown)) {
            faults.push(format!("| `{key}` | {default} |"));
        }
    }
    assert!(faults.is_empty() && listed.is_empty(), "missing or wrong:\n{}\nno setting: {listed:?}", faults.join("\n"));
}

#[test]
fn a_footprint_is_read_as_nav2_writes_it_or_as_a_list() {
    for written in [
        r#""[[0.3, 0.2], [-0.3, 0.2], [0, -0.2]]""#,
        "[0.3, 0.2, -0.3, 0.2, 0, -0.2]",
        "[[0.3, 0.2], [-0.3, 0.2], [0, -0.2]]",
    ] {
        let config = load(format!("robot: {{footprint: {written}}}")).unwrap();
        assert_eq!(config.settings.robot.footprint, [0.3, 0.2, -0.3, 0.2, 0.0, -0.2]);
    }
    assert_eq!(load(r#"robot: {footprint: "[]"}"#).unwrap(), Config::default());
}

#[test]
fn a_footprint_that_is_no_polygon_is_refused_with_the_cause() {
    for (written, cause) in [
        ("[[1, 1], [-1, -1], [1, -1], [-1, 1]]", "crosses itself"),
        ("[[1, 1], [-1, 1]]", "needs 3"),
        ("[[1, 1], [-1, 1], [1, 1]]", "needs 3"),
        ("[[0, 0], [1, 1], [2, 2]]", "one line"),
        ("[[1, 1], [-1, .nan], [0, -1]]", "finite"),
        ("[[1, 1], [-1, 1, 0], [0, -1]]", "list of points"),
        ("[1, 1, -1, 1, 0]", "pairs"),
    ] {
        assert_refused(load(format!(r#"robot: {{footprint: "{written}"}}"#)), &["robot.footprint", cause]);
    }
}
