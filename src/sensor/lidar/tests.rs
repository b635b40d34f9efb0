use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use rand::Rng;

use super::matcher::{Match, Matcher};
use super::range_errors::RangeErrors;
use super::*;
use crate::belief::random::{Random, stream};
use crate::belief::{Belief, Pose, Twist, square_root, turned};
use crate::sensor::Truth;
use crate::world::{Footprint, Grid, World, WorldSettings};

#[path = "../../../tests/shared/mod.rs"]
mod shared;

fn scene_of(grid: Grid) -> Scene {
    Scene::new(
        World::new(Some(grid), Vec::new(), &WorldSettings::default()).unwrap(),
        Footprint::disc(0.22),
        1.5,
        0.0,
        false,
    )
}

/// The match of a simulated scan at a pose, once the matcher has seen a few.
fn matched(sensor: &LidarSettings, scene: &Scene, pose: Pose, random: &mut Random) -> Option<Match> {
    let truth = Truth {
        scene,
        pose,
        twist: Twist::default(),
        pose_axes: [true; 4],
        twist_axes: [true; 4],
        wrong_id: 0.0,
        people: &[],
        raised_boxes: &[],
        pose_ago: &|_| pose,
        flaws: crate::Settings::default().simulation.scan_flaws(),
    };
    (0..3).try_fold(None, |last: Option<Match>, _| {
        let Some(Reading::Raw(raw)) = sensor.simulated().capture(&truth, random) else { unreachable!() };
        let Measurement::Scan(scan) = &*raw else { unreachable!() };
        let ranges = last.map_or(RangeErrors::new(Some(1.0)), |it| it.ranges);
        let matcher = Matcher::new(scene.world().surfaces()?, &scan.sweep(sensor), ranges)?;
        Some(Some(matcher.track(&Belief::new(pose, Matrix::identity() * 1e-4), 0.0)))
    })?
}

fn counted_on(sensor: &LidarSettings, scene: &Scene, pose: &Pose) -> Matrix<4> {
    scene.memo(|| InformationField::new(scene)).at(sensor, scene.world(), pose)
}

#[test]
fn a_plan_counts_on_no_more_than_the_matcher_delivers() {
    assert_no_more_is_counted_on(&[Path::new(env!("CARGO_MANIFEST_DIR")).join("worlds/office")]);
}

#[test]
#[ignore = "needs ../shared"]
fn a_plan_counts_on_no_more_than_the_matcher_delivers_on_published_maps() {
    let drawn = ["depot", "warehouse", "small_house", "stata_basement", "willow"];
    let from_slam = ["limo", "zhiyuan", "downstairs", "backyard", "training_room"];
    let folders = drawn.iter().chain(&from_slam).map(|name| shared::shared(&format!("maps/{name}")));
    assert_no_more_is_counted_on(&Vec::from_iter(folders));
}

/// In no direction may the plan's information be more than the matcher's, beside that of a pose known to 1 m.
fn assert_no_more_is_counted_on(folders: &[PathBuf]) {
    let narrow =
        LidarSettings { field_of_view: PI, max_range: 5.0, mount: vec![0.15, 0.0, 0.0, 0.3], ..Default::default() };
    let mut faults = Vec::new();
    for folder in folders {
        for sensor in [LidarSettings::default(), narrow.clone()] {
            let (scene, mut random) = (scene_of(crate::read_map(folder.join("map.yaml")).unwrap().0), stream(5, 0));
            let ((low, high), mut ratios) = (scene.world().bounds(), Vec::new());
            while ratios.len() < 200 {
                let [x, y] = [0, 1].map(|axis| random.random_range(low[axis]..high[axis]));
                let pose = Pose::planar(x, y, random.random_range(-PI..PI));
                if scene.gap(&pose.position()) > 0.0 {
                    let delivered =
                        matched(&sensor, &scene, pose, &mut random).map_or(Matrix::zeros(), |it| it.information());
                    let whiten = square_root(&(delivered + Matrix::<4>::identity())).try_inverse().unwrap();
                    let counted = counted_on(&sensor, &scene, &pose);
                    let ratio = (whiten * counted * whiten.transpose()).symmetric_eigenvalues().max();
                    if ratio > 1.0 {
                        let [counted, delivered] =
                            [counted, delivered].map(|it| it.symmetric_eigenvalues().transpose());
                        println!("at {pose:?} it counts on {counted:.0} and gets {delivered:.0}");
                    }
                    ratios.push(ratio);
                }
            }
            ratios.sort_by(f64::total_cmp);
            println!(
                "{}, {:.1} rad: a median {:.3} of it, and at most {:.3?}",
                folder.display(),
                sensor.field_of_view,
                ratios[100],
                &ratios[196..]
            );
            if ratios[199] > 1.0 || ratios[150] <= 0.002 {
                faults.push((folder.clone(), sensor.field_of_view));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn the_staircase_of_a_slanted_corridor_says_nothing_along_it() {
    let (sensor, mut random) = (LidarSettings { max_range: 4.0, ..Default::default() }, stream(6, 0));
    for angle in [0.0, 0.03, 0.1, 0.3, 0.6, PI / 4.0] {
        let across = |index: usize| {
            turned(&Vector::<3>::new((index % 400) as f64 - 200.0, (index / 400) as f64 - 200.0, 0.0), -angle).y
        };
        let cells = (0..400 * 400).map(|index| 100 * i8::from(across(index).abs() > 14.0)).collect();
        let (scene, along) = (
            scene_of(Grid::new(400, 400, 0.05, [-10.0, -10.0, 0.0], cells).unwrap()),
            turned(&Vector::<3>::x(), angle),
        );
        for step in 0..10 {
            let pose = Pose::at(&(along * 0.13 * f64::from(step)), 0.7 * f64::from(step));
            let found = matched(&sensor, &scene, pose, &mut random).unwrap();
            assert_eq!(found.slopes.len(), 2, "at {angle} rad");
            let least = counted_on(&sensor, &scene, &pose).remove_row(2).remove_column(2).symmetric_eigenvalues().min();
            assert!(least < 0.1, "at {angle} rad the plan counts on {least}");
        }
    }
}

#[test]
fn bumps_that_slam_draws_on_a_flat_aisle_say_little_along_it() {
    let mut random = stream(7, 0);
    let faces: Vec<f64> = (0..800).map(|_| 20.0 + [0.0, 0.0, 1.0, 2.0][random.random_range(0..4)]).collect();
    let is_wall = |index: usize| {
        let (column, across) = (index % 400, (index / 400) as f64 - 29.5);
        across.abs() > faces[column + if across > 0.0 { 400 } else { 0 }]
    };
    let cells = (0..400 * 60).map(|index| 100 * i8::from(is_wall(index))).collect();
    let scene = scene_of(Grid::new(400, 60, 0.05, [-10.0, -1.5, 0.0], cells).unwrap());
    let range = |beam: i32| (1.05 / f64::from(beam).to_radians().sin().abs()) as f32;
    let sweep = crate::Scan::new(0.0, PI / 180.0, 4.0, (0..360).map(range).collect()).sweep(&LidarSettings::default());
    let matcher = Matcher::new(scene.world().surfaces().unwrap(), &sweep, RangeErrors::new(Some(1.0))).unwrap();
    for step in 0..20 {
        let prior = Belief::new(Pose::planar(0.17 * f64::from(step), 0.0, 0.0), Matrix::identity() * 1e-4);
        let information = matcher.track(&prior, 0.0).information();
        let share = information[(0, 0)] / information[(1, 1)];
        assert!(share < 0.08, "{share} at {:?}", prior.pose);
    }
}

#[test]
fn the_motion_during_a_sweep_is_undone_in_either_order_of_the_beams() {
    // A robot turns and drives at a wall at x = 3, and is at the origin half way through the sweep.
    let twist = Twist { x: 1.0, yaw: 2.0, ..Twist::default() };
    for order in [1.0, -1.0] {
        let range = |beam: i32| {
            let pose = twist.held_for(order * f64::from(beam - 50) * 0.002);
            ((3.0 - pose.x) / (pose.yaw + f64::from(beam - 50) * 0.01).cos()) as f32
        };
        let scan = crate::Scan::new(-0.5, 0.01, 10.0, (0..=100).map(range).collect());
        let sweep = crate::Scan { time_increment: 0.002, ..scan }.sweep(&LidarSettings::default());
        let (known, timing) = (
            KnownCalibration { beam_order: Some(order), ..Default::default() },
            Timing { stamp: -0.1, arrival: 0.2, odometry_period: 0.05 },
        );
        let corrected = ScannerCalibration::new(known, &sweep, &timing)
            .corrected(&sweep, &timing, true, &|time| twist.held_for(time));
        assert!(
            corrected.sweep.returns.len() == 101
                && corrected.sweep.returns.iter().all(|beam| (beam.end.x - 3.0).abs() < 5e-4)
        );
    }
}
