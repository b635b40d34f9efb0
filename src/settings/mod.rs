//! Every setting, with its default, its meaning and its check.
//!
//! The defaults describe the reference robot. A leaf is a boolean, a number, a string, or a list of numbers or of strings, so each
//! is also a ROS parameter under its dotted name.

mod calibration;
mod execution;
mod planning;
mod robot;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use calibration::CalibrationSettings;
pub use execution::{ExecutionSettings, SimulationSettings};
pub use planning::{CostSettings, PlanSettings, RoadmapSettings, Solver, StartSettings};
pub use robot::{ModelName, NoiseSettings, RobotSettings};

use crate::Error;
pub use crate::sensor::settings::*;
pub use crate::world::WorldSettings;
use crate::world::{Scene, World};

/// The robot, its sensors, and how to plan and drive for it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Seeds every random number.
    pub seed: u64,
    /// Whether the robot has no map and no first pose. Its odometry then gives the frame, and its scans the obstacles.
    pub mapless: bool,
    /// The robot's model, size, limits and noise.
    pub robot: RobotSettings,
    /// What the robot measures.
    pub sensors: SensorSettings,
    /// How the map is read, and obstacles beside it.
    pub world: WorldSettings,
    /// The start belief, where none is given.
    pub start: StartSettings,
    /// What a plan minimises.
    pub cost: CostSettings,
    /// How the roadmap is built.
    pub roadmap: RoadmapSettings,
    /// What a plan must meet.
    pub plan: PlanSettings,
    /// How a plan is driven.
    pub execution: ExecutionSettings,
    /// What the robot need not learn about itself.
    pub calibration: CalibrationSettings,
    /// How the simulated robot differs from the model.
    pub simulation: SimulationSettings,
}

impl Settings {
    /// Refuses the first setting that is outside what is allowed.
    pub fn check(&self) -> Result<(), Error> {
        self.robot.check()?;
        self.sensors.check()?;
        if let Some(key) = self.sensors.with_streams().filter(|_| !self.sensors.odometry.enabled) {
            return Err(Error::setting(format!("sensors.{key}.enabled"), "needs `sensors.odometry.enabled`"));
        }
        if self.mapless && !self.sensors.lidar.avoids() {
            return Err(Error::setting("mapless", "needs `sensors.lidar.enabled` and `sensors.lidar.avoid`"));
        }
        self.world.check()?;
        self.start.check()?;
        self.cost.check()?;
        self.roadmap.check()?;
        self.plan.check()?;
        self.execution.check()?;
        self.calibration.check()?;
        let (rate, needed) = (self.execution.rate, self.robot.step.recip().min(10.0));
        if rate < 0.999 * needed {
            let problem = format!("is {rate}, but must be at least {needed:.3} for controllers of this `robot.step`");
            return Err(Error::setting("execution.rate", problem));
        }
        self.simulation.check()
    }

    /// The settings that shape a roadmap's edges and differ from their defaults, each as `name=value`, in order.
    pub(crate) fn shaping(&self) -> Vec<String> {
        let default = Self::default();
        // The search alone uses these weights, and both solvers give the same edges.
        let cost = CostSettings {
            time: default.cost.time,
            collision: default.cost.collision,
            miss: default.cost.miss,
            ..self.cost
        };
        let shaping = Self {
            seed: if self.roadmap.risk_runs > 0 { self.seed } else { default.seed },
            mapless: self.mapless,
            robot: RobotSettings { height: default.robot.height, ..self.robot.clone() },
            sensors: SensorSettings {
                lidar: LidarSettings { topics: default.sensors.lidar.topics.clone(), ..self.sensors.lidar.clone() },
                depth: default.sensors.depth.clone(),
                ..self.sensors.clone()
            },
            world: self.world.clone(),
            cost,
            roadmap: RoadmapSettings { solver: default.roadmap.solver, ..self.roadmap },
            ..Self::default()
        };
        let mut changes = Vec::new();
        let [ours, usual] = [shaping, default].map(|settings| serde_json::to_value(settings).unwrap_or_default());
        list_changes("", &ours, &usual, &mut changes);
        changes.sort();
        changes
    }

    /// Whether the world needs a map: it has no bounds of its own, or scans are matched to it.
    pub fn needs_map(&self) -> bool {
        !self.mapless && (self.world.bounds.is_empty() || self.sensors.lidar.localises())
    }

    /// Whether scans are matched to the map.
    pub(crate) fn matches_scans(&self) -> bool {
        !self.mapless && self.sensors.lidar.localises()
    }

    /// Whether a sensor uses landmarks, and the settings list none.
    pub fn needs_landmarks(&self) -> bool {
        !self.mapless && self.sensors.reach().landmarks > 0.0 && self.world.landmarks.is_empty()
    }

    /// A world as this robot meets it.
    pub(crate) fn scene(&self, world: World, flies: bool) -> Scene {
        Scene::new(world, self.robot.outline(), self.roadmap.spacing, self.sensors.reach().occluded_landmarks, flies)
    }
}

fn list_changes(name: &str, value: &Value, usual: &Value, changes: &mut Vec<String>) {
    match value.as_object() {
        Some(section) => {
            section.iter().for_each(|(key, value)| list_changes(&format!("{name}.{key}"), value, &usual[key], changes))
        }
        None => changes.extend((value != usual).then(|| format!("{name}={value}"))),
    }
}
