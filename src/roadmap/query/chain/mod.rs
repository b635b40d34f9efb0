//! Places a chain of belief nodes for one query, where the roadmap's own do not serve: among sensed obstacles, without
//! a map, where a polygon has little room, through waypoints, and where every path of the roadmap is too risky.
//!
//! A route through the free space is smoothed and timed, and nodes stand along it with the velocity that the robot
//! has there. The first node is the moving robot itself. The edges between them are solved as any others are.

mod band;
mod timing;
mod vias;

use std::f64::consts::{PI, TAU};

use band::{Band, beyond};
use timing::{ChainNode, nodes};
use vias::Vias;

use super::lattice::Lattice;
use super::refusal::Refusal;
use crate::belief::{Pose, Twist, Vector, turned, wrap};
use crate::roadmap::Goal;
use crate::roadmap::edges::{EvaluatedPlan, Leg, Trajectory};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::chains::*;
use crate::roadmap::tuning::joins::AT_GOAL;

/// Ways from one place to a goal along one route.
struct Chains<'a> {
    roadmap: &'a Roadmap,
    goal: Goal,
    vias: Vias,
    /// Where the last chain that was tried failed.
    trouble: Option<Vector<3>>,
    /// The safest plan so far.
    best: Option<EvaluatedPlan>,
    admits: &'a dyn Fn(&EvaluatedPlan) -> bool,
}

impl Roadmap {
    /// The first plan along a chain of nodes that is admitted, or else the safest. An error if no route exists.
    pub(super) fn chained(
        &self,
        start: &Place,
        vias: &[Vector<3>],
        goal: Goal,
        admits: &dyn Fn(&EvaluatedPlan) -> bool,
    ) -> Result<Option<EvaluatedPlan>, Refusal> {
        let mut chains = Chains { roadmap: self, goal, vias: Vias::default(), trouble: None, best: None, admits };
        let (scene, stop, mut shunned) = (&*self.scene, self.connector.stop_from(start), Vec::new());
        for _ in 0..MAX_ROUTES {
            // A moving robot is committed to the next fraction of a second, so the route begins beyond that.
            let ahead = Some(stop.0.position()).filter(|ahead| scene.is_clear(&start.position(), ahead, 0.0));
            let route;
            let lattice = Lattice::fine(scene, &shunned);
            (route, chains.vias) = Vias::routed(&lattice, ahead.unwrap_or(start.position()), vias, goal.position)?;
            if chains.under_way(start, &stop, &route) {
                break;
            }
            let Some(trouble) = chains.trouble.take() else { break };
            shunned.push(trouble);
        }
        Ok(chains.best)
    }
}

impl Chains<'_> {
    /// Tries driving on without a stop, and then stopping first. Returns whether a plan was admitted.
    fn under_way(&mut self, start: &Place, (stop, steps): &(Place, usize), route: &[Vector<3>]) -> bool {
        let first = (start.clone(), None);
        if start.twist.vector().amax() == 0.0 {
            return self.standing(&[first], route, true);
        }
        let is_heading_on = start.twist.x > STANDING_SPEED && turn_to(&stop.pose, route).abs() < CURVE_ANGLE_MOVING;
        (is_heading_on && self.drive(std::slice::from_ref(&first), route, true))
            || self.standing(&[first, (stop.clone(), Some(*steps))], route, true)
    }

    /// Tries the ways to set off from the end of `nodes`: in a curve, after a turn, and after backing out.
    fn standing(&mut self, nodes: &[ChainNode], route: &[Vector<3>], may_back: bool) -> bool {
        let pose = nodes[nodes.len() - 1].0.pose;
        let is_there = (self.goal.position - pose.position()).norm()
            < AT_GOAL * self.roadmap.profile().settings.plan.goal_tolerance;
        if is_there && self.vias.first().is_none() {
            return self.arrive(nodes.to_vec());
        }
        let turn = turn_to(&pose, route).abs();
        if turn < CURVE_ANGLE_AT_REST && self.drive(nodes, route, true) || self.drive(nodes, route, false) {
            return true;
        }
        if (CURVE_ANGLE_AT_REST..CURVE_ANGLE_MOVING).contains(&turn) && self.drive(nodes, route, true) {
            return true;
        }
        let reverses = self.roadmap.profile().layout.capabilities.reverses;
        may_back && reverses && self.roadmap.scene.footprint().is_polygon() && self.back_out(nodes, route)
    }

    /// Backs along the route to where there is room to turn, or else straight up a little.
    fn back_out(&mut self, before: &[ChainNode], route: &[Vector<3>]) -> bool {
        let (scene, place) = (&*self.roadmap.scene, &before[before.len() - 1].0);
        let has_room = |point: &Vector<3>| scene.clearance(point) > scene.footprint().outer() + 4.0 * TURN_GAP;
        let mut ways = Vec::new();
        if turn_to(&place.pose, route).abs() > 0.5 * PI {
            let room =
                route.iter().position(|point| has_room(point) && (point - place.position()).norm() > 3.0 * BAND_PITCH);
            let end = room.unwrap_or(route.len() - 1);
            let head = [place.position(), place.position() - place.facing() * BAND_PITCH];
            ways.push((Band::new(scene, &head, beyond(&route[..end], &head), &route[end..=end]), &route[end..]));
        }
        for length in BACKING_RADII.map(|radii| radii * scene.footprint().outer()) {
            let points = (0..=4).map(|step| place.position() - place.facing() * (0.25 * length * f64::from(step)));
            ways.push((Band { points: points.collect() }, route));
        }
        ways.into_iter().any(|(band, rest)| {
            let is_free = band.points.iter().all(|point| scene.gap(point) > 0.0);
            let backing = nodes(self.roadmap.profile(), scene, &band, 0.0, -1.0, false).filter(|_| is_free);
            backing.is_some_and(|backing| self.standing(&[before, &backing].concat(), rest, false))
        })
    }

    /// Drives the route from the end of `before`: on from its heading if that is `kept`, and else after a turn.
    fn drive(&mut self, before: &[ChainNode], route: &[Vector<3>], kept: bool) -> bool {
        let (scene, place, goal) = (&*self.roadmap.scene, &before[before.len() - 1].0, self.goal);
        let speed = place.twist.x.max(0.0);
        let curvature = if speed > 4.0 * STANDING_SPEED { place.twist.yaw / speed } else { 0.0 };
        let arc = |step: u8| {
            place
                .pose
                .then(&Twist { x: 1.0, yaw: curvature, ..Twist::default() }.held_for(BAND_PITCH * f64::from(step)))
                .position()
        };
        // One fixed point sets the position, a second the heading, and a third the curvature.
        let head = Vec::from_iter((0..1 + u8::from(kept) + u8::from(kept && speed > 4.0 * STANDING_SPEED)).map(arc));
        if (self.vias.first().unwrap_or(goal.position) - place.position()).norm()
            < BAND_PITCH * 2.0 * (head.len() - 1) as f64
        {
            return false;
        }
        // Where there is no room to turn at the goal, the robot must arrive with the goal's heading.
        let is_tight =
            scene.clearance(&goal.position) < scene.footprint().outer() + TURN_GAP && scene.footprint().is_polygon();
        let approach =
            goal.yaw.filter(|_| is_tight).map(|yaw| goal.position - turned(&Vector::<3>::x(), yaw) * BAND_PITCH);
        let tail: Vec<_> = approach.into_iter().chain([goal.position]).collect();
        let band = self.vias.band(scene, &head, route, &tail);
        let turn = if kept { Some(Vec::new()) } else { self.turn(&place.pose, band.heading(0)) };
        let Some(turn) = turn else { return false };
        [false, true].into_iter().any(|creeps| {
            // Creeping lowers the risk of a chain that can be driven, and does nothing for one that cannot.
            let driving = nodes(self.roadmap.profile(), scene, &band, speed, 1.0, creeps)
                .filter(|_| !creeps || self.best.is_some());
            driving.is_some_and(|driving| self.arrive([before, &turn, &driving].concat()))
        })
    }

    /// Turns to the goal's heading, and judges the chain.
    fn arrive(&mut self, mut nodes: Vec<ChainNode>) -> bool {
        let pose = nodes[nodes.len() - 1].0.pose;
        let yaw = self.goal.yaw.unwrap_or(pose.yaw);
        if nodes.len() == 1 || wrap(yaw - pose.yaw).abs() > AT_GOAL * self.roadmap.profile().settings.plan.yaw_tolerance
        {
            let Some(turn) = self.turn(&pose, yaw) else { return false };
            nodes.extend(turn);
        }
        let Some(evaluated) = self.assembled(&nodes) else { return false };
        let is_admitted = (self.admits)(&evaluated);
        let riskiest = evaluated.risks.iter().zip(&nodes[1..]).max_by(|a, b| a.0.total_cmp(b.0));
        self.trouble = riskiest.map(|(_, (place, _))| place.position());
        if is_admitted
            || self
                .best
                .as_ref()
                .is_none_or(|best| evaluated.plan.collision_probability < best.plan.collision_probability)
        {
            self.best = Some(evaluated);
        }
        is_admitted
    }

    /// A turn on the spot, the short way round or else the long one, unless a corner would touch either way.
    fn turn(&self, from: &Pose, yaw: f64) -> Option<Vec<ChainNode>> {
        let (scene, short) = (&self.roadmap.scene, wrap(yaw - from.yaw));
        let gap = |turn: f64| scene.gap_at(&Pose { yaw: from.yaw + turn, ..*from });
        let has_room = |turn: &f64| (1..=24).all(|step| gap(turn * f64::from(step) / 24.0) >= TURN_GAP.min(gap(0.0)));
        let turn = [short, short - TAU * short.signum()].into_iter().find(has_room)?;
        // An edge takes the short way, so the long one needs a node in its middle.
        let shares = if turn == short { &[1.0][..] } else { &[0.5, 1.0] };
        Some(
            shares
                .iter()
                .map(|share| (Place::at_rest(Pose { yaw: wrap(from.yaw + turn * share), ..*from }), None))
                .collect(),
        )
    }

    /// Solves the edges between the nodes, and steers the start's belief along them.
    fn assembled(&mut self, nodes: &[ChainNode]) -> Option<EvaluatedPlan> {
        let Roadmap { connector, scene, .. } = self.roadmap;
        let motion = |pair: &[ChainNode]| {
            let ((from, _), (to, steps)) = (&pair[0], &pair[1]);
            let tries = [*steps, steps.map(|steps| steps + 1), steps.map(|steps| steps + 3), None];
            let motion = tries[if steps.is_some() { 0 } else { 3 }..]
                .iter()
                .find_map(|steps| connector.trajectory(scene, from, to, *steps));
            motion.ok_or((from.position() + to.position()) / 2.0)
        };
        let motions: Vec<Trajectory> = nodes
            .windows(2)
            .map(motion)
            .collect::<Result<_, _>>()
            .inspect_err(|place| self.trouble = Some(*place))
            .ok()?;
        let legs = nodes.windows(2).zip(&motions).map(|(pair, trajectory)| Leg {
            from: &pair[0].0,
            to: &pair[1].0,
            trajectory,
            level: 0,
        });
        connector.assemble(scene, &Vec::from_iter(legs), self.goal)
    }
}

/// The angle from a pose's heading to the direction in which the route leaves it.
fn turn_to(pose: &Pose, route: &[Vector<3>]) -> f64 {
    let ahead = route.iter().find(|point| (*point - pose.position()).norm() >= DIRECTION_LENGTH).or(route.last());
    ahead.map_or(0.0, |point| wrap((point.y - pose.y).atan2(point.x - pose.x) - pose.yaw))
}
