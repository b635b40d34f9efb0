//! Settings for the robot's body.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::require_within;
use crate::section::section;
use crate::world::Footprint;

/// The built-in models of motion.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ModelName {
    /// A differential drive: (x, y, yaw, speed, turn rate).
    DiffDrive,
    /// An omnidirectional base: (x, y, yaw) and their rates.
    Holonomic,
    /// A point in the plane: (x, y) and their rates.
    DoubleIntegrator,
    /// A point in space: (x, y, z) and their rates.
    Quadrotor,
    /// An aircraft: (x, y, z, yaw), steered by speed, climb angle and bank.
    FixedWing,
    /// A car-like robot: (x, y, yaw, speed, curvature).
    Ackermann,
}

section! {
    /// The robot's model, size, limits and noise.
    RobotSettings {
        /// The model of motion.
        model: ModelName = ModelName::DiffDrive,
        /// The radius of a disc or ball that holds the robot, m.
        radius: f64 = 0.22,
        /// The outline as a polygon in the base frame: x and y of each corner in turn, m. It replaces the radius.
        footprint: Vec<f64> = Vec::new(),
        /// From the floor to the robot's top, m. What a depth camera sees above it is no obstacle.
        height: f64 = 1.5,
        /// The time between two points of a plan, s.
        step: f64 = 0.1,
        /// m/s.
        max_speed: f64 = 0.5,
        /// rad/s.
        max_turn_rate: f64 = 1.9,
        /// m/s².
        max_acceleration: f64 = 2.5,
        /// rad/s².
        max_turn_acceleration: f64 = 3.2,
        /// The speed of plans, m/s. With 0 it is nearly the top speed, and less in curves and tight places.
        cruise_speed: f64 = 0.0,
        /// Standard deviations of settled feedback that a plan leaves between its mean and the limits.
        limit_margin: f64 = 2.0,
        /// Whether a differential drive may plan to drive backwards.
        reverse: bool = false,
        /// The radius of a car's tightest turn, at the middle of its rear axle, m.
        turning_radius: f64 = 0.6,
        /// The time in which a car steers from straight ahead to full lock, s.
        steering_time: f64 = 0.4,
        /// A fixed wing's lowest air speed, m/s.
        min_speed: f64 = 0.1,
        /// A fixed wing's steepest climb or descent, rad.
        max_climb: f64 = 0.5,
        /// A fixed wing's steepest bank, rad.
        max_bank: f64 = 0.8,
        /// The random drift of the state while the robot moves.
        noise: NoiseSettings = NoiseSettings::default(),
    }
}

section! {
    /// The random drift of the state while the robot moves, as standard deviations after one second.
    NoiseSettings {
        /// Slip on each axis, which odometry does not see, m/√s.
        position: f64 = 0.02,
        /// Slip in heading, rad/√s.
        yaw: f64 = 0.02,
        /// m/s/√s.
        velocity: f64 = 0.02,
        /// rad/s/√s.
        turn_rate: f64 = 0.03,
        /// A ground robot drifts this much from this speed up, m/s. Below it, the variances grow with the distance
        /// and the turn rather than with time. With 0 they always grow with time.
        full_speed: f64 = 0.35,
    }
}

impl RobotSettings {
    /// The linear and the angular acceleration that costs are scaled by: the limits, as far as the top speeds leave
    /// any use for them. Beyond that one input would be as good as free, and paths would contort to use it.
    pub(crate) fn useful_accelerations(&self) -> (f64, f64) {
        (self.max_acceleration.min(5.0 * self.max_speed), self.max_turn_acceleration.min(2.0 * self.max_turn_rate))
    }

    /// The polygon if there is one, and else the disc.
    pub(crate) fn outline(&self) -> Footprint {
        Footprint::polygon(&self.footprint).unwrap_or_else(|_| Footprint::disc(self.radius)).with_height(self.height)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if !self.footprint.is_empty() {
            Footprint::polygon(&self.footprint).map_err(|problem| Error::setting("robot.footprint", problem))?;
        }
        require_within("robot.radius", self.radius, 0.0, 100.0)?;
        require_within("robot.height", self.height, 0.02, 100.0)?;
        require_within("robot.step", self.step, 0.01, 2.0)?;
        require_within("robot.max_speed", self.max_speed, 0.01, 1e6)?;
        require_within("robot.max_turn_rate", self.max_turn_rate, 0.01, 1e6)?;
        require_within("robot.max_acceleration", self.max_acceleration, 0.01, 1e6)?;
        require_within("robot.max_turn_acceleration", self.max_turn_acceleration, 0.01, 1e6)?;
        require_within("robot.cruise_speed", self.cruise_speed, 0.0, self.max_speed)?;
        require_within("robot.limit_margin", self.limit_margin, 0.0, 10.0)?;
        require_within("robot.turning_radius", self.turning_radius, 0.05, 100.0)?;
        require_within("robot.steering_time", self.steering_time, 0.05, 10.0)?;
        let fastest = if self.model == ModelName::FixedWing { 0.9 * self.max_speed } else { 1e6 };
        require_within("robot.min_speed", self.min_speed, 0.001, fastest)?;
        require_within("robot.max_climb", self.max_climb, 0.01, 1.5)?;
        require_within("robot.max_bank", self.max_bank, 0.01, 1.5)?;
        require_within("robot.noise.position", self.noise.position, 1e-5, 100.0)?;
        require_within("robot.noise.full_speed", self.noise.full_speed, 0.0, 1e6)?;
        require_within("robot.noise.yaw", self.noise.yaw, 1e-5, 100.0)?;
        require_within("robot.noise.velocity", self.noise.velocity, 1e-5, 100.0)?;
        require_within("robot.noise.turn_rate", self.noise.turn_rate, 1e-5, 100.0)
    }
}
