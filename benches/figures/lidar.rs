//! Scan matching on real logs beside a particle filter, the search for a first pose, and what a lidar costs a query.

use std::io::Read;

use csbrm::nalgebra::Isometry2;
use csbrm::{Measurement, Planner, Pose, Scan, Settings, Twist, Vector, World, read_map};

use crate::maps::{Map, NAMES, robot};
use crate::particles::ParticleFilter;
use crate::shared::shared;
use crate::{quantile, table, timed};

const LOGS: [&str; 4] = ["intel", "csail", "freiburg_079", "fhw"];

/// The rows of a log's gzipped table.
fn rows(log: &str, name: &str) -> Vec<Vec<f64>> {
    let (file, mut text) = (std::fs::File::open(shared(&format!("logs/lidar/{log}/{name}.csv.gz"))), String::new());
    flate2::read::GzDecoder::new(file.unwrap()).read_to_string(&mut text).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(|value| value.parse().unwrap()).collect()).collect()
}

/// The motion between two rows of time, x, y and yaw, in the frame of the first.
fn step(from: &[f64], to: &[f64]) -> Pose {
    let [from, to] = [from, to].map(|row| Isometry2::new(Vector::<2>::new(row[1], row[2]), row[3]));
    let step = from.inv_mul(&to);
    Pose::planar(step.translation.x, step.translation.y, step.rotation.angle())
}

/// For the matcher and for the particle filter, the microseconds and the error at each scan.
fn play(log: &str) -> [[Vec<f64>; 2]; 2] {
    let (scans, odometry, reference) = (rows(log, "scans"), rows(log, "odometry"), rows(log, "reference"));
    let file = |name: &str| shared(&format!("logs/lidar/{log}/{name}"));
    let laser: serde_yaml::Value = serde_yaml::from_str(&std::fs::read_to_string(file("laser.yaml")).unwrap()).unwrap();
    let (grid, settings) = (read_map(file("map.yaml")).unwrap().0, robot("lidar"));
    let start = Pose::planar(reference[0][1], reference[0][2], reference[0][3]);
    let mut particles = ParticleFilter::new(&grid, &start);
    let planner = Planner::new(&settings, World::new(Some(grid), Vec::new(), &settings.world).unwrap()).unwrap();
    // Neither filter is timed while it makes its tables of the map. A first scan, with no pose, makes all of csbrm's.
    for (time, measurement) in planner.simulator(start).unwrap().advance(0.1) {
        planner.executor().measure(time, measurement).unwrap();
    }
    let mut executor = planner.executor();
    executor.initialise(scans[0][0], &start.into()).unwrap();

    let mut figures: [[Vec<f64>; 2]; 2] = Default::default();
    let mut at = odometry.partition_point(|row| row[0] < scans[0][0] - 1e-4);
    for (row, truth) in scans.iter().zip(&reference) {
        let last = at;
        while odometry.get(at + 1).is_some_and(|next| next[0] < row[0] + 1e-4) {
            let (moved, dt) = (step(&odometry[at], &odometry[at + 1]), odometry[at + 1][0] - odometry[at][0]);
            let (sin, cos) = (0.5 * moved.yaw).sin_cos();
            let twist = Twist { x: (cos * moved.x + sin * moved.y) / dt, y: 0.0, z: 0.0, yaw: moved.yaw / dt };
            // The log has a row every 0.2 s, where a driver sends several.
            for part in 1..=4 {
                let time = odometry[at][0] + dt * f64::from(part) / 4.0;
                let _ = executor.measure(time, Measurement::Odometry { twist, variances: Vector::zeros() });
            }
            at += 1;
        }
        let number = |key: &str| laser[key].as_f64().unwrap();
        let ranges = row[1..].iter().map(|&range| range as f32).collect();
        let mut scan = Scan::new(number("angle_min"), number("angle_increment"), number("range_max"), ranges);
        scan.mount.x = laser["mount"][0].as_f64().unwrap();
        let theirs =
            timed(|| particles.update(&step(&odometry[last], &odometry[at]), row[0] - odometry[last][0], &scan));
        let seconds = timed(|| executor.measure(row[0], Measurement::Scan(scan))).1;
        let ours = (executor.belief().map_or([f64::INFINITY; 2], |belief| [belief.pose.x, belief.pose.y]), seconds);
        for ([times, errors], ([x, y], seconds)) in figures.iter_mut().zip([ours, theirs]) {
            times.push(1e6 * seconds);
            errors.push((x - truth[1]).hypot(y - truth[2]));
        }
    }
    figures
}

pub(crate) fn on_logs() {
    table(&["Log", "Filter", "Update: median", "95 %", "Mean", "Error: median", "95 %"]);
    for log in LOGS {
        for (name, [times, errors]) in ["csbrm", "Particle filter"].into_iter().zip(play(log)) {
            let ([time, slow], [error, most]) =
                ([0.5, 0.95].map(|at| quantile(&times, at)), [0.5, 0.95].map(|at| quantile(&errors, at)));
            let mean = times.iter().sum::<f64>() / times.len() as f64;
            println!("| `{log}` | {name} | {time:.0} µs | {slow:.0} µs | {mean:.0} µs | {error:.3} m | {most:.3} m |");
        }
    }
}

/// A simulated robot stands at each query's start for two seconds, with no first pose.
pub(crate) fn without_a_first_pose() {
    table(&["Map", "Found", "Undecided", "Wrong", "Computing: median", "Slowest"]);
    for name in NAMES {
        let (map, mut counts, mut times) = (Map::read(name), [0; 3], Vec::new());
        let planner = Planner::new(&robot("lidar"), map.world()).unwrap();
        for start in map.reachable.iter().take(20).map(|(query, _)| query.start.pose) {
            let (mut executor, mut seconds) = (planner.executor(), 0.0);
            for (time, measurement) in planner.simulator(start).unwrap().advance(2.0) {
                if executor.belief().is_none() {
                    seconds += timed(|| executor.measure(time, measurement)).1;
                }
            }
            let error = executor.belief().map(|belief| (belief.pose.x - start.x).hypot(belief.pose.y - start.y));
            counts[error.map_or(1, |error| if error < 0.2 { 0 } else { 2 })] += 1;
            times.extend(error.map(|_| seconds));
        }
        let [median, slowest] = [0.5, 1.0].map(|at| if times.is_empty() { f64::NAN } else { quantile(&times, at) });
        println!("| `{name}` | {} | {} | {} | {median:.2} s | {slowest:.2} s |", counts[0], counts[1], counts[2]);
    }
}

/// Queries are timed once their edges are solved, which gives the times of a built roadmap.
pub(crate) fn in_queries() {
    table(&["Map", "Solved", "Query: lidar", "Landmarks", "First plan: lidar", "Landmarks"]);
    for name in NAMES {
        let map = Map::read(name);
        let measure = |settings: &Settings| {
            let cold = || Planner::new(settings, map.world()).unwrap();
            let queries = || map.reachable.iter().map(|(query, _)| query);
            let first: Vec<_> = queries().take(15).map(|query| timed(|| cold().plan(query)).1).collect();
            let planner = cold();
            let solved = queries().filter(|query| planner.plan(query).is_ok()).count();
            let warm: Vec<_> = queries().map(|query| timed(|| planner.plan(query)).1).collect();
            (solved, 1e3 * quantile(&warm, 0.5), 1e3 * quantile(&first, 0.5))
        };
        let ((solved, query, first), (_, usual_query, usual_first)) =
            (measure(&robot("lidar")), measure(&Settings::default()));
        println!(
            "| `{name}` | {solved} of {} | {query:.1} ms | {usual_query:.1} ms | {first:.0} ms | {usual_first:.0} ms |",
            map.reachable.len()
        );
    }
}
