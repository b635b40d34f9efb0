//! Turns one stretch of a route into a mean trajectory: a band along it, speeds along that, and turns at its ends.

use super::band::{Band, Bead};
use super::timing::{Passage, timed};
use super::turns::{turn_first, turn_last};
use crate::belief::{Pose, Twist, Vector, turned};
use crate::roadmap::edges::Setback;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::constraint::ChanceConstraint;
use crate::roadmap::query::mean::Mean;
use crate::roadmap::query::route::{RoutePoint, direction};
use crate::roadmap::query::troubles::Troubles;
use crate::roadmap::tuning::edges::MIN_STEPS;
use crate::roadmap::tuning::shaping::*;

/// How the robot gets onto a stretch.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Departure {
    /// On from its heading and its velocity.
    InCurve,
    AfterTurn,
    /// In reverse gear, after a turn.
    Backwards,
}

pub(super) struct Driver<'a> {
    pub(super) roadmap: &'a Roadmap,
    pub(super) constraint: &'a ChanceConstraint,
    pub(super) troubles: &'a Troubles<'a>,
}

impl Driver<'_> {
    /// The distance between a band's beads, m.
    pub(super) fn pitch(&self) -> f64 {
        let profile = self.roadmap.profile();
        BAND_PITCH.max(0.5 * profile.top_speed() * profile.settings.robot.step).max(0.2 * profile.turning_radius)
    }

    /// The mean from a place along the points, to rest at the last with this heading or with any.
    pub(super) fn drive(
        &self,
        from: &Place,
        points: &[RoutePoint],
        yaw: Option<f64>,
        departure: Departure,
    ) -> Result<Mean, Setback> {
        let (roadmap, goal) = (self.roadmap, points[points.len() - 1].position);
        let (profile, blocked) = (roadmap.profile(), Setback::Blocked(from.position()));
        let (stops, is_backwards) = (profile.layout.capabilities.stops, departure == Departure::Backwards);
        let head = if departure == Departure::InCurve { self.head(from) } else { vec![from.position()] };
        if (goal - from.position()).norm() < 2.0 * self.pitch() * (head.len() - 1) as f64
            && !points.iter().any(|it| it.is_pinned)
        {
            return Err(blocked);
        }
        // Where it cannot turn at the goal, the robot must arrive with the goal's heading.
        let stride = if is_backwards { -self.pitch() } else { self.pitch() };
        let approach = yaw.filter(|_| !stops || !self.has_room_to_turn(&goal, TURN_GAP));
        let tail = Vec::from_iter(
            approach.map(|yaw| goal - turned(&Vector::<3>::x(), yaw) * stride).into_iter().chain([goal]),
        );
        let band = self.band(&head, points, &tail);
        let passage = Passage { first_speed: from.speed(), last_speed: 0.0, is_backwards };
        let mut poses = timed(roadmap, self.troubles, &band, passage).ok_or(blocked)?;

        let is_roomy = |bead: &Bead| {
            self.has_room_to_turn(&bead.position, 0.5 * bead.berth)
                && roadmap.scene.gap(&bead.position) > 0.5 * bead.berth
                && self.troubles.failures_near(&bead.position) == 0
        };
        if departure != Departure::InCurve || profile.layout.capabilities.moves_sideways {
            turn_first(roadmap, &mut poses, from.pose.yaw, from.speed() > 0.0 || is_roomy(&band.beads[0]))
                .ok_or(blocked)?;
        }
        if let Some(yaw) = yaw.filter(|_| stops) {
            // A tight tolerance needs a straight approach, on which the feedback can work.
            let may_overlap = !profile.has_tight_goals() && is_roomy(&band.beads[band.beads.len() - 1]);
            turn_last(roadmap, &mut poses, yaw, may_overlap).ok_or(Setback::Blocked(goal))?;
        }
        self.follow_to_end(from, poses)
    }

    /// The mean that only turns on the spot.
    pub(super) fn turn(&self, from: &Place, yaw: Option<f64>) -> Result<Mean, Setback> {
        let mut poses = vec![from.pose];
        turn_last(self.roadmap, &mut poses, yaw.unwrap_or(from.pose.yaw), false)
            .ok_or(Setback::Blocked(from.position()))?;
        poses.resize(poses.len().max(MIN_STEPS + 1), poses[poses.len() - 1]);
        self.follow_to_end(from, poses)
    }

    fn follow_to_end(&self, from: &Place, poses: Vec<Pose>) -> Result<Mean, Setback> {
        let (Roadmap { connector, scene, .. }, profile) = (self.roadmap, self.roadmap.profile());
        let mut end = Place::at_rest(poses[poses.len() - 1]);
        end.twist.x = if profile.layout.capabilities.stops { 0.0 } else { profile.cruise };
        Ok(Mean::of(from, connector.follow(scene, from, &poses, Some(&end))?))
    }

    /// Whether the robot can turn on the spot here and keep this gap. A disc needs no more room than it takes.
    pub(super) fn has_room_to_turn(&self, position: &Vector<3>, gap: f64) -> bool {
        let scene = &self.roadmap.scene;
        !scene.footprint().is_polygon() || scene.clearance(position) > scene.footprint().outer() + gap
    }

    /// One fixed bead sets the position, a second the direction, and a third the curvature.
    pub(super) fn head(&self, from: &Place) -> Vec<Vector<3>> {
        let is_moving = from.speed() > STANDING_SPEED;
        let is_curving = self.roadmap.profile().layout.capabilities.rolls() && from.speed() > 4.0 * STANDING_SPEED;
        let first = if is_moving { from.velocity().normalize() } else { from.facing() } * self.pitch();
        let bend = if is_curving { Twist::curvature(&from.twist) * self.pitch() } else { 0.0 };
        let second = from.position() + first;
        [from.position(), second].into_iter().chain(is_curving.then(|| second + turned(&first, bend))).collect()
    }

    /// The band from the fixed beads of `head`, along the points, to those of `tail`.
    pub(super) fn band(&self, head: &[Vector<3>], points: &[RoutePoint], tail: &[Vector<3>]) -> Band {
        let (pitch, goal) = (self.pitch(), tail[tail.len() - 1]);
        let berth = |point: &RoutePoint| self.constraint.berth(point.sigma);
        let fixed = |point: &RoutePoint, position: Vector<3>| Bead {
            position,
            berth: berth(point),
            aside: Vector::zeros(),
            is_fixed: true,
        };
        let mut beads = Vec::from_iter(head.iter().map(|position| fixed(&points[0], *position)));
        // Points within the reach of the fixed beads would fold the band.
        let is_within =
            |point: &RoutePoint, end: &Vector<3>, count: usize| (point.position - end).norm() < pitch * count as f64;
        let first = points.iter().take_while(|point| is_within(point, &head[0], head.len())).count();
        let last = points.len() - points.iter().rev().take_while(|point| is_within(point, &goal, tail.len())).count();
        let mut pinned = head[head.len() - 1];
        for (at, point) in points.iter().enumerate().take(last).skip(first) {
            let is_fixed = point.is_pinned && !is_within(point, &pinned, 2);
            pinned = if is_fixed { point.position } else { pinned };
            match crossing(points, at).filter(|_| is_fixed) {
                Some(across) => {
                    beads.extend([-pitch, 0.0, pitch].map(|offset| fixed(point, point.position + across * offset)))
                }
                None => beads.push(Bead { is_fixed, ..fixed(point, point.position) }),
            }
        }
        beads.extend(tail.iter().map(|position| fixed(&points[points.len() - 1], *position)));
        if !self.troubles.is_empty() {
            self.widen_at_troubles(&mut beads);
        }
        Band::relaxed(&self.roadmap.scene, self.troubles, beads, pitch)
    }

    /// An evaluated plan knows the standard deviation better than the guide did. Each further failure widens the berth.
    fn widen_at_troubles(&self, beads: &mut [Bead]) {
        for index in 1..beads.len() {
            for trouble in self.troubles.along(beads[index - 1].position, beads[index].position) {
                let berth = self.constraint.berth(trouble.sigma) * BERTH_GROWTH.powi(trouble.failures as i32 - 1);
                beads[index - 1..=index].iter_mut().for_each(|bead| bead.berth = bead.berth.max(berth));
            }
        }
    }
}

/// Where a route turns by more than a right angle at a point, the unit direction in which a smooth curve passes it.
pub(super) fn crossing(points: &[RoutePoint], at: usize) -> Option<Vector<3>> {
    let position = points[at].position;
    let (back, on) = (direction(&position, points[..at].iter().rev())?, direction(&position, &points[at + 1..])?);
    (back.dot(&on) > 0.0).then(|| (on - back).try_normalize(0.05).unwrap_or(Vector::<3>::new(-on.y, on.x, 0.0)))
}
