//! What a roadmap costs to start, to build, to load and to update.

use std::process::Command;

use csbrm::{Grid, Landmark, Planner, load_roadmap, save_roadmap};

use crate::maps::{Map, NAMES};
use crate::{quantile, table, timed};

/// Names the one build that a child process is to make, so that its peak memory is that build's.
const CHILD: &str = "CSBRM_BENCH_BUILD";

/// In a child process, makes its build, and prints the seconds and the megabytes.
pub(crate) fn serve_parent() -> bool {
    let Ok(order) = std::env::var(CHILD) else { return false };
    let megabytes = |key: &str| {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        status.split(key).nth(1).unwrap().split_whitespace().next().unwrap().parse::<f64>().unwrap() * 1024e-6
    };
    let [name, copies, file] = order.splitn(3, ' ').collect::<Vec<_>>()[..] else { unreachable!() };
    let (before, map) = (megabytes("VmRSS:"), tiled(Map::read(name), copies.parse().unwrap()));
    let (planner, seconds) = timed(|| map.built());
    println!("{seconds} {}", megabytes("VmHWM:") - before);
    save_roadmap(&planner, file).unwrap();
    true
}

/// The seconds and the megabytes of a build in a process of its own, and the file that it stored.
fn build_apart(name: &str, copies: usize) -> (f64, f64, tempfile::TempPath) {
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let order = format!("{name} {copies} {}", file.display());
    let output = Command::new(std::env::current_exe().unwrap()).env(CHILD, order).output().unwrap();
    let figures: Vec<f64> = String::from_utf8(output.stdout).unwrap().split_whitespace().flat_map(str::parse).collect();
    (figures[0], figures[1], file)
}

/// So many copies of a map that has no yaw, one above the other.
fn tiled(map: Map, copies: usize) -> Map {
    let (grid, rise) = (&map.grid, map.grid.height() as f64 * map.grid.resolution());
    let copy = |copy: usize| {
        let moved = move |Landmark { id, position: at, .. }: &Landmark| {
            Landmark::new(format!("{id}/{copy}"), [at.x, at.y + rise * copy as f64, at.z])
        };
        map.landmarks.iter().map(moved)
    };
    let cells = grid.cells().repeat(copies);
    let grid = Grid::new(grid.width(), grid.height() * copies, grid.resolution(), grid.origin(), cells).unwrap();
    Map { grid, landmarks: (0..copies).flat_map(copy).collect(), ..map }
}

pub(crate) fn on_each_map() {
    table(&["Map", "Nodes", "Edges", "Build", "Memory", "File", "Load", "First plan: median", "90 %", "Slowest"]);
    for name in NAMES {
        let (map, (build, memory, file)) = (Map::read(name), build_apart(name, 1));
        let cold = map.cold();
        let (loaded, load) = timed(|| load_roadmap(&cold, &file).unwrap());
        let ((nodes, edges), size) = (loaded.size(), file.metadata().unwrap().len() as f64 / 1e6);
        let firsts: Vec<_> = map.reachable.iter().map(|(query, _)| timed(|| map.cold().plan(query)).1).collect();
        let [median, most, slowest] = [0.5, 0.9, 1.0].map(|share| quantile(&firsts, share));
        print!("| `{name}` | {nodes} | {edges} | {build:.1} s | {memory:.0} MB | {size:.1} MB ");
        println!("| {:.1} % | {median:.3} s | {most:.3} s | {slowest:.2} s |", 100.0 * load / build);
    }
}

pub(crate) fn on_two_threads() {
    let (map, file) = (Map::read("depot"), tempfile::NamedTempFile::new().unwrap());
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (planner, seconds) = timed(|| pool.install(|| map.built()));
        save_roadmap(&planner, file.path()).unwrap();
        (seconds, std::fs::read(file.path()).unwrap())
    });
    println!(
        "`depot` builds in {:.1} s on one thread and {:.1} s on two: {:.2} times as fast.",
        one.0,
        two.0,
        one.0 / two.0
    );
    println!("The stored roadmaps {}.", if one.1 == two.1 { "are identical" } else { "DIFFER" });
}

pub(crate) fn on_ten_times_the_area() {
    let [(time, memory, _), (more_time, more_memory, _)] = [1, 10].map(|copies| build_apart("depot", copies));
    println!(
        "Ten copies of `depot` take {:.1} times its time and {:.1} times its memory.",
        more_time / time,
        more_memory / memory
    );
}

/// Puts a square metre on the starts of queries, one at a time.
pub(crate) fn after_a_change() {
    let mut map = Map::read("warehouse");
    let ((planner, build), grid) = (timed(|| map.built()), map.grid.clone());
    let cells_in = |metres: f64| (metres / grid.resolution()).round() as usize;
    let mut shares = Vec::new();
    for (query, _) in map.reachable.clone().iter().take(20) {
        let ([x, y, _], mut cells) = (grid.origin(), grid.cells().to_vec());
        let (left, bottom) = (cells_in(query.start.pose.x - 0.5 - x), cells_in(query.start.pose.y - 0.5 - y));
        for row in cells.chunks_mut(grid.width()).skip(bottom).take(cells_in(1.0)) {
            row.iter_mut().skip(left).take(cells_in(1.0)).for_each(|cell| *cell = 100);
        }
        map.grid = Grid::new(grid.width(), grid.height(), grid.resolution(), grid.origin(), cells).unwrap();
        let update = |planner: &Planner| planner.updated(map.world()).unwrap().build(|_, _| true);
        shares.push(100.0 * timed(|| update(&planner)).1 / build);
    }
    let [median, most] = [0.5, 1.0].map(|share| quantile(&shares, share));
    println!("A new square metre on `warehouse`, at {} places, costs a median {median:.1} % of a build,", shares.len());
    println!("and at most {most:.1} %.");
}
