//! Turns a path of edges into a plan, with the covariances that the robot will really have along it.

use std::sync::Arc;

use super::evaluator::Evaluator;
use super::filter::{Availability, Filtered, Nominal};
use super::sampling::SampledEdge;
use super::{Connector, Covariances, Trajectory, unpacked_inputs};
use crate::belief::{Matrix, Pose, Vector, fits_within, wrap};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::tuning::edges::{MIN_INFORMATION, NODE_MARGIN};
use crate::roadmap::tuning::risk::DEPARTURE_LENGTH;
use crate::roadmap::tuning::steering::FEEDBACK_MEMORY;
use crate::roadmap::{ActiveBound, Cost, Goal, Plan, Policy, Waypoint, probability};
use crate::steering::{Feedback, NodeBound};
use crate::world::Scene;

/// One piece of a plan's mean.
pub(crate) struct Leg<'a> {
    pub(crate) from: &'a Place,
    pub(crate) to: &'a Place,
    pub(crate) trajectory: &'a Trajectory,
}

/// A plan, and the collision probability of its first half metre.
pub(crate) struct EvaluatedPlan {
    pub(crate) plan: Plan,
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
    steered_edges: usize,
    bounds: Vec<ActiveBound>,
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
            steered_edges: 0,
            bounds: Vec::new(),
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

    /// Runs the filter along the next nominal trajectory.
    fn filter(&mut self, nominal: &Nominal<N, U>) -> Option<Filtered<N>> {
        let layout = &self.connector.robot.layout;
        let note = &mut |measured: &Matrix<N>| {
            self.is_observed.push(layout.position_block(measured).trace() > MIN_INFORMATION);
        };
        self.connector.filter_along(self.scene, nominal, &self.belief, Availability::Likely, note)
    }

    /// Puts a node at each active bound of the whole plan, and evenly spaced ones between.
    fn place_nodes(&mut self, active: &[NodeBound<N>]) {
        let Self { connector, policy, .. } = self;
        let mut steered = Vec::from_iter(active.iter().map(|node| node.step));
        steered.dedup();
        let stride = (FEEDBACK_MEMORY / policy.step).ceil() as usize;
        policy.nodes.extend((0..policy.inputs.len()).step_by(stride).chain(steered.iter().copied()));
        policy.nodes.sort_unstable();
        policy.nodes.dedup();
        self.steered_edges = steered.len();
        let shown = |node: &NodeBound<N>| {
            let variance = node.variance + node.normal.dot(&(policy.errors[node.step] * node.normal));
            let direction = connector.robot.layout.position(&node.normal);
            (direction != Vector::<3>::zeros())
                .then(|| ActiveBound { waypoint: node.step, sigma: direction * variance.sqrt() })
        };
        self.bounds = active.iter().filter_map(shown).collect();
    }

    /// `sensed` holds the obstacles that the scans show, if there are any.
    pub(super) fn finish(self, legs: &[Leg], goal: Goal, sensed: Option<&Scene>) -> Option<EvaluatedPlan> {
        let Self { connector, policy, evaluator, .. } = self;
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
        Some(EvaluatedPlan {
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
                edges: policy.nodes.len() - 1,
                steered_edges: self.steered_edges,
                vias: legs.iter().filter(|leg| leg.to.own().is_some()).map(|leg| leg.to.position()).collect(),
                bounds: self.bounds,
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
    /// Steers the start's belief along the legs, and evaluates the result. The tight places may take this `risk`.
    pub(super) fn steered(&self, scene: &Scene, legs: &[Leg], goal: Goal, risk: f64) -> Option<EvaluatedPlan> {
        let mapped = scene.with_overlay(None);
        let builder = match legs.iter().any(|leg| leg.from.own().or(leg.to.own()).is_some()) {
            true => self.steer_between_own_nodes(&mapped, legs)?,
            false => self.steer_whole(&mapped, scene, legs, &goal, risk)?,
        };
        builder.finish(legs, goal, scene.overlay_only().as_ref())
    }

    /// Steers the start's belief along all the legs at once, through nodes whose bounds follow from the clearance in
    /// the whole `scene`. The `mapped` one lacks the sensed obstacles.
    fn steer_whole<'a>(
        &'a self,
        mapped: &'a Scene,
        scene: &Scene,
        legs: &[Leg],
        goal: &Goal,
        risk: f64,
    ) -> Option<PlanBuilder<'a, N, U>> {
        let (from, to) = (legs.first()?.from, legs.last()?.to);
        let (mut states, mut inputs) = (Vec::new(), Vec::new());
        for leg in legs {
            let more = unpacked_inputs(&leg.trajectory.inputs);
            states.splice(inputs.len().., self.roll_out(self.state_at(leg.from), &more));
            inputs.extend(more);
        }
        let nominal = self.nominal_between(mapped, [from, to], states, inputs, &self.plan_weights);
        let mut builder = PlanBuilder::new(self, mapped, self.bounds_at(mapped, &nominal, 0, from, 0)?, true);
        let filtered = builder.filter(&nominal).filter(|_| !scene.is_overdue())?;
        let (feedback, active) = self.steer_by_clearance(scene, &nominal, &filtered, goal, risk);
        builder.cost.mean = legs.iter().map(|leg| leg.trajectory.mean_cost).sum();
        builder.cost.covariance = feedback.cost;
        builder.extend(&nominal, &filtered, &feedback, true)?;
        builder.place_nodes(&active);
        Some(builder)
    }

    /// Steers the first place's belief along the legs one by one, each into the bounds of its last node.
    fn steer_between_own_nodes<'a>(&'a self, scene: &'a Scene, legs: &[Leg]) -> Option<PlanBuilder<'a, N, U>> {
        let mut builder = None;
        for (index, leg) in legs.iter().enumerate() {
            if scene.is_overdue() {
                return None;
            }
            let nominal = self.nominal(scene, leg.from, leg.to, &leg.trajectory.inputs);
            let builder = match &mut builder {
                Some(builder) => builder,
                None => {
                    let start = self.bounds_at(scene, &nominal, 0, leg.from, 0)?;
                    builder.insert(PlanBuilder::new(self, scene, start, matches!(leg.from.bounds, Bounds::Start(_))))
                }
            };
            let filtered = builder.filter(&nominal)?;
            let feedback = self.feedback_on(scene, &nominal, &filtered, leg)?;
            builder.cost.mean += leg.trajectory.mean_cost;
            builder.cost.covariance += feedback.cost;
            builder.steered_edges += usize::from(feedback.multiplier != Matrix::<N>::zeros());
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
            return self.steer_to(scene, nominal, real, leg.to).ok().map(|(_, feedback)| feedback);
        }
        let start = self.bounds_at(scene, nominal, 0, leg.from, 0)?;
        let bounded = self.filter_along(scene, nominal, &start, Availability::Sure(f64::INFINITY), &mut |_| ())?;
        let (_, edge) = self.steer_to(scene, nominal, &bounded, leg.to).ok()?;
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
