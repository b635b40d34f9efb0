//! Turns a path of edges into a plan, with the covariances that the robot will really have along it.

use std::sync::Arc;

use super::evaluator::Evaluator;
use super::filter::{Availability, Filtered, Nominal};
use super::sampling::SampledEdge;
use super::{Connector, Covariances, Trajectory};
use crate::belief::{Matrix, Pose, fits_within, wrap};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::tuning::edges::{MIN_INFORMATION, NODE_MARGIN};
use crate::roadmap::tuning::risk::{DEPARTURE_LENGTH, NO_HAZARD, SENSED_ROOM};
use crate::roadmap::{Cost, Goal, Plan, Policy, Waypoint, probability};
use crate::steering::Feedback;
use crate::world::Scene;

/// One edge of a path.
pub(crate) struct Leg<'a> {
    pub(crate) from: &'a Place,
    pub(crate) to: &'a Place,
    pub(crate) trajectory: &'a Trajectory,
    /// The level that the edge ends on.
    pub(crate) level: usize,
}

/// A plan, and where its risk lies.
pub(crate) struct EvaluatedPlan {
    pub(crate) plan: Plan,
    /// Of each leg.
    pub(crate) risks: Vec<f64>,
    /// The least speed on each leg, as a share of the cruising speed.
    pub(crate) slowest: Vec<f32>,
    /// Of the first half metre.
    pub(crate) departure: f64,
}

/// A plan as it grows, edge by edge.
pub(super) struct PlanBuilder<'a, const N: usize, const U: usize> {
    connector: &'a Connector<N, U>,
    scene: &'a Scene,
    policy: Policy<N, U>,
    evaluator: Evaluator<'a, N, U>,
    sampled_edges: Vec<SampledEdge<N>>,
    starts_free: bool,
    is_observed: Vec<bool>,
    slowest: Vec<f32>,
    pub(super) cost: Cost,
    /// At the end so far.
    pub(super) belief: Covariances<N>,
}

impl<'a, const N: usize, const U: usize> PlanBuilder<'a, N, U> {
    pub(super) fn new(
        connector: &'a Connector<N, U>,
        scene: &'a Scene,
        belief: Covariances<N>,
        starts_free: bool,
    ) -> Self {
        let policy = Policy { step: connector.dt, nodes: vec![0], ..Policy::default() };
        let evaluator = Evaluator::new(connector, scene, belief, starts_free, false);
        Self {
            connector,
            scene,
            policy,
            evaluator,
            sampled_edges: Vec::new(),
            starts_free,
            is_observed: Vec::new(),
            slowest: Vec::new(),
            cost: Cost::default(),
            belief,
        }
    }

    pub(super) fn extend(
        &mut self,
        nominal: &Nominal<N, U>,
        filtered: &Filtered<N>,
        feedback: &Feedback<N, U>,
        ends: bool,
    ) -> Option<()> {
        self.evaluator.along(nominal, &feedback.gains, Some(filtered), ends)?;
        if self.connector.robot.settings.roadmap.risk_runs > 0 {
            self.sampled_edges.push(SampledEdge::new(nominal, filtered, &feedback.gains));
        }
        // A node's state is the last of one edge and the first of the next, and counts once.
        let (policy, end) = (&mut self.policy, nominal.steps.len());
        let kept = policy.inputs.len();
        policy.states.splice(kept.., nominal.states.iter().copied());
        policy.errors.splice(kept.., filtered.errors.iter().copied());
        policy.spreads.splice(kept.., feedback.spreads.iter().copied());
        policy.inputs.extend(&nominal.inputs);
        policy.gains.extend(&feedback.gains);
        policy.nodes.push(policy.inputs.len());
        self.belief = Covariances { error: filtered.errors[end], spread: feedback.spreads[end] };
        Some(())
    }

    /// The sum of the hazards so far.
    pub(super) fn hazard(&self) -> Option<f64> {
        self.evaluator.hazards().last().copied()
    }

    /// `sensed` holds the obstacles that the scans show, if there are any.
    pub(super) fn finish(self, legs: &[Leg], goal: Goal, sensed: Option<&Scene>) -> Option<EvaluatedPlan> {
        let Self { connector, mut policy, evaluator, .. } = self;
        let (mut hazards, mut sensed_risk) = (evaluator.hazards(), 0.0);
        if let Some(sensed) = sensed {
            let sums = connector.sensed_hazards(sensed, &policy)?;
            hazards.iter_mut().zip(&sums).for_each(|(sum, more)| *sum += more);
            sensed_risk = probability(*sums.last()?);
        }
        let weights = &connector.robot.settings.cost;
        let start = Covariances { error: policy.errors[0], spread: policy.spreads[0] };
        let risk = match self.sampled_edges.is_empty() {
            true => probability(*hazards.last()?),
            false => connector
                .sampled_risk(
                    self.scene,
                    &self.sampled_edges,
                    &start,
                    self.starts_free,
                    connector.robot.settings.roadmap.risk_runs,
                )
                .max(sensed_risk),
        };
        if !self.sampled_edges.is_empty() && self.scene.is_overdue() {
            return None;
        }
        let waypoints = connector.waypoints(&policy, legs[0].from.pose.yaw, goal.yaw);
        let (mut length, mut departed) = (0.0, 0);
        for pair in waypoints.windows(2) {
            departed += usize::from(length < DEPARTURE_LENGTH);
            length += (pair[1].pose.position() - pair[0].pose.position()).norm();
        }
        let duration = policy.inputs.len() as f64 * policy.step;
        let mut cost = Cost { collision: weights.collision * risk, time: weights.time * duration, ..self.cost };
        cost.total = cost.mean + cost.covariance + cost.collision + cost.time;
        let places = std::iter::once(legs[0].from).chain(legs.iter().map(|leg| leg.to));
        let gap = |scene: &Scene, waypoint: &Waypoint| scene.gap_at(&waypoint.pose);
        let sensed_gaps =
            sensed.map_or_else(Vec::new, |scene| waypoints.iter().map(|waypoint| gap(scene, waypoint)).collect());
        if legs.iter().all(|leg| leg.to.own().is_none()) {
            let is_wide = |k: usize| sensed_gaps.get(k).is_none_or(|gap| *gap > SENSED_ROOM);
            let has_room = |(k, sums): (usize, &[f64])| sums[1] - sums[0] < NO_HAZARD * policy.step && is_wide(k);
            policy.has_room = hazards.windows(2).enumerate().map(has_room).collect();
        }
        Some(EvaluatedPlan {
            risks: policy.nodes.windows(2).map(|ends| hazards[ends[1]] - hazards[ends[0]]).collect(),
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
                policy: Arc::new(policy),
            },
        })
    }
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// Steers a belief along the legs: this one, or else that of their first place.
    pub(super) fn steer_along<'a>(
        &'a self,
        scene: &'a Scene,
        legs: &[Leg],
        belief: Option<Covariances<N>>,
    ) -> Option<PlanBuilder<'a, N, U>> {
        let mut builder = None;
        for (index, leg) in legs.iter().enumerate() {
            if scene.is_overdue() {
                return None;
            }
            let nominal = self.nominal(scene, leg.from, leg.to, &leg.trajectory.inputs);
            let builder = match &mut builder {
                Some(builder) => builder,
                None => {
                    let start = belief.or_else(|| self.bounds_at(scene, &nominal, 0, leg.from, 0))?;
                    let mut first = PlanBuilder::new(self, scene, start, matches!(leg.from.bounds, Bounds::Start(_)));
                    first.policy.reserve(legs.iter().map(|leg| leg.trajectory.inputs.len() / U).sum());
                    builder.insert(first)
                }
            };
            let note = &mut |information: &Matrix<N>| {
                builder.is_observed.push(self.robot.layout.position_block(information).trace() > MIN_INFORMATION);
            };
            let filtered = self.filter_along(scene, &nominal, &builder.belief, Availability::Likely, note)?;
            let feedback = self.feedback_on(scene, &nominal, &filtered, leg)?;
            builder.cost.mean += leg.trajectory.mean_cost;
            builder.cost.covariance += feedback.cost;
            builder.slowest.push(self.slowest(&nominal, [leg.from, leg.to]));
            builder.extend(&nominal, &filtered, &feedback, index + 1 == legs.len())?;
        }
        builder
    }

    /// Between a user's nodes, the edge's own controller and cost. Elsewhere the real belief is steered into the
    /// edge's last node, which takes less effort than steering the first node's bound there.
    fn feedback_on(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        real: &Filtered<N>,
        leg: &Leg,
    ) -> Option<Feedback<N, U>> {
        if leg.from.own().and(leg.to.own()).is_none() {
            return self.steer_to(scene, nominal, real, leg.to, leg.level).ok().map(|(_, feedback)| feedback);
        }
        let start = self.bounds_at(scene, nominal, 0, leg.from, 0)?;
        let bounded = self.filter_along(scene, nominal, &start, Availability::Sure(f64::INFINITY), &mut |_| ())?;
        let (_, edge) = self.steer_to(scene, nominal, &bounded, leg.to, 0).ok()?;
        let (feedback, end) =
            (nominal.regulator.with_multiplier(&real.additions, &edge.multiplier), nominal.steps.len());
        let bounds = self.bounds_at(scene, nominal, end, leg.to, 0)?;
        let total = real.errors[end] + feedback.spreads[end];
        fits_within(&total, &((bounds.error + bounds.spread) * NODE_MARGIN))
            .then_some(Feedback { cost: edge.cost, ..feedback })
    }

    /// A robot without a heading is shown facing the way that it moves, and at last the goal's heading.
    fn waypoints(&self, policy: &Policy<N, U>, mut yaw: f64, last_yaw: Option<f64>) -> Vec<Waypoint> {
        let layout = &self.robot.layout;
        let waypoint = |k: usize| {
            let pose = layout.pose(&policy.states[k]);
            yaw = match policy.states.get(k + 1).map(|next| layout.position(next) - pose.position()) {
                None => last_yaw.unwrap_or(if layout.has_heading() { pose.yaw } else { yaw }),
                Some(_) if layout.has_heading() => pose.yaw,
                Some(way) if k > 0 && way.xy().norm() > 1e-6 => way.y.atan2(way.x),
                Some(_) => yaw,
            };
            let covariance = layout.pose_block(&(policy.errors[k] + policy.spreads[k]));
            Waypoint { time: k as f64 * policy.step, pose: Pose { yaw: wrap(yaw), ..pose }, covariance }
        };
        (0..policy.states.len()).map(waypoint).collect()
    }
}
