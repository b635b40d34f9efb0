//! What is asked of the planner, and what it answers.

use std::any::Any;
use std::sync::Arc;

use crate::belief::{Belief, Matrix, Pose, Twist, Vector};

/// Where a plan should end.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// In the map frame. A planar robot ignores z.
    pub position: Vector<3>,
    /// The heading, or `None` for any.
    pub yaw: Option<f64>,
    /// How far the goal may be moved if it is obstructed, m.
    pub tolerance: f64,
}

impl From<Pose> for Goal {
    fn from(pose: Pose) -> Self {
        Self { position: pose.position(), yaw: Some(pose.yaw), tolerance: 0.0 }
    }
}

/// A request for a plan.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Query {
    /// Where the robot is.
    pub start: Belief,
    /// How it moves there.
    pub start_velocity: Twist,
    /// Where it should end.
    pub goal: Goal,
    /// The bound on the plan's collision probability, or `None` for the configured one.
    pub max_collision_probability: Option<f64>,
}

impl Query {
    /// A request from rest, under the configured bound on risk.
    pub fn new(start: impl Into<Belief>, goal: impl Into<Goal>) -> Self {
        Self {
            start: start.into(),
            start_velocity: Twist::default(),
            goal: goal.into(),
            max_collision_probability: None,
        }
    }
}

/// One point of a plan.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Waypoint {
    /// Seconds from the start.
    pub time: f64,
    /// The mean pose.
    pub pose: Pose,
    /// The covariance of the true (x, y, z, yaw) about it, with zero for what the robot's state lacks.
    pub covariance: Matrix<4>,
}

/// What a plan costs, by the weights of the settings.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The sum of the others.
    pub total: f64,
    /// The effort of the mean input.
    pub mean: f64,
    /// The effort of the feedback, and the spread that it leaves.
    pub covariance: f64,
    /// The weighted collision probability.
    pub collision: f64,
    /// The weighted duration.
    pub time: f64,
}

/// A path, with the controllers that drive it and the covariances that they give.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plan {
    /// One for each step, from the start to the goal.
    pub waypoints: Vec<Waypoint>,
    /// What it costs.
    pub cost: Cost,
    /// The probability that the robot touches an obstacle on the way.
    pub collision_probability: f64,
    /// Metres.
    pub length: f64,
    /// Seconds.
    pub duration: f64,
    /// What else the caller should know. Usually empty.
    pub note: String,
    /// The user's own nodes that it passes, in order.
    pub node_ids: Vec<String>,
    /// The goal, after any move that its tolerance allowed.
    pub goal: Goal,
    /// The number of its edges.
    pub edges: usize,
    /// The number of those that end at a node whose bound on the covariance is active.
    pub steered_edges: usize,
    /// The positions that it was asked to pass. Those of the user's own nodes are among them.
    pub(crate) vias: Vec<Vector<3>>,
    /// The active bounds that follow from the clearance or from the goal's tolerance.
    pub(crate) bounds: Vec<ActiveBound>,
    /// The bound on risk that it was planned under.
    pub(crate) max_collision_probability: f64,
    /// At each waypoint, the gap to the sensed obstacles that it was planned among, m. Empty if there were none.
    pub(crate) sensed_gaps: Vec<f64>,
    /// The sum of the hazards up to each waypoint.
    pub(crate) hazards: Vec<f64>,
    /// For each step, whether the plan counts on a measurement of the position.
    pub(crate) is_observed: Vec<bool>,
    /// A [`Policy`] of the robot's dimensions.
    pub(crate) policy: Arc<dyn Any + Send + Sync>,
}

/// A bound on the true position in one direction, which the feedback works to meet.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ActiveBound {
    pub(crate) waypoint: usize,
    /// The direction, as long as the largest standard deviation that the bound allows.
    pub(crate) sigma: Vector<3>,
}

impl Plan {
    /// For each active bound, the ends of the 3σ interval that it allows.
    pub(crate) fn bound_intervals(&self) -> impl Iterator<Item = [Vector<3>; 2]> {
        self.bounds.iter().map(|bound| {
            [-3.0, 3.0].map(|sigmas| self.waypoints[bound.waypoint].pose.position() + bound.sigma * sigmas)
        })
    }

    /// The collision probability from one waypoint on, for a robot that has got there.
    pub(crate) fn risk_from(&self, waypoint: usize) -> f64 {
        probability(self.hazards.last().zip(self.hazards.get(waypoint)).map_or(0.0, |(all, past)| all - past))
    }

    /// The controllers, if the plan is for a robot of these dimensions.
    pub(crate) fn policy<const N: usize, const U: usize>(&self) -> Option<Arc<Policy<N, U>>> {
        self.policy.clone().downcast().ok()
    }
}

/// The probability of a collision, from a sum h of hazards.
///
/// Hazards far apart are independent, which gives 1 − exp(−h). Those on the two sides of one passage exclude each
/// other, which gives h. The hyperbolic tangent lies between.
pub(crate) fn probability(hazard: f64) -> f64 {
    if hazard.is_nan() { 1.0 } else { hazard.tanh() }
}

/// A plan in a robot's own states: `input = inputs[k] + gains[k] (estimate − states[k])`.
///
/// Covariances are those after the step's measurements. Headings may jump by whole turns between two steps.
#[derive(Debug, Clone, Default)]
pub(crate) struct Policy<const N: usize, const U: usize> {
    /// Seconds per step.
    pub(crate) step: f64,
    /// One more than there are steps.
    pub(crate) states: Vec<Vector<N>>,
    pub(crate) inputs: Vec<Vector<U>>,
    pub(crate) gains: Vec<Matrix<U, N>>,
    /// At each state, the covariance of the truth about the estimate.
    pub(crate) errors: Vec<Matrix<N>>,
    /// At each state, the covariance of the estimate about the mean.
    pub(crate) spreads: Vec<Matrix<N>>,
    /// The indices of the states that are nodes, the first and the last included.
    pub(crate) nodes: Vec<usize>,
}
