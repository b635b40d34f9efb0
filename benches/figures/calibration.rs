//! The reported risk against plain Monte Carlo, on plans that are made risky on purpose.

use std::path::Path;

use csbrm::{Planner, Pose, Query, Settings};
use plotters::prelude::*;

use crate::doors::Door;
use crate::maps::{Map, robot};
use crate::{quantile, table};

/// The plans of each robot.
const PLANS: usize = 11;
/// A plan gets enough runs to expect this many collisions, for a sampling error of 14 %.
const COLLISIONS: f64 = 50.0;

/// Each robot, and the lowest risk that its plans are made to have. A lidar's runs take too long for low ones.
fn robots() -> [(&'static str, Settings, f64); 7] {
    let with = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        settings
    };
    [
        ("Landmarks", Settings::default(), 0.002),
        ("Pose fix", with(|it| (it.sensors.range_bearing.enabled, it.sensors.pose_fix.enabled) = (false, true)), 0.002),
        ("Landmarks, a view of 1 rad", with(|it| it.sensors.range_bearing.field_of_view = 1.0), 0.004),
        ("Landmarks every 5 s", with(|it| it.sensors.range_bearing.rate = 0.2), 0.004),
        (
            "Landmarks, feedback that saturates",
            with(|it| (it.robot.max_turn_acceleration, it.cost.position) = (0.8, 100.0)),
            0.004,
        ),
        (
            "Landmarks, stiff gains on weak motors",
            with(|it| (it.robot.max_turn_acceleration, it.cost.position) = (0.5, 300.0)),
            0.004,
        ),
        ("Lidar", robot("lidar"), 0.04),
    ]
}

fn print_row(name: &str, points: &[(f64, f64)]) {
    let in_range = points.iter().filter(|point| (0.1..=20.0).contains(&point.0));
    let ratios = Vec::from_iter(in_range.map(|point| point.1 / point.0));
    if !ratios.is_empty() {
        let near = ratios.iter().filter(|ratio| (1.0 / 1.5..=1.5).contains(*ratio)).count();
        let [least, median, most] = [0.0, 0.5, 1.0].map(|share| quantile(&ratios, share));
        println!("| {name} | {} | {near} | {least:.2} | {median:.2} | {most:.2} |", ratios.len());
    }
}

/// Starts 3 cm from a wall, at any heading: each query's start is moved to the nearest such place.
pub(crate) fn beside_a_wall() {
    let (mut starts, mut stated, mut collisions) = (0, Vec::new(), 0);
    for map in ["tb3_sandbox", "small_house", "depot"].map(Map::read) {
        let planner = Planner::new(&Settings::default(), map.world()).unwrap();
        let (grid, room) = (&map.grid, planner.settings().robot.radius + 0.03);
        let walls = grid.cells().iter().enumerate().filter(|(_, cell)| !(0..50).contains(*cell));
        let centre = |index: usize| {
            [0, 1].map(|axis| {
                grid.origin()[axis]
                    + ([index % grid.width(), index / grid.width()][axis] as f64 + 0.5) * grid.resolution()
            })
        };
        let walls = Vec::from_iter(walls.map(|(index, _)| centre(index)));
        let mut queries = map.reachable.clone();
        queries.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (query, _) in &queries[..10] {
            let (Pose { x, y, yaw, .. }, half) = (query.start.pose, 0.5 * grid.resolution());
            let offsets = walls
                .iter()
                .map(|wall| [x - x.clamp(wall[0] - half, wall[0] + half), y - y.clamp(wall[1] - half, wall[1] + half)]);
            let [dx, dy] = offsets.min_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1]))).unwrap();
            let pull = 1.0 - room / dx.hypot(dy);
            starts += 1;
            match planner.plan(&Query::new(Pose::planar(x - pull * dx, y - pull * dy, yaw), query.goal)) {
                Ok(plan) => {
                    collisions += planner.simulate(&plan, 500).unwrap().collisions;
                    stated.push(100.0 * plan.collision_probability);
                }
                Err(failure) => eprintln!("{failure}"),
            }
        }
    }
    let (plans, highest) = (stated.len() as f64, quantile(&stated, 1.0));
    table(&["Starts", "Plans", "Highest reported risk", "Mean reported risk", "Collisions in 500 runs of each"]);
    println!(
        "| {starts} | {plans} | {highest:.2} % | {:.2} % | {:.2} % |",
        stated.iter().sum::<f64>() / plans,
        collisions as f64 / 5.0 / plans
    );
}

pub(crate) fn run() {
    let mut points = Vec::new();
    table(&["Robot", "Plans", "Within a factor of 1.5", "Reported over true: least", "Median", "Most"]);
    for (name, settings, lowest) in robots() {
        let first = points.len();
        for index in 0..PLANS {
            let (door, target) =
                (Door(first + index), lowest * (0.15 / lowest).powf(index as f64 / (PLANS - 1) as f64));
            let spare = Door::narrowest(target, |spare| {
                Some(door.plan(&door.planner(&settings, spare))?.collision_probability)
            });
            let planner = door.planner(&settings, spare);
            let Some(plan) = door.plan(&planner) else { continue };
            let runs = (COLLISIONS / target) as usize;
            let collisions = planner.simulate(&plan, runs).unwrap().collisions;
            points.push((100.0 * collisions as f64 / runs as f64, 100.0 * plan.collision_probability));
        }
        print_row(name, &points[first..]);
    }
    print_row("All", &points);
    let picture = Path::new(env!("CARGO_TARGET_TMPDIR")).join("calibration.svg");
    draw(&points, &picture).unwrap();
    println!("\nThe plot is {}", picture.display());
}

fn draw(points: &[(f64, f64)], picture: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let (low, high) = (0.05, 50.0);
    let canvas = SVGBackend::new(picture, (520, 520)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .caption("Collision probability; the grey lines are a factor of 1.5 off", ("sans-serif", 20))
        .margin(14)
        .set_left_and_bottom_label_area_size(48)
        .build_cartesian_2d((low..high).log_scale(), (low..high).log_scale())?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc("Monte Carlo (%)").y_desc("Reported (%)").label_style(("sans-serif", 16)).max_light_lines(0).draw()?;
    let grey = RGBColor(150, 150, 150);
    for (ends, colour) in [
        ([(low, low), (high, high)], BLACK),
        ([(low, 1.5 * low), (high / 1.5, high)], grey),
        ([(1.5 * low, low), (high, high / 1.5)], grey),
    ] {
        chart.plotting_area().draw(&PathElement::new(ends, colour))?;
    }
    chart.draw_series(points.iter().map(|&point| Circle::new(point, 4, RGBColor(30, 90, 220).filled())))?;
    Ok(canvas.present()?)
}
