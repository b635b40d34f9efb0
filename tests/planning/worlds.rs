//! The robots and worlds of these tests.

use std::path::Path;

use csbrm::{Config, Grid, Landmark, Plan, Planner, Pose, Query, Settings, World, read_landmarks, read_map};

/// The settings of a file in `config/`.
pub(crate) fn robot(name: &str) -> Settings {
    Config::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("config/{name}.yaml"))).unwrap().settings
}

/// The world of a folder's `map.yaml` and `landmarks.yaml`.
pub(crate) fn world_in(folder: &Path, settings: &Settings) -> World {
    let (grid, landmarks) =
        (read_map(folder.join("map.yaml")).unwrap().0, read_landmarks(folder.join("landmarks.yaml")));
    World::new(Some(grid), landmarks.unwrap(), &settings.world).unwrap()
}

pub(crate) fn office(settings: &Settings) -> Planner {
    Planner::new(settings, world_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("worlds/office"), settings)).unwrap()
}

/// From the office's first room to its last.
pub(crate) const OFFICE_ENDS: [Pose; 2] =
    [Pose { x: 0.0, y: 0.0, z: 0.0, yaw: 0.0 }, Pose { x: 12.0, y: 6.8, z: 0.0, yaw: 0.0 }];

/// A hall of this size from the origin, with walls given as [low x, low y, high x, high y].
pub(crate) fn hall(size: [f64; 2], walls: &[[f64; 4]], landmarks: &[[f64; 2]]) -> World {
    const CELL: f64 = 0.05;
    let [width, height] = size.map(|side| (side / CELL).round() as usize);
    let cell = |index: usize| {
        let [x, y] = [index % width, index / width].map(|cells| (cells as f64 + 0.5) * CELL);
        100 * i8::from(walls.iter().any(|wall| (wall[0]..wall[2]).contains(&x) && (wall[1]..wall[3]).contains(&y)))
    };
    let grid = Grid::new(width, height, CELL, [0.0; 3], (0..width * height).map(cell).collect()).unwrap();
    let landmarks = landmarks.iter().zip(0..).map(|(&[x, y], id)| Landmark::new(format!("{id}"), [x, y, 0.0]));
    World::new(Some(grid), landmarks.collect(), &Settings::default().world).unwrap()
}

/// A hall with no landmarks, and a wall of 0.1 m all round.
pub(crate) fn walled([x, y]: [f64; 2], walls: &[[f64; 4]]) -> World {
    let outer = [[0.0, 0.0, x, 0.1], [0.0, y - 0.1, x, y], [0.0, 0.0, 0.1, y], [x - 0.1, 0.0, x, y]];
    hall([x, y], &[&outer, walls].concat(), &[])
}

/// A hall of 12 × 6 m, with landmarks in view everywhere.
pub(crate) fn lit_hall(walls: &[[f64; 4]]) -> World {
    let landmarks: Vec<_> = [0.5, 4.0, 8.0, 11.5].into_iter().flat_map(|x| [[x, 0.0], [x, 6.0]]).collect();
    hall([12.0, 6.0], walls, &landmarks)
}

#[track_caller]
pub(crate) fn plan(planner: &Planner, start: [f64; 3], goal: [f64; 3]) -> Plan {
    planner.plan(&query(start, goal)).unwrap()
}

pub(crate) fn query(start: [f64; 3], goal: [f64; 3]) -> Query {
    let pose = |[x, y, yaw]: [f64; 3]| Pose::planar(x, y, yaw);
    Query::new(pose(start), pose(goal))
}

pub(crate) fn distance(a: &Pose, b: &Pose) -> f64 {
    (a.x - b.x).hypot(a.y - b.y).hypot(a.z - b.z)
}

/// The angle from one heading to another, in [−π, π].
pub(crate) fn turn(from: f64, to: f64) -> f64 {
    (to - from).sin().atan2((to - from).cos())
}
