//! Adjusts the poses of a path that the search has found.
//!
//! Risk is exponential in clearance, so a few centimetres in a door, or a sway into a landmark's view, can do more
//! than any choice among the roadmap's own poses. And a tight corner is better taken slowly than with a stop in it.

use crate::belief::{Pose, Twist, Vector, turned};
use crate::model::Gait;
use crate::roadmap::edges::{Assembly, Leg, Motion};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;

/// The lengths of a move, in spacings: each is used until it gains little.
const STRIDES: [f64; 4] = [0.12, 0.06, 0.03, 0.015];
/// The radians that a pose turns by, for each spacing of stride.
const TURN: f64 = 2.0;
/// A round over the poses must take this share off the risk for another to follow at the same stride.
const WORTHWHILE: f64 = 0.08;
/// A leg is worked on if it has this share of the riskiest one's risk.
const HOT: f64 = 0.2;
/// What a leg risks depends on this many poses before it too.
const LEAD_IN: usize = 3;
/// The most legs that are assembled in all, which bounds the time.
const BUDGET: usize = 40_000;

/// A leg that slows to under this share of the cruising speed is eased.
const STALLING: f32 = 0.25;
/// No move may slow the robot to under this share between two places where it moves.
const HALTING: f64 = 0.15;
/// What is left of a pose's speed when it is slowed.
const SLOWED: f64 = 0.6;

/// A path whose places can move.
pub(super) struct Sketch<'a> {
    roadmap: &'a Roadmap,
    original: &'a [Leg<'a>],
    places: Vec<Place>,
    /// Of the legs that have changed.
    motions: Vec<Option<Motion>>,
    /// The plan along the places as they stand.
    pub(super) assembly: Assembly,
    spent: usize,
}

impl<'a> Sketch<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, legs: &'a [Leg], assembly: Assembly) -> Self {
        let places = std::iter::once(legs[0].from).chain(legs.iter().map(|leg| leg.to)).cloned().collect();
        Self { roadmap, original: legs, places, motions: legs.iter().map(|_| None).collect(), assembly, spent: 0 }
    }

    /// Moves poses a little at a time for as long as that lowers the risk, or until the plan `is_enough`.
    pub(super) fn lower_risk(&mut self, is_enough: &dyn Fn(&Assembly) -> bool) {
        for stride in STRIDES {
            let mut before = f64::INFINITY;
            while self.risk() < (1.0 - WORTHWHILE) * before {
                before = self.risk();
                for place in self.hot_places() {
                    if is_enough(&self.assembly) || self.spent > BUDGET {
                        return;
                    }
                    self.improve(place, stride);
                }
            }
        }
    }

    /// Slows down before and after each leg that would all but stop, where the plan `is_enough` even so.
    pub(super) fn ease(&mut self, is_enough: &dyn Fn(&Assembly) -> bool) {
        for leg in 0..self.original.len() {
            if self.motions[leg].as_ref().unwrap_or(self.original[leg].motion).outline.slowest < STALLING {
                for index in leg.max(1)..(leg + 2).min(self.original.len()) {
                    self.slowed(index).map(|place| self.adopt_if(index, place, is_enough));
                }
            }
        }
    }

    fn risk(&self) -> f64 {
        self.assembly.plan.collision_probability
    }

    fn slowed(&self, index: usize) -> Option<Place> {
        let (profile, place) = (self.roadmap.profile(), self.places[index].clone());
        let can_slow = profile.layout.gait != Gait::Winged && place.speed() > 0.5 * profile.cruise;
        can_slow.then(|| Place { twist: Twist::of(&(place.twist.linear() * SLOWED), 0.0), ..place })
    }

    fn hot_places(&self) -> Vec<usize> {
        let risks = &self.assembly.risks;
        let threshold = HOT * risks.iter().copied().fold(0.0, f64::max);
        let is_hot = |place: &usize| risks.iter().skip(place - 1).take(LEAD_IN + 1).any(|&risk| risk >= threshold);
        (1..risks.len()).rev().filter(is_hot).collect()
    }

    /// Tries each kind of move both ways, and keeps those that help.
    fn improve(&mut self, index: usize, stride: f64) {
        let profile = self.roadmap.profile();
        let (length, turn) = (stride * profile.spacing(), stride * TURN);
        // As (forwards, left, up, turn). A place at rest is where the robot starts or ends, and can only turn.
        let mut moves = vec![Vector::<4>::w() * turn];
        if self.places[index].speed() > 0.0 {
            moves.extend((0..self.roadmap.scene.dimensions()).map(|axis| Vector::<4>::ith(axis, length)));
        }
        for change in moves {
            let _ = [1.0, -1.0].iter().any(|sign| {
                let Place { pose, .. } = self.places[index];
                let moved = Pose::at(
                    &(pose.position() + turned(&(change.xyz() * *sign), pose.yaw)),
                    pose.yaw + change.w * sign,
                );
                self.adopt_if_safer(index, Place { pose: moved, ..self.places[index].clone() })
            });
        }
        // Slowing down gives the feedback time to work off what a landmark has just revealed.
        self.slowed(index).map(|place| self.adopt_if_safer(index, place));
    }

    fn adopt_if_safer(&mut self, index: usize, place: Place) -> bool {
        let before = self.risk();
        self.adopt_if(index, place, &|found| found.plan.collision_probability < 0.99 * before)
    }

    fn adopt_if(&mut self, index: usize, place: Place, is_better: &dyn Fn(&Assembly) -> bool) -> bool {
        let Roadmap { connector, scene, .. } = self.roadmap;
        let motion = |from, to| connector.motion(scene, from, to, None);
        let both = motion(&self.places[index - 1], &place)
            .and_then(|into| Some([into, motion(&place, &self.places[index + 1])?]));
        self.spent += self.original.len();
        let Some([into, out]) = both else { return false };
        let halts = |from: &Place, to: &Place, motion: &Motion| {
            let (poses, profile) = (connector.poses_along(from, motion), self.roadmap.profile());
            let least = HALTING * profile.cruise * profile.settings.robot.step;
            from.speed().min(to.speed()) > 0.0
                && poses.windows(2).any(|step| (step[1].position() - step[0].position()).norm() < least)
        };
        if halts(&self.places[index - 1], &place, &into) || halts(&place, &self.places[index + 1], &out) {
            return false;
        }
        let leg = |(at, leg): (usize, &'_ Leg)| {
            let place_at = |at: usize| if at == index { &place } else { &self.places[at] };
            let changed =
                if at + 1 == index { Some(&into) } else { (at == index).then_some(&out).or(self.motions[at].as_ref()) };
            let (motion, level) =
                (changed.unwrap_or(self.original[at].motion), if changed.is_some() { 0 } else { leg.level });
            Leg { from: place_at(at), to: place_at(at + 1), motion, level }
        };
        let legs: Vec<Leg> = self.original.iter().enumerate().map(leg).collect();
        match connector.assemble(scene, &legs, self.assembly.plan.goal) {
            Ok(assembly) if is_better(&assembly) => {
                (self.assembly, self.places[index]) = (assembly, place);
                (self.motions[index - 1], self.motions[index]) = (Some(into), Some(out));
                true
            }
            _ => false,
        }
    }
}
