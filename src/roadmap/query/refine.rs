//! Adjusts the poses of a path that the search has found.
//!
//! Risk is exponential in clearance, so a few centimetres in a door, or a sway into a landmark's view, can do more
//! than any choice among the roadmap's own poses. And a tight corner is better taken slowly than with a stop in it.

use super::route::Route;
use crate::belief::{Pose, Twist, Vector, turned};
use crate::roadmap::edges::{EvaluatedPlan, Trajectory};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::refinement::*;
use crate::roadmap::tuning::search::AT_REST;

/// A path whose places can move.
pub(super) struct Refinement<'a> {
    roadmap: &'a Roadmap,
    route: Route,
    /// The plan along the path, as it was last evaluated.
    pub(super) evaluated: EvaluatedPlan,
    spent: usize,
}

/// A place, and the trajectories into and out of it.
type PoseMove = (Place, [(Trajectory, usize); 2]);

impl<'a> Refinement<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, route: Route, evaluated: EvaluatedPlan) -> Self {
        Self { roadmap, route, evaluated, spent: 0 }
    }

    /// Moves poses a little at a time for as long as that lowers the risk, or until the plan `is_enough`.
    ///
    /// A move is judged on the few legs after it, and the whole plan once in a round, or when it may be within `bound`.
    /// The poses are taken from the last to the first, so the belief before each is still that of the whole plan.
    pub(super) fn lower_risk(&mut self, bound: f64, is_enough: &dyn Fn(&EvaluatedPlan) -> bool) {
        for stride in STRIDES {
            let mut before = f64::INFINITY;
            while self.risk() < (1.0 - MIN_ROUND_GAIN) * before {
                if is_enough(&self.evaluated) || self.spent > MAX_LEGS_EVALUATED {
                    return;
                }
                before = self.risk();
                let (kept, mut gain) = (self.route.clone(), 0.0);
                for place in self.hot_places() {
                    gain += self.improve(place, stride);
                    if before - gain < bound || self.spent > MAX_LEGS_EVALUATED {
                        break;
                    }
                }
                if gain == 0.0 || !self.reevaluate(&|found| found.plan.collision_probability < before) {
                    self.route = kept;
                }
            }
        }
    }

    /// Slows down before and after each leg that would all but stop, where the plan `is_enough` even so.
    pub(super) fn ease(&mut self, is_enough: &dyn Fn(&EvaluatedPlan) -> bool) {
        let count = self.route.trajectories.len();
        for leg in 0..count {
            if self.evaluated.slowest[leg] >= AT_REST as f32 {
                continue;
            }
            for index in leg.max(1)..(leg + 2).min(count) {
                let Some(mut change) = self.slowed(index).and_then(|place| self.move_to(index, place)) else {
                    continue;
                };
                self.swap(index, &mut change);
                if !self.reevaluate(is_enough) {
                    self.swap(index, &mut change);
                }
            }
        }
    }

    /// Judges the whole path, and keeps its plan if that `is_better`.
    fn reevaluate(&mut self, is_better: &dyn Fn(&EvaluatedPlan) -> bool) -> bool {
        self.spent += self.route.trajectories.len();
        let found = self.route.evaluate(self.roadmap, self.evaluated.plan.goal).filter(is_better);
        found.map(|found| self.evaluated = found).is_some()
    }

    /// Makes a move, and leaves in its place the move that undoes it.
    fn swap(&mut self, index: usize, (place, trajectories): &mut PoseMove) {
        std::mem::swap(&mut self.route.places[index], place);
        self.route.trajectories[index - 1..=index].swap_with_slice(trajectories);
    }

    fn risk(&self) -> f64 {
        self.evaluated.plan.collision_probability
    }

    fn slowed(&self, index: usize) -> Option<Place> {
        let (profile, place) = (self.roadmap.profile(), self.route.places[index].clone());
        let can_slow = profile.layout.capabilities.stops && place.speed() > 0.5 * profile.cruise;
        can_slow.then(|| Place { twist: Twist::from_vector(&(place.twist.vector() * SLOWED)), ..place })
    }

    fn hot_places(&self) -> Vec<usize> {
        let risks = &self.evaluated.risks;
        let threshold = MIN_RISK_SHARE * risks.iter().copied().fold(0.0, f64::max);
        let is_hot =
            |place: &usize| risks.iter().skip(place - 1).take(LEGS_AFFECTED + 1).any(|&risk| risk >= threshold);
        (1..risks.len()).rev().filter(is_hot).collect()
    }

    /// The sum of the hazards on the legs that a place's pose decides.
    fn hazard_near(&mut self, index: usize) -> Option<f64> {
        let (Roadmap { connector, scene, .. }, legs) =
            (self.roadmap, self.route.legs(index - 1..index + LEGS_AFFECTED));
        self.spent += legs.len();
        connector.hazard_from(scene, &self.evaluated.plan, index - 1, &legs)
    }

    /// Tries each kind of move both ways, and keeps those that help. Returns what they take off the hazard.
    fn improve(&mut self, index: usize, stride: f64) -> f64 {
        let Some(before) = self.hazard_near(index) else { return 0.0 };
        let (length, turn, mut hazard) = (stride * self.roadmap.profile().spacing(), stride * TURN_PER_STRIDE, before);
        // As (forwards, left, up, turn). A place at rest is where the robot starts or ends, and can only turn.
        let mut moves = vec![Vector::<4>::w() * turn];
        if self.route.places[index].speed() > 0.0 {
            moves.extend((0..self.roadmap.scene.dimensions()).map(|axis| Vector::<4>::ith(axis, length)));
        }
        for change in moves {
            let _ = [change, -change].iter().any(|change| {
                let place @ Place { pose, .. } = self.route.places[index].clone();
                let pose = Pose::at(&(pose.position() + turned(&change.xyz(), pose.yaw)), pose.yaw + change.w);
                self.adopt_if_safer(index, Place { pose, ..place }, &mut hazard)
            });
        }
        // Slowing down gives the feedback time to work off what a landmark has just revealed.
        self.slowed(index).map(|place| self.adopt_if_safer(index, place, &mut hazard));
        before - hazard
    }

    fn adopt_if_safer(&mut self, index: usize, place: Place, hazard: &mut f64) -> bool {
        let Some(mut change) = self.move_to(index, place) else { return false };
        self.swap(index, &mut change);
        match self.hazard_near(index).filter(|found| *found < *hazard - 0.01 * self.risk()) {
            Some(found) => *hazard = found,
            None => {
                self.swap(index, &mut change);
                return false;
            }
        }
        true
    }

    /// The move of the place of this index, if the robot can drive into and out of the new one without a halt.
    fn move_to(&self, index: usize, place: Place) -> Option<PoseMove> {
        let (Roadmap { connector, scene, .. }, profile) = (self.roadmap, self.roadmap.profile());
        let least = MIN_SPEED_SHARE * profile.cruise * profile.settings.robot.step;
        let between = |from: &Place, to: &Place| {
            let trajectory = connector.trajectory(scene, from, to, None)?;
            let poses = connector.poses_along(from, &trajectory);
            let halts = poses.windows(2).any(|step| (step[1].position() - step[0].position()).norm() < least);
            (!halts || from.speed().min(to.speed()) == 0.0).then_some((trajectory, 0))
        };
        let both = [between(&self.route.places[index - 1], &place)?, between(&place, &self.route.places[index + 1])?];
        Some((place, both))
    }
}
