//! Turns a path of edges into a plan, with the covariances that the robot will really have along it.

use std::sync::Arc;

use super::evaluator::Evaluator;
use super::filter::{Counting, Filtered, Track};
use super::risk::probability;
use super::sampling::Stretch;
use super::{Connector, Covariances, Trajectory};
use crate::belief::{Matrix, Pose, fits_within, wrap};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::{Cost, Course, Failure, FailureKind, Goal, Plan, Waypoint};
use crate::steering::Feedback;
use crate::world::Scene;

/// How far the real covariance may pass a user's node's bound. A smaller error at the start of an edge can leave a
/// slightly larger spread at its end.
const NODE_MARGIN: f64 = 1.05;

/// The length of a plan's departure, m.
const DEPARTURE: f64 = 0.5;

/// Less information about the position in a step is none, 1/m².
const MIN_INFORMATION: f64 = 1e-3;

/// A step has room where its hazard is under this in each second, and its gap to sensed obstacles over this, m.
const NO_HAZARD: f64 = 1e-5;
const SENSED_ROOM: f64 = 0.3;

/// One edge of a path.
pub(crate) struct Leg<'a> {
    pub(crate) from: &'a Place,
    pub(crate) to: &'a Place,
    pub(crate) trajectory: &'a Trajectory,
    /// The level that the edge ends on.
    pub(crate) level: usize,
}

/// A plan, and where its risk lies.
pub(crate) struct Assembly {
    pub(crate) plan: Plan,
    /// Of each leg.
    pub(crate) risks: Vec<f64>,
    /// The least speed on each leg, as a share of the cruising speed.
    pub(crate) slowest: Vec<f32>,
    /// Of the first half metre.
    pub(crate) departure: f64,
}

/// A plan as it grows, track by track.
pub(super) struct Draft<'a, const N: usize, const U: usize> {
    connector: &'a Connector<N, U>,
    scene: &'a Scene,
    course: Course<N, U>,
    evaluator: Evaluator<'a, N, U>,
    stretches: Vec<Stretch<N>>,
    starts_free: bool,
    is_observed: Vec<bool>,
    slowest: Vec<f32>,
    pub(super) cost: Cost,
    /// At the end so far.
    pub(super) belief: Covariances<N>,
}

impl<'a, const N: usize, const U: usize> Draft<'a, N, U> {
    pub(super) fn new(
        connector: &'a Connector<N, U>,
        scene: &'a Scene,
        belief: Covariances<N>,
        starts_free: bool,
    ) -> Self {
        let course = Course { step: connector.dt, nodes: vec![0], ..Course::default() };
        let evaluator = Evaluator::new(connector, scene, belief, starts_free, false);
        Self {
            connector,
            scene,
            course,
            evaluator,
            stretches: Vec::new(),
            starts_free,
            is_observed: Vec::new(),
            slowest: Vec::new(),
            cost: Cost::default(),
            belief,
        }
    }

    pub(super) fn extend(
        &mut self,
        track: &Track<N, U>,
        filtered: &Filtered<N>,
        feedback: &Feedback<N, U>,
        ends: bool,
    ) -> Option<()> {
        self.evaluator.along(track, &feedback.gains, Some(filtered), ends)?;
        if self.connector.robot.settings.roadmap.risk_runs > 0 {
            self.stretches.push(Stretch::new(track, filtered, &feedback.gains));
        }
        // A node's state is the last of one edge and the first of the next, and counts once.
        let (course, end) = (&mut self.course, track.steps.len());
        let kept = course.inputs.len();
        course.states.splice(kept.., track.states.iter().copied());
        course.errors.splice(kept.., filtered.errors.iter().copied());
        course.spreads.splice(kept.., feedback.spreads.iter().copied());
        course.inputs.extend(&track.inputs);
        course.gains.extend(&feedback.gains);
        course.nodes.push(course.inputs.len());
        self.belief = Covariances { error: filtered.errors[end], spread: feedback.spreads[end] };
        Some(())
    }

    /// The sum of the hazards so far.
    pub(super) fn hazard(&self) -> Option<f64> {
        self.evaluator.hazards().last().copied()
    }

    /// `sensed` holds the obstacles that the scans show, if there are any.
    pub(super) fn finish(self, legs: &[Leg], goal: Goal, sensed: Option<&Scene>) -> Option<Assembly> {
        let Self { connector, mut course, evaluator, .. } = self;
        let (mut hazards, mut sensed_risk) = (evaluator.hazards(), 0.0);
        if let Some(sensed) = sensed {
            let sums = connector.sensed_hazards(sensed, &course)?;
            hazards.iter_mut().zip(&sums).for_each(|(sum, more)| *sum += more);
            sensed_risk = probability(*sums.last()?);
        }
        let weights = &connector.robot.settings.cost;
        let start = Covariances { error: course.errors[0], spread: course.spreads[0] };
        let risk = match self.stretches.is_empty() {
            true => probability(*hazards.last()?),
            false => connector
                .sampled_risk(
                    self.scene,
                    &self.stretches,
                    &start,
                    self.starts_free,
                    connector.robot.settings.roadmap.risk_runs,
                )
                .max(sensed_risk),
        };
        if !self.stretches.is_empty() && self.scene.is_overdue() {
            return None;
        }
        let waypoints = connector.waypoints(&course, legs[0].from.pose.yaw, goal.yaw);
        let (mut length, mut departed) = (0.0, 0);
        for pair in waypoints.windows(2) {
            departed += usize::from(length < DEPARTURE);
            length += (pair[1].pose.position() - pair[0].pose.position()).norm();
        }
        let duration = course.inputs.len() as f64 * course.step;
        let mut cost = Cost { collision: weights.collision * risk, time: weights.time * duration, ..self.cost };
        cost.total = cost.mean + cost.covariance + cost.collision + cost.time;
        let places = std::iter::once(legs[0].from).chain(legs.iter().map(|leg| leg.to));
        let gap = |scene: &Scene, waypoint: &Waypoint| scene.body_gap(&scene.configuration(&waypoint.pose));
        let sensed_gaps =
            sensed.map_or_else(Vec::new, |scene| waypoints.iter().map(|waypoint| gap(scene, waypoint)).collect());
        if legs.iter().all(|leg| leg.to.own().is_none()) {
            let is_wide = |k: usize| sensed_gaps.get(k).is_none_or(|gap| *gap > SENSED_ROOM);
            let has_room = |(k, sums): (usize, &[f64])| sums[1] - sums[0] < NO_HAZARD * course.step && is_wide(k);
            course.has_room = hazards.windows(2).enumerate().map(has_room).collect();
        }
        Some(Assembly {
            risks: course.nodes.windows(2).map(|ends| hazards[ends[1]] - hazards[ends[0]]).collect(),
            slowest: self.slowest,
            departure: probability(hazards[departed]).min(risk),
            plan: Plan {
                waypoints,
                cost,
                collision_probability: risk,
                length,
                duration,
                note: String::new(),
                node_ids: places.filter_map(|place| Some(place.own()?.id.to_string())).collect(),
                goal,
                max_collision_probability: 1.0,
                sensed_gaps,
                hazards,
                is_observed: self.is_observed,
                course: Arc::new(course),
            },
        })
    }
}

impl<const N: usize, const U: usize> Connector<N, U> {
    pub(super) fn chain(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Result<Assembly, Failure> {
        let broken = || Failure::new(FailureKind::NoValidPath, "the robot's covariance outgrows the nodes on the way");
        let (scene, sensed) = (&scene.with_overlay(None), scene.overlay_only());
        self.draft(scene, legs, None).and_then(|draft| draft.finish(legs, goal, sensed.as_ref())).ok_or_else(broken)
    }

    /// Steers a belief along the legs: this one, or else that of their first place.
    pub(super) fn draft<'a>(
        &'a self,
        scene: &'a Scene,
        legs: &[Leg],
        belief: Option<Covariances<N>>,
    ) -> Option<Draft<'a, N, U>> {
        let mut draft = None;
        for (index, leg) in legs.iter().enumerate() {
            if scene.is_overdue() {
                return None;
            }
            let track = self.track(scene, leg.from, leg.to, &leg.trajectory.inputs);
            let draft = match &mut draft {
                Some(draft) => draft,
                None => {
                    let start = belief.or_else(|| self.bounds_at(scene, &track, 0, leg.from, 0))?;
                    let mut first = Draft::new(self, scene, start, matches!(leg.from.bounds, Bounds::Start(_)));
                    first.course.reserve(legs.iter().map(|leg| leg.trajectory.inputs.len() / U).sum());
                    draft.insert(first)
                }
            };
            let note = &mut |information: &Matrix<N>| {
                draft.is_observed.push(self.robot.layout.position_block(information).trace() > MIN_INFORMATION);
            };
            let filtered = self.filter_along(scene, &track, &draft.belief, Counting::Likely, note)?;
            let feedback = self.feedback_on(scene, &track, &filtered, leg)?;
            draft.cost.mean += leg.trajectory.mean_cost;
            draft.cost.covariance += feedback.cost;
            draft.slowest.push(self.slowest(&track, [leg.from, leg.to]));
            draft.extend(&track, &filtered, &feedback, index + 1 == legs.len())?;
        }
        draft
    }

    /// Between a user's nodes, the edge's own controller and cost. Elsewhere the real belief is steered into the
    /// edge's last node, which takes less effort than steering the first node's bound there.
    fn feedback_on(&self, scene: &Scene, track: &Track<N, U>, real: &Filtered<N>, leg: &Leg) -> Option<Feedback<N, U>> {
        if leg.from.own().and(leg.to.own()).is_none() {
            return self.steer_to(scene, track, real, leg.to, leg.level).map(|(_, feedback)| feedback);
        }
        let start = self.bounds_at(scene, track, 0, leg.from, 0)?;
        let bounded = self.filter_along(scene, track, &start, Counting::Sure(f64::INFINITY), &mut |_| ())?;
        let (_, edge) = self.steer_to(scene, track, &bounded, leg.to, 0)?;
        let (feedback, end) = (track.regulator.with_multiplier(&real.additions, &edge.multiplier), track.steps.len());
        let bounds = self.bounds_at(scene, track, end, leg.to, 0)?;
        let total = real.errors[end] + feedback.spreads[end];
        fits_within(&total, &((bounds.error + bounds.spread) * NODE_MARGIN))
            .then_some(Feedback { cost: edge.cost, ..feedback })
    }

    /// A robot without a heading is shown facing the way that it moves, and at last the goal's heading.
    fn waypoints(&self, course: &Course<N, U>, mut yaw: f64, last_yaw: Option<f64>) -> Vec<Waypoint> {
        let layout = &self.robot.layout;
        let waypoint = |k: usize| {
            let pose = layout.pose(&course.states[k]);
            yaw = match course.states.get(k + 1).map(|next| layout.position(next) - pose.position()) {
                None => last_yaw.unwrap_or(if layout.has_heading() { pose.yaw } else { yaw }),
                Some(_) if layout.has_heading() => pose.yaw,
                Some(way) if k > 0 && way.xy().norm() > 1e-6 => way.y.atan2(way.x),
                Some(_) => yaw,
            };
            let covariance = layout.pose_block(&(course.errors[k] + course.spreads[k]));
            Waypoint { time: k as f64 * course.step, pose: Pose { yaw: wrap(yaw), ..pose }, covariance }
        };
        (0..course.states.len()).map(waypoint).collect()
    }
}
