//! The places and motions that one query adds to the roadmap: from its start, and to its goal.
//!
//! All are only offered. The search solves the few that it needs.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use petgraph::graph::NodeIndex;
use rustc_hash::FxHashMap;

use crate::belief::{Pose, Vector, turned, wrap};
use crate::model::Capabilities;
use crate::roadmap::Goal;
use crate::roadmap::edges::Trajectory;
use crate::roadmap::graph::{Roadmap, Slot};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::tuning::joins::*;

/// A motion on offer, to the place of this number.
pub(super) struct Join {
    pub(super) to: usize,
    pub(super) slot: Slot,
    pub(super) likely_cost: f64,
    /// The mean alone, for a plan that takes this join without the search having solved it.
    pub(super) trajectory: OnceLock<Option<Trajectory>>,
}

/// Places are numbered as in the roadmap, and those of the query after them.
pub(super) struct Joins<'a> {
    roadmap: &'a Roadmap,
    /// Each with whether it is a goal.
    places: Vec<(Place, bool)>,
    /// By the place that they leave.
    pub(super) leaving: FxHashMap<usize, Vec<Join>>,
    pub(super) start: usize,
    /// `None` between two of a user's own nodes.
    pub(super) goal: Option<Goal>,
    /// The node that is the goal, between two of a user's own.
    goal_node: Option<usize>,
}

impl<'a> Joins<'a> {
    /// Nothing but a start and a goal among the user's own nodes.
    pub(super) fn between(roadmap: &'a Roadmap, from: NodeIndex, to: NodeIndex) -> Self {
        Self {
            roadmap,
            places: Vec::new(),
            leaving: FxHashMap::default(),
            start: from.index(),
            goal: None,
            goal_node: Some(to.index()),
        }
    }

    pub(super) fn new(roadmap: &'a Roadmap, start: &Place, goal: &Goal) -> Self {
        let mut joins = Self {
            roadmap,
            places: Vec::new(),
            leaving: FxHashMap::default(),
            start: 0,
            goal: Some(*goal),
            goal_node: None,
        };
        joins.start = joins.add(start.clone(), false);
        let mut origins = vec![joins.start];
        if start.twist.vector().amax() > 0.0 && joins.capabilities().stops {
            let (stop, steps) = roadmap.connector.stop_from(start);
            origins.push(joins.add(stop, false));
            joins.offer(joins.start, origins[1]).slot.steps = Some(steps as u32);
        }
        origins.extend(joins.step_clear(origins[origins.len() - 1]));
        for origin in origins {
            let position = joins.place(origin).position();
            for pose in joins.poses_near(&position, 1.0) {
                let way = joins.place(pose).position() - position;
                for from in joins.set_off(origin, &way) {
                    joins.offer(from, pose);
                }
            }
            joins.join_directly(origin, goal);
        }
        for pose in joins.poses_near(&goal.position, -1.0) {
            joins.arrive(pose, goal, false);
        }
        joins
    }

    pub(super) fn count(&self) -> usize {
        self.roadmap.graph.node_count() + self.places.len()
    }

    pub(super) fn place(&self, number: usize) -> &Place {
        match number.checked_sub(self.roadmap.graph.node_count()) {
            Some(local) => &self.places[local].0,
            None => &self.roadmap.graph[NodeIndex::new(number)],
        }
    }

    pub(super) fn is_goal(&self, number: usize) -> bool {
        number
            .checked_sub(self.roadmap.graph.node_count())
            .map_or(self.goal_node == Some(number), |local| self.places[local].1)
    }

    pub(super) fn from(&self, number: usize) -> &[Join] {
        self.leaving.get(&number).map_or(&[], Vec::as_slice)
    }

    fn capabilities(&self) -> Capabilities {
        self.roadmap.profile().layout.capabilities
    }

    fn radius(&self) -> f64 {
        (if self.capabilities().stops { JOIN_SPACINGS } else { JOIN_SPACINGS_IN_FLIGHT })
            * self.roadmap.profile().spacing()
    }

    fn add(&mut self, place: Place, is_goal: bool) -> usize {
        self.places.push((place, is_goal));
        self.count() - 1
    }

    fn offer(&mut self, from: usize, to: usize) -> &mut Join {
        let likely_cost = self.roadmap.profile().likely_cost(self.place(from), self.place(to));
        let joins = self.leaving.entry(from).or_default();
        joins.push(Join { to, slot: Slot::default(), likely_cost, trajectory: OnceLock::new() });
        let last = joins.len() - 1;
        &mut joins[last]
    }

    /// Offers a robot that stands beside an obstacle a short way straight away from it, and gives the place at its end.
    fn step_clear(&mut self, origin: usize) -> Option<usize> {
        let (Roadmap { scene, .. }, Bounds::Start(covariance)) = (self.roadmap, &self.place(self.start).bounds) else {
            return None;
        };
        let (from, room) = (self.place(origin).position(), CLEAR_SIGMAS * covariance.diagonal().xy().max().sqrt());
        if !self.capabilities().pivots() || self.roadmap.has_own_nodes() || scene.gap(&from) > room {
            return None;
        }
        let ways = (0..CLEAR_BEARINGS)
            .map(|index| turned(&Vector::<3>::x(), TAU * f64::from(index) / f64::from(CLEAR_BEARINGS)) * room);
        let openness = |way: &Vector<3>| scene.gap(&(from + way)) + scene.gap(&(from + way * 0.3));
        let way = ways
            .max_by(|a, b| openness(a).total_cmp(&openness(b)))
            .filter(|way| scene.gap(&(from + way)) > 0.5 * room)?;
        let clear = self.add(Place::at_rest(Pose::at(&(from + way), way.y.atan2(way.x))), false);
        for place in self.set_off(origin, &way) {
            self.offer(place, clear);
        }
        Some(clear)
    }

    /// The poses in plain reach of a point that head away from it (`sign` 1) or towards it (−1).
    fn poses_near(&self, point: &Vector<3>, sign: f64) -> Vec<usize> {
        let Roadmap { network, scene, .. } = self.roadmap;
        let is_clear = |pose: &usize| scene.is_clear(point, &self.place(*pose).position(), 0.0);
        if self.roadmap.has_own_nodes() {
            return network.nearest(point).take(8 * OWN_JOINS).filter(is_clear).take(OWN_JOINS).collect();
        }
        let profile = self.roadmap.profile();
        let heads_along = |pose: &usize| {
            let (place, way) = (self.place(*pose), self.place(*pose).position() - point);
            let is_near = (0.1 * profile.spacing()..=self.radius()).contains(&way.norm());
            is_near && sign * place.velocity().dot(&way) >= JOIN_ALIGNMENT * profile.cruise * way.norm()
        };
        let sites = network.within(point, self.radius() + 0.5 * profile.spacing());
        sites.into_iter().flat_map(|site| network.leaving(site)).filter(heads_along).filter(is_clear).collect()
    }

    /// The places from which the robot at `origin` can drive off along `way`: that one, or one after a turn.
    fn set_off(&mut self, origin: usize, way: &Vector<3>) -> Vec<usize> {
        let (place, capabilities) = (self.place(origin), self.capabilities());
        let along = |direction: Vector<3>| direction.normalize().dot(way) / way.norm();
        if place.twist.vector().amax() > 0.0 {
            let direction = if capabilities.moves_sideways { place.velocity() } else { place.facing() };
            let is_slow = capabilities.moves_sideways && place.speed() < 0.2 * self.roadmap.profile().cruise;
            let fits = is_slow
                || self.roadmap.has_own_nodes()
                || (along(direction) >= CURVE_ALIGNMENT && place.twist.x >= 0.0);
            return if fits { vec![origin] } else { Vec::new() };
        }
        let facing = if capabilities.rolls() { along(place.facing()) } else { 1.0 };
        let mut places = if facing >= CURVE_ALIGNMENT { vec![origin] } else { Vec::new() };
        if facing < NO_TURN_ALIGNMENT {
            let (position, bearing) = (place.position(), way.y.atan2(way.x));
            for yaw in headings_beside(bearing, place.pose.yaw) {
                let turned = self.add(Place::at_rest(Pose::at(&position, yaw)), false);
                self.offer(origin, turned);
                places.push(turned);
            }
        }
        places
    }

    /// Offers the ways from a place to the goal: in one curve, or with a turn at the end.
    fn arrive(&mut self, from: usize, goal: &Goal, backwards: bool) {
        let (capabilities, place) = (self.capabilities(), self.place(from));
        let way = (goal.position - place.position()) * if backwards { -1.0 } else { 1.0 };
        let bearing = if way.xy().norm() > 1e-6 { way.y.atan2(way.x) } else { place.pose.yaw };
        let yaw = goal.yaw.unwrap_or(bearing);
        let facing = if capabilities.moves_sideways { 1.0 } else { wrap(yaw - bearing).cos() };
        let mut end = Place::at_rest(Pose::at(&goal.position, yaw));
        if !capabilities.stops {
            end.twist.x = self.roadmap.profile().cruise;
        }
        let end = self.add(end, true);
        if facing >= CURVE_ALIGNMENT {
            self.offer(from, end);
        }
        if facing < NO_TURN_ALIGNMENT && capabilities.rolls() {
            for yaw in headings_beside(bearing, yaw) {
                let stop = self.add(Place::at_rest(Pose::at(&goal.position, yaw)), false);
                self.offer(from, stop);
                self.offer(stop, end);
            }
        }
    }

    /// Offers a row of poses along the straight way to a goal that is in plain view.
    fn join_by_beeline(&mut self, origin: usize, goal: &Goal) {
        let (profile, from) = (self.roadmap.profile(), self.place(origin).position());
        let (way, length) = (goal.position - from, (goal.position - from).norm());
        let count = (length / profile.spacing()).round() as usize;
        if self.roadmap.has_own_nodes() || count > MAX_BEELINE || (way.z / length).abs() > profile.max_climb().sin() {
            return;
        }
        let mut lasts = self.set_off(origin, &way);
        for index in 1..count {
            let position = from + way * (index as f64 / count as f64);
            let next = self.add(Place::moving(&position, &(way / length), profile.cruise), false);
            for last in std::mem::replace(&mut lasts, vec![next]) {
                self.offer(last, next);
            }
        }
        self.arrive(lasts[0], goal, false);
    }

    fn join_directly(&mut self, origin: usize, goal: &Goal) {
        let (settings, place) = (&self.roadmap.profile().settings, self.place(origin).clone());
        let way = goal.position - place.position();
        if !self.roadmap.scene.is_clear(&place.position(), &goal.position, 0.0) {
            return;
        }
        if way.norm() > self.radius() {
            return self.join_by_beeline(origin, goal);
        }
        if !self.capabilities().stops {
            // It cannot stand at a goal that is this near, so it flies on for a moment.
            let ahead = place.position() + place.velocity() * (f64::from(SHORTEST_FLIGHT) * settings.robot.step);
            let faces = goal.yaw.is_none_or(|yaw| wrap(yaw - place.pose.yaw).abs() <= settings.plan.yaw_tolerance);
            if faces && (goal.position - ahead).norm().max(way.norm()) <= settings.plan.goal_tolerance {
                let end = self.add(Place::moving(&ahead, &place.facing(), place.speed()), true);
                self.offer(origin, end).slot.steps = Some(SHORTEST_FLIGHT);
            }
        }
        let stands = place.twist.vector().amax() == 0.0;
        let near = if self.capabilities().rolls() { AT_GOAL * settings.plan.goal_tolerance } else { 1e-6 };
        if stands && way.norm() <= near {
            let end = self.add(Place::at_rest(Pose { yaw: goal.yaw.unwrap_or(place.pose.yaw), ..place.pose }), true);
            self.offer(origin, end);
        } else if way.norm() > 1e-6 {
            for from in self.set_off(origin, &way) {
                self.arrive(from, goal, false);
            }
            if stands && self.roadmap.profile().may_reverse() && self.capabilities().rolls() {
                for from in self.set_off(origin, &-way) {
                    self.arrive(from, goal, true);
                }
            }
        }
    }
}

/// Where a turn on the spot between `bearing` and `yaw` may meet a way along that bearing: on it, or a little short of
/// it.
fn headings_beside(bearing: f64, yaw: f64) -> impl Iterator<Item = f64> {
    let turn = wrap(yaw - bearing);
    std::iter::once(bearing)
        .chain((turn.cos() < CURVE_ALIGNMENT).then(|| wrap(bearing + TURN_LEFT_TO_CURVE.copysign(turn))))
}
