//! Recordings in rosbag2's SQLite format, and files that are no recording.

use std::fs;
use std::path::Path;
use std::process::Output;

use csbrm::Settings;
use rusqlite::Connection;

use crate::recorder::{Entry, Message, TRUTH, drive, mcap, result, run};
use crate::support::{Folder, assert_mentions};

/// Writes the tables that every version of rosbag2 has. The database stays open while the connection lives.
fn record(path: &Path, entries: &[Entry], journal_mode: &str) -> Connection {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let database = Connection::open(path).unwrap();
    let tables = "
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT UNIQUE, type TEXT, serialization_format TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);";
    let options = format!("PRAGMA journal_mode={journal_mode}; PRAGMA synchronous=OFF; PRAGMA wal_autocheckpoint=0;");
    database.execute_batch(&format!("{options} {tables} BEGIN")).unwrap();
    for (topic, kind, message) in entries {
        database.execute("INSERT OR IGNORE INTO topics VALUES(NULL, ?, ?, 'cdr')", [topic, kind]).unwrap();
        let insert = "INSERT INTO messages SELECT NULL, id, 0, ? FROM topics WHERE name = ?";
        database.execute(insert, (&message.0, topic)).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
    database
}

fn files_beside(path: &Path) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let files = fs::read_dir(path.parent().unwrap()).unwrap().map(|file| file.unwrap().path());
    let mut files = Vec::from_iter(files.map(|file| (file.clone(), fs::read(file).unwrap())));
    files.sort();
    files
}

/// Replays a file, and sees that nothing in its folder changes.
fn replay_untouched(path: &Path) -> Output {
    let before = files_beside(path);
    let output = run("replay", path, &TRUTH);
    assert!(files_beside(path) == before, "the folder of {} has changed", path.display());
    output
}

#[track_caller]
fn assert_first_line(output: &Output, status: i32, parts: &[&str]) {
    let text = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{text}");
    assert_mentions(text.lines().next().unwrap_or_default(), parts);
}

#[test]
fn every_form_of_an_sqlite_bag_gives_the_score_of_the_mcap_file() {
    let (folder, entries) = (Folder::new(), drive(&Settings::default(), 30));
    let expected = result(&run("replay", &folder.write("bag.mcap", mcap(&entries, None)), &TRUTH));
    let packed = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();

    for (name, journal_mode) in [("plain/100% a?#.db3", "MEMORY"), ("logged/bag.db3", "WAL")] {
        record(&folder.path(name), &entries, journal_mode);
        assert_eq!(result(&replay_untouched(&folder.path(name))), expected, "{name}");
    }
    for (index, part) in entries.chunks(100).enumerate() {
        let file = folder.path(&format!("split/bag_{index}.db3"));
        record(&file, part, "MEMORY");
        folder.write(&format!("packed/bag_{index}.db3.zstd"), packed(&fs::read(file).unwrap()));
    }
    let each_packed = entries.iter().map(|(topic, kind, message)| (*topic, *kind, Message(packed(&message.0))));
    record(&folder.path("messages/bag.db3"), &Vec::from_iter(each_packed), "MEMORY");
    // A recorder that is killed leaves all of this in its write-ahead log.
    let _recorder = record(&folder.path("running/bag.db3"), &entries, "WAL");
    for name in ["bag.db3", "bag.db3-wal"] {
        folder.write(&format!("killed/{name}"), fs::read(folder.path(&format!("running/{name}"))).unwrap());
    }
    for name in ["split", "packed", "messages", "killed"] {
        assert_eq!(result(&run("replay", &folder.path(name), &TRUTH)), expected, "{name}");
    }
}

#[test]
fn a_database_that_is_cut_off_says_so_and_is_used_as_far_as_it_goes() {
    let folder = Folder::new();
    record(&folder.path("whole/bag.db3"), &drive(&Settings::default(), 30), "MEMORY");
    let bytes = fs::read(folder.path("whole/bag.db3")).unwrap();
    let output = replay_untouched(&folder.write("cut/bag.db3", &bytes[..bytes.len() / 2]));
    assert!((10.0..20.0).contains(&result(&output)["seconds"].as_f64().unwrap()));
    assert_first_line(&output, 0, &["warning", "cut off"]);
    for length in [0, 10, 20, 100, 4096, 5000, 13_000] {
        assert_first_line(&replay_untouched(&folder.write("cut/bag.db3", &bytes[..length])), 2, &["cut off"]);
    }
}

#[test]
fn damage_anywhere_in_a_database_is_never_a_panic() {
    let folder = Folder::new();
    record(&folder.path("bag.db3"), &drive(&Settings::default(), 2), "MEMORY");
    let bytes = fs::read(folder.path("bag.db3")).unwrap();
    for place in (0..bytes.len()).step_by(2048).chain([16, 28, 100, 4000]) {
        let mut damaged = bytes.clone();
        damaged.iter_mut().skip(place).take(24).for_each(|byte| *byte = !*byte);
        let output = replay_untouched(&folder.write("damaged/bag.db3", damaged));
        assert!(matches!(output.status.code(), Some(0 | 2)), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn a_locked_database_is_named_so() {
    let folder = Folder::new();
    let path = folder.path("bag.db3");
    let recorder = record(&path, &drive(&Settings::default(), 2), "MEMORY");
    // Closing a file drops the process's locks on it, so it is read before the lock is taken.
    let before = files_beside(&path);
    recorder.execute_batch("BEGIN EXCLUSIVE").unwrap();
    assert_first_line(&run("replay", &path, &TRUTH), 2, &["bag.db3", "is locked"]);
    assert!(files_beside(&path) == before);
}

#[test]
fn a_foreign_database_and_a_ros_1_bag_are_named_so() {
    let folder = Folder::new();
    let chat = folder.path("chat.db3");
    let tables = "CREATE TABLE topics(id, name); CREATE TABLE messages(topic_id, text);";
    Connection::open(&chat).unwrap().execute_batch(tables).unwrap();
    assert_first_line(&replay_untouched(&chat), 2, &["chat.db3", "no ROS 2 bag"]);

    for path in [folder.write("old/drive.bag", "#ROSBAG V2.0\n…"), folder.path("old")] {
        assert_first_line(&run("replay", &path, &[]), 2, &["ROS 1 bag", "rosbags-convert", "drive.bag"]);
    }
}
