//! `csbrm replay` and `csbrm calibrate`, on recordings of the simulator that the `mcap` crate writes.

use csbrm::{Config, Settings};
use mcap::Compression;

use crate::recorder::{Message, TRUTH, drive, mcap, result, run};
use crate::support::{Folder, assert_mentions};

#[test]
fn every_form_of_a_recording_gives_the_same_score() {
    let (folder, entries) = (Folder::new(), drive(&Settings::default(), 30));
    let (plain, picture) = (mcap(&entries, None), folder.path("replay.png"));
    let flags = ["--truth", "/truth", "--plot", picture.to_str().unwrap()];
    let expected = result(&run("replay", &folder.write("plain.mcap", &plain), &flags));
    assert!(expected["rmse"].as_f64().unwrap() < 0.1 && expected["samples"] == 300 && picture.exists(), "{expected}");

    for (index, part) in entries.chunks(100).enumerate() {
        folder.write(&format!("split/bag_{index}.mcap"), mcap(part, Some(Compression::Lz4)));
    }
    let packed = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    let each_packed =
        Vec::from_iter(entries.iter().map(|(topic, kind, message)| (*topic, *kind, Message(packed(&message.0)))));
    for bag in [
        folder.path("split"),
        folder.write("chunks.mcap", mcap(&entries, Some(Compression::Zstd))),
        folder.write("whole.mcap.zstd", packed(&plain)),
        folder.write("messages.mcap", mcap(&each_packed, None)),
    ] {
        assert_eq!(result(&run("replay", &bag, &TRUTH)), expected, "{}", bag.display());
    }
}

#[test]
fn a_recording_that_is_cut_off_is_used_as_far_as_it_goes() {
    let (folder, bytes) = (Folder::new(), mcap(&drive(&Settings::default(), 30), Some(Compression::Zstd)));
    let output = run("replay", &folder.write("cut.mcap", &bytes[..bytes.len() / 2]), &TRUTH);
    assert!((10.0..20.0).contains(&result(&output)["seconds"].as_f64().unwrap()));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["warning", "cut off"]);
}

#[test]
fn damage_anywhere_is_a_warning_or_an_error_and_never_a_panic() {
    let (folder, bytes) = (Folder::new(), mcap(&drive(&Settings::default(), 2), None));
    for place in (0..bytes.len()).step_by(bytes.len() / 60) {
        let mut damaged = bytes.clone();
        damaged.iter_mut().skip(place).take(24).for_each(|byte| *byte = !*byte);
        let output = run("replay", &folder.write("damaged.mcap", damaged), &TRUTH);
        assert!(matches!(output.status.code(), Some(0 | 2)), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn a_missing_topic_is_answered_with_those_that_there_are_and_nothing_is_written() {
    let folder = Folder::new();
    let (bag, out) =
        (folder.write("bag.mcap", mcap(&drive(&Settings::default(), 2), None)), folder.write("out.yaml", "kept"));
    for flags in [["--truth", "/mocap"], ["--remap", "odom:=/mocap"]] {
        let output = run("calibrate", &bag, &[&flags[..], &["--out", out.to_str().unwrap()]].concat());
        assert_eq!(output.status.code(), Some(2));
        assert_mentions(
            &String::from_utf8_lossy(&output.stderr),
            &["/mocap", "/robot/odom", "/observations", "/truth"],
        );
    }
    assert_eq!(std::fs::read_to_string(out).unwrap(), "kept");
}

#[test]
fn settings_fitted_on_one_run_are_honest_on_another() {
    let mut with_landmarks = Settings::default();
    (with_landmarks.sensors.range_bearing.range_sigma, with_landmarks.sensors.range_bearing.bearing_sigma) =
        (0.12, 0.06);
    let mut with_lidar = Settings::default();
    (with_lidar.sensors.range_bearing.enabled, with_lidar.sensors.lidar.enabled) = (false, true);
    with_lidar.sensors.lidar.range_sigma = 0.05;
    // A match allows for an error of the map, which the simulator's does not have.
    for (mut settings, seconds, least) in [(with_landmarks, 400, 1.5), (with_lidar, 60, 1.0)] {
        (settings.robot.noise.position, settings.robot.noise.yaw) = (0.04, 0.06);
        let folder = Folder::new();
        let [first, second] = [1, 2].map(|seed| {
            settings.seed = seed;
            folder.write(&format!("{seed}.mcap"), mcap(&drive(&settings, seconds), None))
        });
        let out = folder.path("fitted.yaml");
        let fitted = result(&run("calibrate", &first, &["--start", "0,-0.5,0", "--out", out.to_str().unwrap()]));
        assert_eq!(fitted["robot.noise.yaw"], Config::read(&out).unwrap().settings.robot.noise.yaw);
        let nees =
            |flags: &[&str]| result(&run("replay", &second, &[&TRUTH, flags].concat()))["nees"].as_f64().unwrap();
        let (before, after) = (nees(&[]), nees(&["--config", out.to_str().unwrap()]));
        println!("NEES {before:.1}, and {after:.1} with {fitted}");
        assert!((least..=6.0).contains(&after), "{after}");
    }
}

#[test]
fn a_recording_of_beacon_ranges_is_replayed() {
    let folder = Folder::new();
    let beacons = "{enabled: true, positions: [-2.0, -2.0, 2.0, 3.0, -2.0, 2.0, 3.0, 2.0, 2.0, -2.0, 2.0, 2.0]}";
    let config = folder.write("robot.yaml", format!("sensors: {{beacon: {beacons}, range_bearing.enabled: false}}"));
    let mut entries = drive(&Config::read(&config).unwrap().settings, 30);
    let first_pose = Message::at(0.0).doubles(&[0.0, -0.5, 0.0, 0.0, 0.0, 0.0, 1.0]).doubles(&[0.0; 36]);
    entries.insert(0, ("/initialpose", "geometry_msgs/msg/PoseWithCovarianceStamped", first_pose));
    let flags = ["--truth", "/truth", "--config", config.to_str().unwrap()];
    let score = result(&run("replay", &folder.write("drive.mcap", mcap(&entries, None)), &flags));
    assert!(score["rmse"].as_f64().unwrap() < 0.12 && score["samples"].as_u64().unwrap() > 290, "{score}");
}

#[test]
fn a_crooked_scanner_s_calibration_is_written() {
    let mut settings = Settings::default();
    (settings.sensors.range_bearing.enabled, settings.sensors.lidar.enabled) = (false, true);
    (settings.simulation.scan_range_scale, settings.simulation.scan_mount_error) = (1.02, vec![0.0, 0.0, -0.03]);
    let folder = Folder::new();
    let (bag, out) = (folder.write("drive.mcap", mcap(&drive(&settings, 60), None)), folder.path("fitted.yaml"));
    result(&run("calibrate", &bag, &["--start", "0,-0.5,0", "--out", out.to_str().unwrap()]));
    let written = Config::read(&out).unwrap().settings.calibration;
    assert!((written.range_scale[0] - 1.02).abs() < 0.005, "{written:?}");
    assert!(written.mount_error.get(2).is_some_and(|yaw| (yaw + 0.03).abs() < 0.01), "{written:?}");
    assert!(written.base_delay.is_empty() && written.deadband.is_empty());
}
