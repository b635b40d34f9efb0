//! From a point cloud to the obstacle map.

use csbrm::nalgebra::Isometry3;
use csbrm::{Cloud, Measurement, Planner, World};

use crate::maps::robot;
use crate::{quantile, table, timed};

/// What a level camera at a height of 0.3 m sees of a floor, and of a wavy wall about 2 m ahead.
fn cloud(width: usize, height: usize) -> Cloud {
    let point = |index: usize| {
        let left = 0.95 - 1.9 * (index % width) as f32 / width as f32;
        let up = 0.55 - 1.1 * (index / width) as f32 / height as f32;
        let wall = 2.0 + 0.3 * (9.0 * left).sin();
        let depth = if up < 0.0 { wall.min(0.3 / -up) } else { wall };
        [depth, left * depth, up * depth]
    };
    Cloud::new(Isometry3::translation(0.1, 0.0, 0.3), &Vec::from_iter((0..width * height).map(point)))
}

pub(crate) fn run() {
    let mut settings = robot("jackal");
    settings.sensors.depth.enabled = true;
    let planner = Planner::new(&settings, World::mapless(&settings.world).unwrap()).unwrap();
    table(&["Cloud", "Points", "Median", "99 %"]);
    for (width, height) in [(64, 48), (202, 152), (640, 480), (2024, 1518)] {
        let (mut executor, cloud) = (planner.executor(), cloud(width, height));
        executor.initialise(0.0, &csbrm::Pose::default().into()).unwrap();
        let time = |index: u32| {
            let measurement = Measurement::Cloud(cloud.clone());
            1e3 * timed(|| executor.measure(f64::from(index) / 30.0, measurement).unwrap()).1
        };
        let times = Vec::from_iter((0..200).map(time));
        let [median, slow] = [0.5, 0.99].map(|share| quantile(&times, share));
        println!("| {width} × {height} | {} | {median:.2} ms | {slow:.2} ms |", width * height);
    }
}
