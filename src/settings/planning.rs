//! Settings for building the roadmap and for planning on it.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::belief::Vector;
use crate::error::require_within;
use crate::section::section;

/// How an edge's covariance is steered.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Solver {
    /// Newton steps on the multiplier of the terminal bound.
    #[default]
    Dual,
    /// A sparse semidefinite program on Clarabel. Needs the `sdp` feature.
    Sdp,
}

impl FromStr for Solver {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "dual" => Ok(Self::Dual),
            "sdp" => Ok(Self::Sdp),
            _ => Err(Error::invalid(format!("the solver is `{name}`, but must be `dual` or `sdp`"))),
        }
    }
}

section! {
    /// The start belief, where none is given.
    StartSettings {
        /// Standard deviation on each axis, m.
        position_sigma: f64 = 0.05,
        /// Standard deviation, rad.
        yaw_sigma: f64 = 0.05,
    }
}

impl StartSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("start.position_sigma", self.position_sigma, 1e-5, 100.0)?;
        require_within("start.yaw_sigma", self.yaw_sigma, 1e-5, 10.0)
    }

    /// The variances of (x, y, z, yaw).
    pub(crate) fn variances(&self) -> Vector<4> {
        let position = self.position_sigma.powi(2);
        Vector::<4>::new(position, position, position, self.yaw_sigma.powi(2))
    }
}

section! {
    /// What a plan minimises. The weights on squares count per second.
    CostSettings {
        /// Per second of driving.
        time: f64 = 1.0,
        /// Per unit of collision probability.
        collision: f64 = 300.0,
        /// Per unit of probability that the robot ends outside the goal tolerance.
        miss: f64 = 100.0,
        /// On the square of the mean input, each input as a share of its range.
        effort: f64 = 2.0,
        /// On the square of the feedback input, likewise.
        feedback: f64 = 0.1,
        /// On the square of the estimate's distance from the mean position.
        position: f64 = 0.5,
        /// Likewise for the heading.
        yaw: f64 = 0.05,
        /// Likewise for the velocity.
        velocity: f64 = 0.3,
        /// Likewise for the turn rate.
        turn_rate: f64 = 0.02,
        /// Seconds past its end that an edge's controller looks ahead. With 0, as in the paper, it lets go as the
        /// end comes near.
        lookahead: f64 = 5.0,
    }
}

impl CostSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("cost.time", self.time, 0.0, 1e6)?;
        require_within("cost.collision", self.collision, 0.0, 1e9)?;
        require_within("cost.miss", self.miss, 0.0, 1e9)?;
        require_within("cost.effort", self.effort, 1e-6, 1e6)?;
        require_within("cost.feedback", self.feedback, 1e-6, 1e6)?;
        require_within("cost.position", self.position, 1e-6, 1e6)?;
        require_within("cost.yaw", self.yaw, 0.0, 1e6)?;
        require_within("cost.velocity", self.velocity, 0.0, 1e6)?;
        require_within("cost.turn_rate", self.turn_rate, 0.0, 1e6)?;
        require_within("cost.lookahead", self.lookahead, 0.0, 60.0)
    }
}

section! {
    /// How the roadmap is built.
    RoadmapSettings {
        /// How an edge's covariance is steered.
        solver: Solver = Solver::Dual,
        /// The distance between nodes in open space, m. They stand closer where it is narrow.
        spacing: f64 = 1.5,
        /// Sampled runs behind each collision probability, as in the paper. With 0 it is computed in closed form,
        /// which is thousands of times as fast.
        risk_runs: u32 = 0,
    }
}

impl RoadmapSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.solver == Solver::Sdp && !cfg!(feature = "sdp") {
            return Err(Error::setting("roadmap.solver", "is `sdp`, which needs a build with `--features sdp`"));
        }
        require_within("roadmap.spacing", self.spacing, 0.2, 1e4)?;
        require_within("roadmap.risk_runs", self.risk_runs.into(), 0.0, 1e6)
    }
}

section! {
    /// What a plan must meet.
    PlanSettings {
        /// The bound on the whole plan's collision probability.
        max_collision_probability: f64 = 0.01,
        /// What the first half metre may add to that bound, where the robot starts next to an obstacle. A request
        /// that states its own bound gets no such allowance.
        max_departure_probability: f64 = 0.0,
        /// How near to the goal the robot must end, m. A tight one bounds the covariance there.
        goal_tolerance: f64 = 0.25,
        /// How near to the goal's heading the robot must end, rad.
        yaw_tolerance: f64 = 0.25,
        /// Seconds after which a query returns its best plan within the bound, or fails. The default does not limit a
        /// robot that flies, your own nodes, `roadmap.risk_runs` or the `sdp` solver. Any other value does.
        timeout: f64 = 1.0,
    }
}

impl PlanSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("plan.max_collision_probability", self.max_collision_probability, 1e-9, 1.0)?;
        require_within("plan.max_departure_probability", self.max_departure_probability, 0.0, 1.0)?;
        require_within("plan.timeout", self.timeout, 0.001, 3600.0)?;
        require_within("plan.goal_tolerance", self.goal_tolerance, 0.001, 1e4)?;
        require_within("plan.yaw_tolerance", self.yaw_tolerance, 0.001, 7.0)
    }
}
