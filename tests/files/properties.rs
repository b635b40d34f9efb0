//! Seeded properties: no file makes a reader panic, what is written is what is read, and no plan crosses an obstacle.

use std::path::Path;

use csbrm::{Config, Landmark, Planner, Pose, Query, Settings, World};
use image::{GrayImage, ImageFormat, Luma};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use crate::room::LANDMARKS;
use crate::support::{Folder, MAP_YAML, pgm};

fn check<S: Strategy>(cases: u32, strategy: S, property: impl Fn(S::Value)) {
    let config = ProptestConfig { cases, failure_persistence: None, max_shrink_iters: 200, ..Default::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&strategy, |value| {
        property(value);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

/// `whole` with a few stretches replaced by stray bytes or by text that means something to a parser.
fn damaged(whole: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let tokens =
        "|\n|\r|\t|,|;|\"|'|[|]|{|}|: |- |#|&a |*a|!x |<<: |---\n|-|0|.|1e999|1e-320|.nan|99999999999999999999|é|~";
    let token = select(tokens.split('|').map(Vec::from).collect::<Vec<_>>());
    let edit = (any::<Index>(), 0..4_usize, prop_oneof![3 => token, 1 => vec(any::<u8>(), 1..4)]);
    vec(edit, 1..4).prop_map(move |edits| {
        let mut bytes = whole.clone();
        for (at, length, replacement) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), replacement);
        }
        bytes
    })
}

/// Damages the file `name` again and again. Each time `read` must succeed, or fail with the file's name.
fn survives<T>(
    folder: &Folder,
    name: &str,
    whole: impl Into<Vec<u8>>,
    read: impl Fn(&Path) -> Result<T, csbrm::Error>,
) {
    let whole = whole.into();
    assert_eq!(read(&folder.write(name, &whole)).err(), None);
    check(400, damaged(whole), |bytes| {
        let path = folder.write(name, bytes);
        for error in [read(&path).err(), csbrm::inspect(&path).err()].into_iter().flatten() {
            assert!(matches!(error, csbrm::Error::File { .. }), "{error}");
        }
    });
}

/// Settings for a robot that needs no landmarks.
fn with_pose_fix() -> Settings {
    let mut settings = Settings::default();
    (settings.sensors.range_bearing.enabled, settings.sensors.pose_fix.enabled) = (false, true);
    settings
}

#[test]
fn damaged_maps_never_panic() {
    let folder = Folder::new();
    let image = GrayImage::from_fn(9, 7, |x, y| Luma([(x * y * 5) as u8]));
    folder.write("map.pgm", pgm(9, &image));
    survives(&folder, "map.yaml", format!("{MAP_YAML}mode: scale\n"), |path| csbrm::read_map(path));

    let yaml = folder.write("map.yaml", MAP_YAML);
    let encoded = [ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Jpeg].map(|format| {
        let mut bytes = std::io::Cursor::new(Vec::new());
        image.write_to(&mut bytes, format).unwrap();
        bytes.into_inner()
    });
    let pgms = [pgm(9, &image), b"P2\n# a\n2 2\n9\n0 3\n6 9\n".into(), b"P5\r\n2 1\r\n65535\r\nabcd".into()];
    for whole in encoded.into_iter().chain(pgms) {
        survives(&folder, "map.pgm", whole, |_| csbrm::read_map(&yaml));
    }
}

#[test]
fn damaged_landmarks_never_panic_or_give_a_number_that_is_not_finite() {
    let read = |path: &Path| {
        let landmarks = csbrm::read_landmarks(path)?;
        assert!(landmarks.iter().all(|landmark| landmark.position.iter().all(|value| value.is_finite())));
        Ok(())
    };
    let folder = Folder::new();
    survives(&folder, "a.csv", LANDMARKS, read);
    survives(&folder, "a.txt", "Hall\nID;X (m);Y\n\"a\";1,5;2\n\nb;3;4,25\n", read);
    survives(&folder, "a.yaml", "landmarks:\n  - {id: 1, x: 2.5, y: 3}\n  - id: b\n    x: 1\n    y: -2\n", read);
}

#[test]
fn damaged_configurations_and_queries_never_panic() {
    let folder = Folder::new();
    let yaml = "/**:\n  ros__parameters:\n    seed: 3\n    robot: {model: holonomic, radius: 0.3}\n    \
                world.spheres: [1, 2, 0, 0.5]\n";
    survives(&folder, "robot.yaml", yaml, |path| Config::read(path));
    survives(&folder, "a.json", r#"[{"start": [1, 2, 0.5], "goal": [3, 4]}]"#, |path| csbrm::read_queries(path));
}

#[test]
fn damaged_nodes_never_panic() {
    let mut settings = with_pose_fix();
    settings.robot.model = csbrm::settings::ModelName::DoubleIntegrator;
    settings.world.bounds = vec![0.0, 0.0, 0.0, 4.0, 3.0, 1.0];
    let world = World::new(None, vec![], &settings.world).unwrap();
    let matrix = "[[0.01, 0, 0, 0], [0, 0.01, 0, 0], [0, 0, 0.01, 0], [0, 0, 0, 0.01]]";
    let node = |id, x| {
        format!(
            r#"{{"id": {id}, "mean": [{x}, 1.5, 0, 0], "estimate_covariance": {matrix}, "error_covariance": {matrix}}}"#
        )
    };
    let json =
        format!(r#"{{"nodes": [{}, {}], "edges": [{{"from": 1, "to": 2, "steps": 80}}]}}"#, node(1, 1), node(2, 3));
    let folder = Folder::new();
    let plan = |path: &Path| {
        let planner = Planner::with_nodes(&settings, world.clone(), &csbrm::read_nodes(path)?);
        Ok(planner.ok().and_then(|planner| planner.plan_between("1", "2", None).ok()))
    };
    assert!(plan(&folder.write("nodes.json", &json)).unwrap().is_some());
    survives(&folder, "nodes.json", json, plan);
}

#[test]
fn a_damaged_roadmap_is_refused_and_never_panics_even_under_a_fresh_checksum() {
    let mut settings = with_pose_fix();
    settings.world.bounds = vec![0.0, 0.0, 0.0, 4.0, 2.5, 1.0];
    let planner = Planner::new(&settings, World::new(None, vec![], &settings.world).unwrap()).unwrap();
    planner.build(|_, _| true);
    let folder = Folder::new();
    csbrm::save_roadmap(&planner, folder.path("roadmap")).unwrap();
    let whole = folder.read("roadmap");
    check(200, damaged(whole.clone()), |bytes| {
        assert_eq!(csbrm::load_roadmap(&planner, folder.write("roadmap", &bytes)).is_ok(), bytes == whole);
    });
    check(200, damaged(whole[36..].into()), |payload| {
        let key = u64::from_le_bytes(whole[12..20].try_into().unwrap());
        let fields = [payload.len() as u64, xxhash_rust::xxh3::xxh3_64_with_seed(&payload, key)].map(u64::to_le_bytes);
        let path = folder.write("roadmap", [&whole[..20], fields.as_flattened(), &payload].concat());
        let _ = csbrm::inspect(&path);
        let query = Query::new(Pose::planar(0.6, 1.0, 0.0), Pose::planar(3.4, 1.5, 0.0));
        let _ = csbrm::load_roadmap(&planner, &path).map(|planner| planner.plan(&query));
    });
}

#[test]
fn landmarks_come_back_as_they_were_written() {
    let folder = Folder::new();
    let letter = select("aZ7 ,;\"'<&#:{é€".chars().collect::<Vec<_>>());
    check(200, vec((vec(letter, 0..8), [-1e6..1e6, -1.0..1.0, 0.0..1e-6]), 1..6), |entries| {
        let name = |at, letters: &[char]| format!("{at}{}.", String::from_iter(letters));
        let landmarks: Vec<_> =
            entries.iter().enumerate().map(|(at, (id, xyz))| Landmark::new(name(at, id), *xyz)).collect();
        let (mut csv, mut yaml) = ("id;x;y;z\n".to_owned(), String::new());
        for Landmark { id, position, .. } in &landmarks {
            let [x, y, z] = (*position).into();
            csv += &format!("\"{}\";{}\n", id.replace('"', "\"\""), format!("{x};{y};{z:e}").replace('.', ","));
            yaml += &format!("- {{id: '{}', x: {x}, y: {y}, z: {z:e}}}\n", id.replace('\'', "''"));
        }
        assert_eq!(csbrm::read_landmarks(folder.write("a.csv", csv)).unwrap(), landmarks);
        assert_eq!(csbrm::read_landmarks(folder.write("a.yaml", yaml)).unwrap(), landmarks);
    });
}

/// The check works from the image's pixels, so it shares neither the reader's layout nor the distance field.
#[test]
fn no_plan_on_a_random_map_brings_the_robot_onto_an_obstacle() {
    let (folder, settings, solved) = (Folder::new(), with_pose_fix(), std::cell::Cell::new(0));
    let blocks = vec((0..80_u32, 0..60_u32, 1..25_u32, 1..25_u32, select(vec![0_u8, 205]), 0..3), 2..7);
    let ends = vec([4.0..76.0, 4.0..56.0, -3.1..3.1], 8);
    check(
        24,
        (blocks, 0.07..0.13, [-50.0..50.0, -50.0..50.0, -3.1..3.1], ends),
        |(blocks, resolution, origin, ends)| {
            let image = GrayImage::from_fn(80, 60, |column, row| {
                // Two blocks in three are walls one cell thick.
                let covering = blocks.iter().find(|&&(x, y, width, height, _, kind)| {
                    let (width, height) = [(width, height), (1, 2 * height), (2 * width, 1)][kind as usize];
                    (x..x + width).contains(&column) && (y..y + height).contains(&row)
                });
                Luma([covering.map_or(254, |block| block.4)])
            });
            folder.write("map.pgm", pgm(80, &image));
            let yaml = MAP_YAML
                .replace("0.05", &f64::to_string(&resolution))
                .replace("[-1.0, 2.5, 0.0]", &format!("{origin:?}"));
            let (grid, _) = csbrm::read_map(folder.write("map.yaml", yaml)).unwrap();
            let planner = Planner::new(&settings, World::new(Some(grid), vec![], &settings.world).unwrap()).unwrap();

            let placement = csbrm::nalgebra::Similarity2::new([origin[0], origin[1]].into(), origin[2], resolution);
            let pose = |[column, row, yaw]: [f64; 3]| {
                let point = placement.transform_point(&[column, 60.0 - row].into());
                Pose::planar(point.x, point.y, yaw)
            };
            let clearance = |pose: &Pose| {
                let point = placement.inverse_transform_point(&[pose.x, pose.y].into());
                let (column, row) = (point.x, 60.0 - point.y);
                let gap = |at: f64, cell: u32| ((at - f64::from(cell) - 0.5).abs() - 0.5).max(0.0);
                let solid = image.enumerate_pixels().filter(|(_, _, grey)| grey[0] != 254);
                let to_edge = column.min(80.0 - column).min(row).min(60.0 - row);
                resolution * solid.map(|(x, y, _)| gap(column, x).hypot(gap(row, y))).fold(to_edge, f64::min)
            };
            for pair in ends.chunks(2) {
                let Ok(plan) = planner.plan(&Query::new(pose(pair[0]), pose(pair[1]))) else { continue };
                solved.set(solved.get() + 1);
                let least =
                    plan.waypoints.iter().map(|waypoint| clearance(&waypoint.pose)).fold(f64::INFINITY, f64::min);
                assert!(least >= settings.robot.radius, "{least} m from an obstacle");
            }
        },
    );
    assert!(solved.get() >= 30, "only {} of 96 queries had a plan to check", solved.get());
}
