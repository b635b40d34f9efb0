//! The first step of a round: a route, by a search of the belief roadmap.
//!
//! The roadmap knows where localising works. Where it is missing, cut, or far longer than the free space allows, a
//! lattice supplies the links.

mod heuristic;
mod joins;
mod label;
mod lattice;
mod straighten;
mod ways;

use std::ops::RangeInclusive;

use label::Label;
pub(super) use lattice::Lattice;
use ways::{Stage, Ways};

use super::checked::CheckedQuery;
use super::refusal::Refusal;
use super::route::{Route, RoutePoint, distances};
use super::troubles::Troubles;
use crate::belief::{Pose, Vector};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::guiding::*;

pub(super) struct Guide<'a> {
    roadmap: &'a Roadmap,
    query: &'a CheckedQuery,
    /// On the probability of a collision.
    weight: f64,
}

impl<'a> Guide<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, query: &'a CheckedQuery) -> Self {
        Self { roadmap, query, weight: roadmap.profile().settings.cost.collision }
    }

    /// The most promising route through all the waypoints. It is refused once the troubles rule every route out.
    pub(super) fn next_route(&mut self, troubles: &Troubles) -> Result<Route, Refusal> {
        let (roadmap, query) = (self.roadmap, self.query);
        if !troubles.shunned().is_empty() || (roadmap.keeps_motions() && !troubles.is_empty()) {
            // From here on, risking the whole bound is worth a detour of a spacing or more.
            let least = roadmap.profile().spacing() * roadmap.profile().cost_per_metre() / query.constraint.bound;
            self.weight = (self.weight * WEIGHT_GROWTH).max(least);
        }
        let (mut start, mut label) = (self.first_place(), Label::at(&query.start));
        let mut whole = Route { points: Vec::new(), mean: None };
        for goal in query.vias.iter().chain([&query.goal]) {
            let stage = Stage { start: &start, label, goal, nodes: query.nodes };
            let route;
            (route, label) = self.route_of(&stage, troubles)?;
            whole.points.last_mut().into_iter().for_each(|via| via.is_pinned = true);
            whole.points.extend(route.points.iter().skip(usize::from(!whole.points.is_empty())));
            whole.mean = route.mean;
            start = Place::at_rest(Pose::at(&goal.position, 0.0));
        }
        Ok(whole)
    }

    /// A moving robot is committed to the next fraction of a second, so a route that is to be shaped begins beyond that.
    fn first_place(&self) -> Place {
        let (roadmap, start) = (self.roadmap, &self.query.start);
        if roadmap.keeps_motions() || start.speed() == 0.0 {
            return start.clone();
        }
        let (_, stop) = roadmap.connector.brake(start);
        let is_clear = roadmap.scene.is_clear(&start.position(), &stop.position(), 0.0);
        Place { pose: if is_clear { stop.pose } else { start.pose }, ..start.clone() }
    }

    /// The route of one stage, and the belief at its end.
    fn route_of(&self, stage: &Stage, troubles: &Troubles) -> Result<(Route, Label), Refusal> {
        let (roadmap, shunned) = (self.roadmap, troubles.shunned());
        let mut lattice = Lattice::new(roadmap, &shunned);
        match Ways::cheapest(roadmap, stage, troubles, self.weight) {
            Ok((route, label)) if !troubles.rule_out(&route) => return Ok((self.tightened(route, troubles), label)),
            Err(refusal) if roadmap.has_own_nodes() => return Err(refusal),
            Ok(_) if roadmap.has_own_nodes() => return Err(Refusal::NoPath),
            Ok((route, _)) => lattice.allow_for(distances(&route.points)[route.points.len() - 1]),
            Err(_) => {}
        }
        let positions = lattice.route(&stage.start.position(), &stage.goal.position)?;
        let (points, label) = stage.label.along_line(roadmap, &positions);
        let route = Route { points, mean: None };
        if troubles.rule_out(&route) { Err(Refusal::NoPath) } else { Ok((route, label)) }
    }

    /// The roadmap's route without its zigzags. After a failure it keeps the views that the search counted on.
    fn tightened(&self, mut route: Route, troubles: &Troubles) -> Route {
        if route.mean.is_some() {
            return route;
        }
        let (roadmap, constraint) = (self.roadmap, &self.query.constraint);
        let mut straight = straighten::straightened(roadmap, constraint, troubles, &route.points);
        if troubles.is_empty() {
            self.pass_sensed(&mut straight);
            self.cut_detour(&mut straight);
        } else if straighten::pin_lost_views(roadmap, troubles, &mut route.points, &straight) {
            straight = straighten::straightened(roadmap, constraint, troubles, &route.points);
        }
        Route { points: straight, mean: None }
    }

    /// Replaces the stretch that most exceeds its chord, if the lattice soon finds a much shorter way.
    fn cut_detour(&self, points: &mut Vec<RoutePoint>) {
        let along = distances(points);
        let stretch = |(from, to): (usize, usize)| {
            let chord = (points[to].position - points[from].position).norm();
            (chord < LONGEST_SHORTCUT).then_some((along[to] - along[from] - DETOUR_RATIO * chord, from, to))
        };
        let stretches = (0..points.len()).flat_map(|to| (0..to).map(move |from| (from, to))).filter_map(stretch);
        let widest = stretches.max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((excess, from, to)) = widest.filter(|(excess, ..)| *excess > 0.0) else { return };
        let mut lattice = Lattice::new(self.roadmap, &[]);
        lattice.allow_for(2.0 * excess);
        shorten(points, from..=to, lattice);
    }

    /// A passage has one line of the roadmap, which a sensed obstacle cuts even where there is room beside it. So among
    /// such obstacles the whole route is held against the lattice.
    fn pass_sensed(&self, points: &mut Vec<RoutePoint>) {
        if self.roadmap.scene.overlay_only().is_some() && points.len() > 2 {
            let mut lattice = Lattice::new(self.roadmap, &[]);
            lattice.allow_points(POINTS_AMONG_SENSED);
            let last = points.len() - 1;
            shorten(points, 0..=last, lattice);
        }
    }
}

/// Replaces a stretch of a route, if the lattice finds a much shorter way between its ends.
fn shorten(points: &mut Vec<RoutePoint>, stretch: RangeInclusive<usize>, mut lattice: Lattice) {
    let old = &points[stretch.clone()];
    let (last, sigma) = (old.len() - 1, old.iter().map(|point| point.sigma).fold(f64::INFINITY, f64::min));
    lattice.beat(distances(old)[last] / DETOUR_RATIO.sqrt(), SHORTCUT_SIGMAS * sigma);
    if let Ok(positions) = lattice.route(&old[0].position, &old[last].position) {
        let point = |position: Vector<3>| RoutePoint { position, sigma, is_pinned: false };
        points.splice(stretch, positions.into_iter().map(point));
    }
}
