//! Moves the poses of a path that is too risky, a little at a time, for as long as that lowers its risk.
//!
//! Risk is exponential in clearance, so a few centimetres in a door, or a sway into a landmark's view, can do more
//! than any choice among the roadmap's own poses.

use crate::belief::{Pose, Twist, Vector, turned};
use crate::model::Gait;
use crate::roadmap::Goal;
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

/// A path whose places can move.
struct Sketch<'a> {
    roadmap: &'a Roadmap,
    goal: Goal,
    original: &'a [Leg<'a>],
    places: Vec<Place>,
    /// Of the legs that have changed.
    motions: Vec<Option<Motion>>,
    best: Assembly,
    spent: usize,
}

impl Roadmap {
    /// The least risky plan found near these legs. It stops as soon as one `is_enough`.
    pub(super) fn refined(&self, legs: &[Leg], best: Assembly, is_enough: &dyn Fn(&Assembly) -> bool) -> Assembly {
        let places = std::iter::once(legs[0].from).chain(legs.iter().map(|leg| leg.to)).cloned().collect();
        let motions = legs.iter().map(|_| None).collect();
        let mut sketch =
            Sketch { roadmap: self, goal: best.plan.goal, original: legs, places, motions, best, spent: 0 };
        for stride in STRIDES {
            let mut before = f64::INFINITY;
            while sketch.risk() < (1.0 - WORTHWHILE) * before {
                before = sketch.risk();
                for place in sketch.hot_places() {
                    if is_enough(&sketch.best) || sketch.spent > BUDGET {
                        return sketch.best;
                    }
                    sketch.improve(place, stride);
                }
            }
        }
        sketch.best
    }
}

impl Sketch<'_> {
    fn risk(&self) -> f64 {
        self.best.plan.collision_probability
    }

    fn hot_places(&self) -> Vec<usize> {
        let risks = &self.best.risks;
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
        let place = self.places[index].clone();
        if profile.layout.gait != Gait::Winged && place.speed() > 0.5 * profile.cruise {
            self.adopt_if_safer(index, Place { twist: Twist::of(&(place.twist.linear() * 0.6), 0.0), ..place });
        }
    }

    fn adopt_if_safer(&mut self, index: usize, place: Place) -> bool {
        let Roadmap { connector, scene, .. } = self.roadmap;
        let motion = |from, to| connector.motion(scene, from, to, None);
        let both = motion(&self.places[index - 1], &place)
            .and_then(|into| Some([into, motion(&place, &self.places[index + 1])?]));
        self.spent += self.original.len();
        let Some([into, out]) = both else { return false };
        let leg = |(at, leg): (usize, &'_ Leg)| {
            let place_at = |at: usize| if at == index { &place } else { &self.places[at] };
            let changed =
                if at + 1 == index { Some(&into) } else { (at == index).then_some(&out).or(self.motions[at].as_ref()) };
            let (motion, level) =
                (changed.unwrap_or(self.original[at].motion), if changed.is_some() { 0 } else { leg.level });
            Leg { from: place_at(at), to: place_at(at + 1), motion, level }
        };
        let legs: Vec<Leg> = self.original.iter().enumerate().map(leg).collect();
        match connector.assemble(scene, &legs, self.goal) {
            Ok(assembly) if assembly.plan.collision_probability < 0.99 * self.risk() => {
                (self.best, self.places[index]) = (assembly, place);
                (self.motions[index - 1], self.motions[index]) = (Some(into), Some(out));
                true
            }
            _ => false,
        }
    }
}
