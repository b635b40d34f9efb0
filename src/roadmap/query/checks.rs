//! Refuses a query that cannot have an answer, each cause with its own kind of failure.

use petgraph::graph::NodeIndex;

use super::lattice::Lattice;
use crate::belief::{Matrix, Pose, Vector, wrap};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::{Failure, FailureKind, Goal, Query};
use crate::world::Scene;

/// The gap that a goal is given when it is moved, in settled standard deviations, if its tolerance allows.
const MOVED_GOAL_SIGMAS: [f64; 3] = [6.0, 4.0, 0.1];

fn invalid(message: impl Into<String>) -> Failure {
    Failure::new(FailureKind::InvalidRequest, message)
}

impl Roadmap {
    pub(super) fn checked_bound(&self, bound: Option<f64>) -> Result<f64, Failure> {
        match bound.unwrap_or(self.profile().settings.plan.max_collision_probability) {
            bound if bound > 0.0 && bound <= 1.0 => Ok(bound),
            bound => Err(invalid(format!("the bound on risk is {bound}, but must be above 0 and at most 1"))),
        }
    }

    /// The start's pose and covariance.
    pub(super) fn checked_start(&self, query: &Query) -> Result<(Pose, Matrix<4>), Failure> {
        let profile = self.profile();
        let covariance = query.start.covariance_or(&profile.settings.start.variances());
        let covariance = covariance.map_err(|error| invalid(format!("the start: {error}")))?;
        if !query.start_velocity.vector().iter().all(|value| value.is_finite()) {
            return Err(invalid("the start's velocity is not finite"));
        }
        let position = self.in_plane(query.start.pose.position());
        self.require_free(
            "start",
            &position,
            Some(query.start.pose.yaw),
            FailureKind::StartOutsideMap,
            FailureKind::StartOccupied,
        )?;
        let held = |axis: usize| f64::from(profile.layout.pose[axis].is_some());
        let covariance = Matrix::<4>::from_fn(|row, column| covariance[(row, column)] * held(row) * held(column));
        if !self.has_own_nodes() && profile.level_of(&(covariance * 2.0), &Matrix::zeros()).is_none() {
            let (sigma, yaw_sigma) = (self.sigma_of(&covariance), covariance[(3, 3)].sqrt());
            let message = format!(
                "the start is uncertain by {sigma:.2} m and {yaw_sigma:.2} rad, more than any node holds: let the robot \
                 observe, or give a better pose"
            );
            return Err(Failure::new(FailureKind::NotLocalised, message));
        }
        Ok((Pose::at(&position, wrap(query.start.pose.yaw)), covariance))
    }

    /// The goal, moved within its tolerance if it is obstructed.
    pub(super) fn checked_goal(&self, goal: &Goal) -> Result<Goal, Failure> {
        if !goal.position.iter().chain(&goal.yaw).all(|value| value.is_finite()) {
            return Err(invalid("the goal is not finite"));
        }
        if !(0.0..f64::INFINITY).contains(&goal.tolerance) {
            return Err(invalid("the goal's tolerance must be finite and not negative"));
        }
        let (mut position, sigma) = (self.in_plane(goal.position), self.profile().settled.sqrt());
        if goal.tolerance > 0.0 && self.scene.gap(&position) < MOVED_GOAL_SIGMAS[1] * sigma {
            let (low, high) = self.scene.world().bounds();
            let limit = goal.tolerance.min((high - low).xy().norm());
            let moved =
                MOVED_GOAL_SIGMAS.iter().find_map(|sigmas| self.scene.nearest_free(&position, sigmas * sigma, limit));
            position = moved.unwrap_or(position);
        }
        self.require_free("goal", &position, goal.yaw, FailureKind::GoalOutsideMap, FailureKind::GoalOccupied)?;
        Ok(Goal { position, yaw: goal.yaw.map(wrap), ..*goal })
    }

    /// For a goal that is walled off: the nearest one within its tolerance that is not.
    pub(super) fn reachable_goal(&self, start: &Vector<3>, goal: &Goal) -> Option<Goal> {
        let gaps = MOVED_GOAL_SIGMAS.map(|sigmas| sigmas * self.profile().settled.sqrt());
        let lattice = Some(Lattice::fine(&self.scene, &[])).filter(|_| goal.tolerance > 0.0)?;
        let position = lattice.nearest_reached(start, &self.in_plane(goal.position), goal.tolerance, &gaps)?;
        self.checked_goal(&Goal { position, tolerance: 0.0, ..*goal })
            .ok()
            .map(|moved| Goal { tolerance: goal.tolerance, ..moved })
    }

    fn in_plane(&self, position: Vector<3>) -> Vector<3> {
        if self.scene.dimensions() == 3 { position } else { position.xy().push(0.0) }
    }

    fn require_free(
        &self,
        what: &str,
        at: &Vector<3>,
        yaw: Option<f64>,
        outside: FailureKind,
        occupied: FailureKind,
    ) -> Result<(), Failure> {
        let place = || match self.scene.dimensions() {
            3 => format!("the {what} ({:.2}, {:.2}, {:.2})", at.x, at.y, at.z),
            _ => format!("the {what} ({:.2}, {:.2})", at.x, at.y),
        };
        if !self.scene.contains(at) {
            return Err(Failure::new(outside, format!("{} is outside the map", place())));
        }
        let gap = |scene: &Scene| {
            yaw.map_or_else(|| scene.gap(at), |yaw| scene.body_gap(&scene.configuration(&Pose::at(at, yaw))))
        };
        if self.scene.overlay_only().is_some_and(|sensed| gap(&sensed) <= 0.0) {
            return Err(Failure::new(
                occupied,
                format!("at {} the robot would touch an obstacle that its scans show", place()),
            ));
        }
        if gap(&self.scene) <= 0.0 {
            let others = if self.scene.dimensions() == 3 { "the floor, the ceiling" } else { "the map's edge" };
            let message = format!("at {} the robot would touch an obstacle, {others} or unknown space", place());
            return Err(Failure::new(occupied, message));
        }
        Ok(())
    }

    /// Two different nodes of the user's own, by their ids.
    pub(super) fn own_pair(&self, from: &str, to: &str) -> Result<(NodeIndex, NodeIndex), Failure> {
        let find = |id: &str| {
            let has_id = |&node: &NodeIndex| self.graph[node].own().is_some_and(|own| own.id.to_string() == id);
            self.graph.node_indices().find(has_id).ok_or_else(|| invalid(format!("there is no node {id:?}")))
        };
        if from == to {
            return Err(invalid("the start and the goal are the same node"));
        }
        Ok((find(from)?, find(to)?))
    }
}
