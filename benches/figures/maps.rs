//! The published maps, with their landmarks and queries.

use csbrm::{Config, Grid, Landmark, Planner, Query, Settings, World, read_landmarks, read_map, read_queries};
use serde_json::Value;

use crate::shared::shared;

pub(crate) const NAMES: [&str; 7] =
    ["tb3_sandbox", "small_house", "depot", "stata_basement", "willow", "warehouse", "nav2_benchmark"];

/// The settings of a file in `config/`.
pub(crate) fn robot(name: &str) -> Settings {
    Config::read(format!("{}/config/{name}.yaml", env!("CARGO_MANIFEST_DIR"))).unwrap().settings
}

pub(crate) struct Map {
    pub(crate) grid: Grid,
    pub(crate) landmarks: Vec<Landmark>,
    /// Each with the length of its shortest route.
    pub(crate) reachable: Vec<(Query, f64)>,
    pub(crate) walled_off: Vec<Query>,
}

impl Map {
    pub(crate) fn read(name: &str) -> Self {
        let file = |file: &str| shared(&format!("maps/{name}/{file}"));
        let (grid, landmarks) =
            (read_map(file("map.yaml")).unwrap().0, read_landmarks(file("landmarks.yaml")).unwrap());
        let mut map = Self { grid, landmarks, reachable: Vec::new(), walled_off: Vec::new() };
        let known: Vec<Value> = serde_json::from_slice(&std::fs::read(file("queries.json")).unwrap()).unwrap();
        for (query, known) in read_queries(file("queries.json")).unwrap().into_iter().zip(known) {
            match known["shortest"].as_f64().filter(|_| known["reachable"] == true) {
                Some(shortest) => map.reachable.push((query, shortest)),
                None => map.walled_off.push(query),
            }
        }
        map
    }

    pub(crate) fn world(&self) -> World {
        World::new(Some(self.grid.clone()), self.landmarks.clone(), &Settings::default().world).unwrap()
    }

    /// For the reference robot, with no edge solved.
    pub(crate) fn cold(&self) -> Planner {
        Planner::new(&Settings::default(), self.world()).unwrap()
    }

    pub(crate) fn built(&self) -> Planner {
        let planner = self.cold();
        planner.build(|_, _| true);
        planner
    }
}
