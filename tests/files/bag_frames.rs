//! Recordings whose odometry or pose is only on TF, or whose TF lacks a sensor.

use std::f64::consts::FRAC_PI_2;

use csbrm::Pose;
use serde_json::Value;

use crate::recorder::{Entry, Message, TRUTH, mcap, result, run};
use crate::support::{Folder, assert_mentions};

fn placed(message: Message, Pose { x, y, yaw, .. }: Pose) -> Message {
    message.doubles(&[x, y, 0.0, 0.0, 0.0, (yaw / 2.0).sin(), (yaw / 2.0).cos()])
}

fn transform(topic: &'static str, time: f64, [parent, child]: [&str; 2], pose: Pose) -> Entry {
    (topic, "tf2_msgs/msg/TFMessage", placed(Message::empty().count(1).header(time, parent).text(child), pose))
}

/// Ten seconds on a circle of 1 m. The odometry frame lies at (1, −1) in the map, turned by a quarter.
fn circle_on_tf() -> Vec<Entry> {
    let mut entries = vec![transform("/tf_static", 0.0, ["base_footprint", "base_link"], Pose::default())];
    for step in 0..200 {
        let time = 0.05 * f64::from(step);
        let yaw = 0.3 * time;
        let (x, y) = (yaw.sin(), 1.0 - yaw.cos());
        entries.push(transform("/tf", time, ["odom", "base_footprint"], Pose::planar(x, y, yaw)));
        entries.push(transform("/tf", time, ["map", "odom"], Pose::planar(1.0, -1.0, FRAC_PI_2)));
        let truth = placed(Message::at(time), Pose::planar(1.0 - y, x - 1.0, yaw + FRAC_PI_2));
        entries.push(("/truth", "geometry_msgs/msg/PoseStamped", truth));
    }
    entries
}

fn replay(entries: &[Entry], config: &str, flags: &[&str]) -> std::process::Output {
    let folder = Folder::new();
    let config = folder.write("robot.yaml", config);
    run(
        "replay",
        &folder.write("bag.mcap", mcap(entries, None)),
        &[&["--config", config.to_str().unwrap()], flags].concat(),
    )
}

fn number(score: &Value, key: &str) -> f64 {
    score[key].as_f64().unwrap()
}

#[test]
fn odometry_the_pose_and_the_truth_are_taken_from_tf() {
    let mut entries = circle_on_tf();
    let fixed = result(&replay(&entries, "pose_from_tf: true", &TRUTH));
    assert!(number(&fixed, "rmse") < 0.02 && number(&fixed, "samples") > 190.0, "{fixed}");
    let by_tf = result(&replay(&entries, "pose_from_tf: true", &["--truth", "/tf"]));
    assert!(number(&by_tf, "rmse") < 0.02 && number(&by_tf, "samples") > 190.0, "{by_tf}");

    // With no landmark in view, only the odometry keeps the estimate on the circle.
    entries.push(("/observations", "csbrm/msg/ObservationArray", Message::at(9.0).count(0)));
    let unaided = result(&replay(&entries, "seed: 0", &TRUTH));
    assert!(number(&unaided, "rmse") < 0.05 && number(&unaided, "samples") > 190.0, "{unaided}");
    assert!(number(&unaided, "stated_sigma") > number(&fixed, "stated_sigma"));
}

#[test]
fn a_missing_link_is_answered_with_those_that_tf_has() {
    let output = replay(&circle_on_tf(), "{pose_from_tf: true, base_frame: chassis}", &TRUTH);
    assert_eq!(output.status.code(), Some(2));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["no odom → chassis", "odom → base_footprint"]);
}

#[test]
fn an_assumed_mount_draws_a_warning() {
    let mut entries = circle_on_tf();
    entries.push(("/observations", "csbrm/msg/ObservationArray", Message::empty().header(9.0, "camera").count(0)));
    let warnings = |entries: &[Entry]| {
        let output = replay(entries, "sensors.range_bearing.mount: [0.25, 0, 0, 0]", &TRUTH);
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    assert_mentions(&warnings(&entries), &["warning", "\"camera\"", "assumed to be at [0.25, 0, 0, 0]"]);
    entries.insert(0, transform("/tf_static", 0.0, ["base_link", "camera"], Pose::default()));
    assert!(!warnings(&entries).contains("assumed"));
}
