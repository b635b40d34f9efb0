//! The reported risk against plain Monte Carlo, on plans that are made risky on purpose.

use std::path::Path;

use csbrm::{Planner, Settings};
use plotters::prelude::*;

use crate::maps::{Map, NAMES};

/// The edges of the bands of reported risk. Each band takes the first plan that falls in it from each map.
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
            let in_band = plans.iter().find(|(plan, _)| (band[0]..band[1]).contains(&plan.collision_probability));
            let Some((plan, planner)) = in_band else { continue };
            let runs = (COLLISIONS / plan.collision_probability).max(2000.0) as usize;
            let collisions = planner.simulate(plan, runs).unwrap().collisions;
            points.push((100.0 * collisions as f64 / runs as f64, 100.0 * plan.collision_probability));
        }
    }
    let range = |of: fn(&(f64, f64)) -> f64| {
        points.iter().map(of).fold((f64::MAX, 0.0_f64), |(low, high), value| (low.min(value), high.max(value)))
    };
    let ((lowest, highest), (under, over)) = (range(|point| point.0), range(|point| point.1 / point.0));
    println!("On {} plans whose true risk is {lowest:.2} % to {highest:.1} %,", points.len());
    println!("the reported risk is {under:.2} to {over:.2} times the true one.");
    let picture = Path::new(env!("CARGO_TARGET_TMPDIR")).join("calibration.svg");
    draw(&points, &picture).unwrap();
    println!("The plot is {}", picture.display());
}

fn draw(points: &[(f64, f64)], picture: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let (low, high) = (0.04, 40.0);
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
