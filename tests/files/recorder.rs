//! Recordings of the simulator, and the command line that reads them.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use csbrm::{Measurement, Planner, Pose, Settings, Twist, World, read_landmarks, read_map};
use mcap::records::MessageHeader;
use mcap::{Compression, WriteOptions};
use serde_json::Value;

/// A message in little-endian CDR.
pub(crate) struct Message(pub(crate) Vec<u8>);

impl Message {
    pub(crate) fn empty() -> Self {
        Self(vec![0, 1, 0, 0])
    }

    /// One that begins with a header in no frame.
    pub(crate) fn at(time: f64) -> Self {
        Self::empty().header(time, "")
    }

    pub(crate) fn header(self, time: f64, frame: &str) -> Self {
        let nanoseconds = ((100.0 + time) * 1e9).round() as u64;
        self.count(nanoseconds / 1_000_000_000).count(nanoseconds % 1_000_000_000).text(frame)
    }

    pub(crate) fn number<const SIZE: usize>(mut self, bytes: [u8; SIZE]) -> Self {
        self.0.resize(4 + (self.0.len() - 4).next_multiple_of(SIZE), 0);
        self.0.extend(bytes);
        self
    }

    pub(crate) fn count(self, count: u64) -> Self {
        self.number((count as u32).to_le_bytes())
    }

    pub(crate) fn text(self, text: &str) -> Self {
        text.bytes().chain([0]).fold(self.count(text.len() as u64 + 1), |message, byte| message.number([byte]))
    }

    pub(crate) fn doubles(self, values: &[f64]) -> Self {
        values.iter().fold(self, |message, value| message.number(value.to_le_bytes()))
    }

    pub(crate) fn floats(self, values: &[f32]) -> Self {
        values.iter().fold(self, |message, value| message.number(value.to_le_bytes()))
    }
}

/// A topic, its type, and a message.
pub(crate) type Entry = (&'static str, &'static str, Message);

pub(crate) fn entry(time: f64, measurement: Measurement) -> Entry {
    let message = Message::at(time);
    match measurement {
        Measurement::Odometry { twist, .. } => {
            let twist = [twist.x, 0.0, 0.0, 0.0, 0.0, twist.yaw];
            (
                "/robot/odom",
                "nav_msgs/msg/Odometry",
                message.text("").doubles(&[0.0; 43]).doubles(&twist).doubles(&[0.0; 36]),
            )
        }
        Measurement::Landmarks { observations, .. } => {
            let list = message.count(observations.len() as u64);
            let list =
                observations.iter().fold(list, |list, seen| list.text(&seen.id).doubles(seen.position.as_slice()));
            ("/observations", "csbrm/msg/ObservationArray", list)
        }
        Measurement::Scan(scan) => {
            let fields =
                [scan.angle_min, 0.0, scan.angle_increment, 0.0, 0.0, 0.0, scan.range_max].map(|field| field as f32);
            let message = message.floats(&fields).count(scan.ranges.len() as u64).floats(&scan.ranges).count(0);
            ("/front_laser", "sensor_msgs/msg/LaserScan", message)
        }
        _ => unreachable!(),
    }
}

pub(crate) fn office(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("worlds/office").join(file)
}

/// A robot that someone drives to and fro and round about, in the office's first room.
pub(crate) fn drive(settings: &Settings, seconds: u32) -> Vec<Entry> {
    let (grid, landmarks) =
        (read_map(office("map.yaml")).unwrap().0, read_landmarks(office("landmarks.yaml")).unwrap());
    let planner = Planner::new(settings, World::new(Some(grid), landmarks, &settings.world).unwrap()).unwrap();
    let (mut robot, mut entries) = (planner.simulator(Pose::planar(0.0, -0.5, 0.0)).unwrap(), Vec::new());
    for _ in 0..10 * seconds {
        let (Pose { x, y, yaw, .. }, mut command) = (robot.pose(), Twist::default());
        let truth = Message::at(robot.time()).doubles(&[x, y, 0.0, 0.0, 0.0, (yaw / 2.0).sin(), (yaw / 2.0).cos()]);
        entries.push(("/truth", "geometry_msgs/msg/PoseStamped", truth));
        (command.x, command.yaw) =
            (0.4, 0.5 + 1.2 * (x * yaw.sin() - y * yaw.cos()) - 0.3 * (x * yaw.cos() + y * yaw.sin()));
        robot.command(command);
        entries.extend(robot.advance(0.1).into_iter().map(|(time, measurement)| entry(time, measurement)));
    }
    entries
}

pub(crate) fn mcap(entries: &[Entry], compression: Option<Compression>) -> Vec<u8> {
    let (mut bytes, mut channels) = (Cursor::new(Vec::new()), BTreeMap::new());
    let mut writer = WriteOptions::new().compression(compression).chunk_size(Some(20_000)).create(&mut bytes).unwrap();
    for (topic, kind, message) in entries {
        let channel_id = *channels.entry(topic).or_insert_with(|| {
            let schema = writer.add_schema(kind, "ros2msg", b"").unwrap();
            writer.add_channel(schema, topic, "cdr", &BTreeMap::new()).unwrap()
        });
        let header = MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, &message.0).unwrap();
    }
    writer.finish().unwrap();
    drop(writer);
    bytes.into_inner()
}

pub(crate) fn run(command: &str, bag: &Path, flags: &[&str]) -> Output {
    let mut process = Command::new(env!("CARGO_BIN_EXE_csbrm"));
    process.args([command, "--json"]).arg(bag).arg("--map").arg(office("map.yaml")).arg("--landmarks");
    process.arg(office("landmarks.yaml")).args(flags).output().unwrap()
}

#[track_caller]
pub(crate) fn result(output: &Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

pub(crate) const TRUTH: [&str; 2] = ["--truth", "/truth"];
