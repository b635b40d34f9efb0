//! Every setting, with its default, its meaning and its check.
//!
//! The defaults describe the reference robot. A leaf is a boolean, a number, a string or a list of numbers, so each
//! is also a ROS parameter under its dotted name.

mod execution;
mod planning;
mod robot;
mod sensors;
mod world;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use execution::{ExecutionSettings, SimulationSettings};
pub use planning::{CostSettings, PlanSettings, RoadmapSettings, Solver, StartSettings};
pub use robot::{ModelName, NoiseSettings, RobotSettings};
pub use sensors::{LandmarkFixSettings, OdometrySettings, PoseFixSettings, RangeBearingSettings, SensorSettings};
pub use world::WorldSettings;

use crate::Error;

/// Declares a section of the settings, with each field's default beside it.
macro_rules! section {
    ($(#[$about:meta])* $name:ident { $($(#[$meaning:meta])* $field:ident: $kind:ty = $default:expr,)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$meaning])* pub $field: $kind,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }
    };
}
pub(crate) use section;

/// The robot, its sensors, and how to plan and drive for it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Seeds every random number.
    pub seed: u64,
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
    /// How the simulated robot differs from the model.
    pub simulation: SimulationSettings,
}

impl Settings {
    /// Refuses the first setting that is outside what is allowed.
    pub fn check(&self) -> Result<(), Error> {
        self.robot.check()?;
        self.sensors.check()?;
        self.world.check()?;
        self.start.check()?;
        self.cost.check()?;
        self.roadmap.check()?;
        self.plan.check()?;
        self.execution.check()?;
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
            robot: self.robot.clone(),
            sensors: self.sensors.clone(),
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

    /// Whether the world needs a map, having no bounds of its own.
    pub fn needs_map(&self) -> bool {
        self.world.bounds.is_empty()
    }

    /// Whether a sensor uses landmarks, and the settings list none.
    pub fn needs_landmarks(&self) -> bool {
        (self.sensors.range_bearing.enabled || self.sensors.landmark_fix.enabled) && self.world.landmarks.is_empty()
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

/// Refuses a list that is not whole groups of finite numbers, each laid out as `group` names them.
fn require_groups(key: &str, values: &[f64], group: &[&str], most: usize) -> Result<(), Error> {
    let whole = values.len().is_multiple_of(group.len()) && values.len() <= most * group.len();
    if whole && values.iter().all(|value| value.abs() <= 1e8) {
        return Ok(());
    }
    let count = if most == 1 { String::new() } else { format!(", repeated up to {most} times") };
    let layout = group.join(", ");
    Err(Error::setting(
        key,
        format!("has {} values, but must be finite numbers [{layout}]{count}, each within 1e8", values.len()),
    ))
}
