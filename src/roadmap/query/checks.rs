//! Refuses a query that cannot have an answer, and brings any other into the form that the search takes.

use std::sync::Arc;

use petgraph::graph::NodeIndex;

use super::checked::CheckedQuery;
use super::constraint::ChanceConstraint;
use super::guide::Lattice;
use super::refusal::{Endpoint, Refusal};
use crate::belief::{Matrix, Pose, Twist, Vector, wrap};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::risk::{BESIDE_OBSTACLE_SIGMAS, MOVED_GOAL_SIGMAS};
use crate::roadmap::tuning::shaping::TOP_SPEED_SHARE;
use crate::roadmap::{Goal, Query};
use crate::world::Scene;

/// Checks queries against one roadmap's world and robot.
pub(super) struct Checks<'a> {
    roadmap: &'a Roadmap,
    scene: &'a Scene,
    profile: &'a Profile,
}

impl<'a> Checks<'a> {
    pub(super) fn new(roadmap: &'a Roadmap) -> Self {
        Self { roadmap, scene: &roadmap.scene, profile: roadmap.profile() }
    }

    pub(super) fn check(&self, query: &Query, vias: &[Vector<3>]) -> Result<CheckedQuery, Refusal> {
        let bound = self.checked_bound(query.max_collision_probability)?;
        let (pose, covariance) = self.checked_start(query)?;
        let goal = self.checked_goal(&query.goal)?;
        let checked = |(via, number): (&Vector<3>, usize)| {
            let via = self.checked_goal(&Goal { position: *via, yaw: None, tolerance: 0.0 });
            via.map_err(|refusal| Refusal::AtWaypoint(number, refusal.into()))
        };
        let vias = vias.iter().zip(1..).map(checked).collect::<Result<_, _>>()?;
        let mut start = Place { pose, twist: query.start_velocity, bounds: Bounds::Start(Arc::new(covariance)) };
        start.twist = self.allowed_twist(&start);
        // A bound that the caller states holds for the departure too.
        let departure =
            query.max_collision_probability.map_or_else(|| self.departure_allowance(&start, &covariance), |_| 0.0);
        Ok(CheckedQuery {
            start,
            vias,
            goal,
            constraint: ChanceConstraint::new(self.profile, bound, departure),
            nodes: None,
        })
    }

    pub(super) fn check_between(&self, from: &str, to: &str, bound: Option<f64>) -> Result<CheckedQuery, Refusal> {
        let constraint = ChanceConstraint::new(self.profile, self.checked_bound(bound)?, 0.0);
        let (from, to) = self.own_pair(from, to)?;
        let (start, goal) =
            (self.roadmap.graph[from].clone(), Goal { yaw: None, ..self.roadmap.graph[to].pose.into() });
        Ok(CheckedQuery { start, vias: Vec::new(), goal, constraint, nodes: Some([from.index(), to.index()]) })
    }

    fn checked_bound(&self, bound: Option<f64>) -> Result<f64, Refusal> {
        match bound.unwrap_or(self.profile.settings.plan.max_collision_probability) {
            bound if bound > 0.0 && bound <= 1.0 => Ok(bound),
            bound => Err(Refusal::InvalidBound(bound)),
        }
    }

    /// The start's pose and covariance.
    fn checked_start(&self, query: &Query) -> Result<(Pose, Matrix<4>), Refusal> {
        let profile = self.profile;
        let covariance = query.start.covariance_or(&profile.settings.start.variances());
        let covariance = covariance.map_err(|error| Refusal::InvalidStart(error.to_string()))?;
        if !query.start_velocity.vector().iter().all(|value| value.is_finite()) {
            return Err(Refusal::InvalidVelocity);
        }
        let position = self.in_plane(query.start.pose.position());
        self.require_free(true, &position, Some(query.start.pose.yaw))?;
        let held = |axis: usize| f64::from(profile.layout.pose[axis].is_some());
        let covariance = Matrix::<4>::from_fn(|row, column| covariance[(row, column)] * held(row) * held(column));
        if !self.roadmap.has_own_nodes() && profile.level_of(&(covariance * 2.0), &Matrix::zeros()).is_none() {
            let (sigma, yaw_sigma) = (self.roadmap.sigma_of(&covariance), covariance[(3, 3)].sqrt());
            return Err(Refusal::StartTooUncertain { sigma, yaw_sigma });
        }
        Ok((Pose::at(&position, wrap(query.start.pose.yaw)), covariance))
    }

    /// The goal, moved within its tolerance if it is obstructed.
    fn checked_goal(&self, goal: &Goal) -> Result<Goal, Refusal> {
        if !goal.position.iter().chain(&goal.yaw).all(|value| value.is_finite()) {
            return Err(Refusal::InvalidGoal);
        }
        if !(0.0..f64::INFINITY).contains(&goal.tolerance) {
            return Err(Refusal::InvalidTolerance);
        }
        let (mut position, sigma) = (self.in_plane(goal.position), self.profile.settled.sqrt());
        if goal.tolerance > 0.0 && self.scene.gap(&position) < MOVED_GOAL_SIGMAS[1] * sigma {
            let (low, high) = self.scene.world().bounds();
            let limit = goal.tolerance.min((high - low).xy().norm());
            let moved =
                MOVED_GOAL_SIGMAS.iter().find_map(|sigmas| self.scene.nearest_free(&position, sigmas * sigma, limit));
            position = moved.unwrap_or(position);
        }
        self.require_free(false, &position, goal.yaw)?;
        Ok(Goal { position, yaw: goal.yaw.map(wrap), ..*goal })
    }

    /// For a goal that is walled off: the nearest one within its tolerance that is not.
    pub(super) fn reachable_goal(&self, start: &Vector<3>, goal: &Goal) -> Option<Goal> {
        let gaps = MOVED_GOAL_SIGMAS.map(|sigmas| sigmas * self.profile.settled.sqrt());
        let lattice = Some(Lattice::new(self.roadmap, &[])).filter(|_| goal.tolerance > 0.0)?;
        let position = lattice.nearest_reached(start, &self.in_plane(goal.position), goal.tolerance, &gaps)?;
        self.checked_goal(&Goal { position, tolerance: 0.0, ..*goal })
            .ok()
            .map(|moved| Goal { tolerance: goal.tolerance, ..moved })
    }

    fn in_plane(&self, position: Vector<3>) -> Vector<3> {
        if self.scene.dimensions() == 3 { position } else { position.xy().push(0.0) }
    }

    fn require_free(&self, is_start: bool, at: &Vector<3>, yaw: Option<f64>) -> Result<(), Refusal> {
        let endpoint = Endpoint { is_start, position: *at, flies: self.scene.dimensions() == 3 };
        let gap = |scene: &Scene| yaw.map_or_else(|| scene.gap(at), |yaw| scene.gap_at(&Pose::at(at, yaw)));
        if !self.scene.contains(at) {
            Err(Refusal::OutsideMap(endpoint))
        } else if self.scene.overlay_only().is_some_and(|sensed| gap(&sensed) <= 0.0) {
            Err(Refusal::OccupiedInScans(endpoint))
        } else if gap(self.scene) <= 0.0 {
            Err(Refusal::Occupied(endpoint))
        } else {
            Ok(())
        }
    }

    /// The start's velocity, as far as the robot can have it and the limits allow it.
    fn allowed_twist(&self, start: &Place) -> Twist {
        let profile = self.profile;
        let allowed = if self.roadmap.keeps_motions() || self.roadmap.manoeuvres() {
            0.97 * profile.allowed
        } else {
            TOP_SPEED_SHARE
        };
        let mut twist = start.twist.vector() * (allowed / self.roadmap.connector.load_at(start)).min(1.0);
        if !profile.layout.capabilities.stops {
            return Twist { x: profile.cruise, ..Twist::default() };
        }
        twist
            .iter_mut()
            .zip(profile.layout.velocity)
            .filter(|(_, state)| state.is_none())
            .for_each(|(rate, _)| *rate = 0.0);
        Twist::of(&twist.xyz(), twist.w)
    }

    /// What the settings let a robot add that knows well where it is, and finds itself next to an obstacle.
    fn departure_allowance(&self, start: &Place, covariance: &Matrix<4>) -> f64 {
        let settings = &self.profile.settings;
        let usual = self.profile.usual_start_sigma();
        let is_close = self.scene.gap_at(&start.pose) < BESIDE_OBSTACLE_SIGMAS * usual;
        if is_close && self.roadmap.sigma_of(covariance) <= 2.0 * usual {
            settings.plan.max_departure_probability
        } else {
            0.0
        }
    }

    /// Two different nodes of the user's own, by their ids.
    pub(super) fn own_pair(&self, from: &str, to: &str) -> Result<(NodeIndex, NodeIndex), Refusal> {
        let find = |id: &str| {
            let has_id = |&node: &NodeIndex| self.roadmap.graph[node].own().is_some_and(|own| own.id.to_string() == id);
            self.roadmap.graph.node_indices().find(has_id).ok_or_else(|| Refusal::UnknownNode(id.into()))
        };
        if from == to {
            return Err(Refusal::SameNode);
        }
        Ok((find(from)?, find(to)?))
    }
}
