//! Measures the figures of `docs/benchmarks.md`: `cargo bench --features sdp [-- SECTION...]`.

mod builds;
mod calibration;
mod clouds;
mod coverage;
mod doors;
mod grid_search;
mod lidar;
mod lqg;
mod maps;
mod obstacles;
mod particles;
mod queries;
#[path = "../../tests/shared/mod.rs"]
mod shared;
mod solvers;
mod timeouts;

use std::time::Instant;

// The steering sources that `solvers` compiles look for these at the root of the crate.
use solvers::{belief, steering};

const SECTIONS: &[(&str, fn())] = &[
    ("solvers", solvers::run),
    ("coverage", coverage::run),
    ("car", coverage::of_a_car),
    ("calibration", calibration::run),
    ("walls", calibration::beside_a_wall),
    ("lqg", lqg::run),
    ("queries", queries::run),
    ("timeouts", timeouts::run),
    ("coarse", coverage::on_coarse_maps),
    ("builds", builds::on_each_map),
    ("threads", builds::on_two_threads),
    ("area", builds::on_ten_times_the_area),
    ("update", builds::after_a_change),
    ("matching", lidar::on_logs),
    ("search", lidar::without_a_first_pose),
    ("lidar", lidar::in_queries),
    ("obstacles", obstacles::run),
    ("clouds", clouds::run),
];

fn main() {
    let asked: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if builds::serve_parent() {
        return;
    }
    if let Some(unknown) = asked.iter().find(|name| SECTIONS.iter().all(|section| section.0 != *name)) {
        eprintln!(
            "there is no section {unknown:?}, only {:?}",
            Vec::from_iter(SECTIONS.iter().map(|section| section.0))
        );
        std::process::exit(2);
    }
    for (name, run) in SECTIONS.iter().filter(|(name, _)| asked.is_empty() || asked.iter().any(|it| it == name)) {
        println!("\n## {name}\n");
        run();
    }
}

/// The result, and the seconds that it took.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (std::hint::black_box(work()), began.elapsed().as_secs_f64())
}

/// The value that this share of them is at or under.
fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((share * sorted.len() as f64).ceil() as usize).clamp(1, sorted.len()) - 1]
}

/// Prints the head of a Markdown table.
fn table(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}
