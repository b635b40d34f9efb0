//! Settings for driving a plan, and for the simulated robot.

use super::section;
use crate::Error;
use crate::error::require_within;

section! {
    /// How a plan is driven.
    ExecutionSettings {
        /// Commands per second.
        rate: f64 = 20.0,
    }
}

impl ExecutionSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("execution.rate", self.rate, 1.0, 1000.0)
    }
}

section! {
    /// How the simulated robot differs from the model.
    SimulationSettings {
        /// The time constant with which the robot follows a command, s.
        actuator_lag: f64 = 0.0,
    }
}

impl SimulationSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("simulation.actuator_lag", self.actuator_lag, 0.0, 10.0)
    }
}
