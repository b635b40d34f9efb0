//! The reported risk against plain Monte Carlo, on plans that are made risky on purpose.

use std::path::Path;

use csbrm::{Planner, Settings};
use plotters::prelude::*;

use crate::maps::{Map, NAMES};
use crate::{quantile, table};

/// The edges of the bands of reported risk. Each band takes the first two plans that fall in it from each map.
const BANDS: [f64; 7] = [0.0008, 0.002, 0.005, 0.015, 0.04, 0.1, 0.25];
/// A plan gets enough runs to expect this many collisions, for a sampling error of 14 %, and at least 2,000.
const COLLISIONS: f64 = 50.0;

pub(crate) fn run() {
    let mut points = Vec::new();
    for map in NAMES[..6].iter().map(|name| Map::read(name)) {
        let mut plans = Vec::new();
        for (radius, weight) in [(0.3, 30.0), (0.33, 3.0)] {
            let mut settings = Settings::default();
            (settings.robot.radius, settings.cost.collision) = (radius, weight);
            settings.plan.max_collision_probability = BANDS[BANDS.len() - 1];
            let planner = Planner::new(&settings, map.world()).unwrap();
            let short = map.reachable.iter().filter(|(_, shortest)| *shortest < 40.0);
            plans.extend(short.filter_map(|(query, _)| Some((planner.plan(query).ok()?, planner.clone()))));
        }
        for band in BANDS.windows(2) {
            let in_band = plans.iter().filter(|(plan, _)| (band[0]..band[1]).contains(&plan.collision_probability));
            for (plan, planner) in in_band.take(2) {
                let runs = (COLLISIONS / plan.collision_probability).max(2000.0) as usize;
                let collisions = planner.simulate(plan, runs).unwrap().collisions;
                points.push((100.0 * collisions as f64 / runs as f64, 100.0 * plan.collision_probability));
            }
        }
    }
    table(&["True risk", "Plans", "Within a factor of 2", "Reported over true: least", "Median", "Most"]);
    for (name, range) in [("under 0.1 %", 0.0..0.1), ("0.1 % to 20 %", 0.1..20.0), ("over 20 %", 20.0..101.0)] {
        let ratios: Vec<f64> =
            points.iter().filter(|point| range.contains(&point.0)).map(|point| point.1 / point.0).collect();
        if !ratios.is_empty() {
            let near = ratios.iter().filter(|ratio| (0.5..=2.0).contains(*ratio)).count();
            let [least, median, most] = [0.0, 0.5, 1.0].map(|share| quantile(&ratios, share));
            println!("| {name} | {} | {near} | {least:.2} | {median:.2} | {most:.2} |", ratios.len());
        }
    }
    let picture = Path::new(env!("CARGO_TARGET_TMPDIR")).join("calibration.svg");
    draw(&points, &picture).unwrap();
    println!("\nThe plot is {}", picture.display());
}

fn draw(points: &[(f64, f64)], picture: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let (low, high) = (0.005, 50.0);
    let canvas = SVGBackend::new(picture, (520, 520)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .caption("Collision probability; the grey lines are a factor of 2 off", ("sans-serif", 20))
        .margin(14)
        .set_left_and_bottom_label_area_size(48)
        .build_cartesian_2d((low..high).log_scale(), (low..high).log_scale())?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc("Monte Carlo (%)").y_desc("Reported (%)").label_style(("sans-serif", 16)).max_light_lines(0).draw()?;
    let grey = RGBColor(150, 150, 150);
    for (ends, colour) in [
        ([(low, low), (high, high)], BLACK),
        ([(low, 2.0 * low), (high / 2.0, high)], grey),
        ([(2.0 * low, low), (high, high / 2.0)], grey),
    ] {
        chart.plotting_area().draw(&PathElement::new(ends, colour))?;
    }
    chart.draw_series(points.iter().map(|&point| Circle::new(point, 4, RGBColor(30, 90, 220).filled())))?;
    Ok(canvas.present()?)
}
