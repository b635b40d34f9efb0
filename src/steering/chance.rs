//! Covariance steering through a row of nodes that each bound the spread in one direction.
//!
//! A node's bound nᵀ Σ n ≤ F has a multiplier λ ≥ 0. For given multipliers the best gains are those of LQR whose cost to
//! go gains λ n nᵀ at each node, and passes back over the edges before it. So the spread shrinks in time for the node.
//! Dual ascent finds the multipliers, and stops short of a bound that the robot's limits do not let it meet.

use std::ops::Range;

use super::lqr::{Stage, propagate, sweep};
use super::regulator::{Feedback, Regulator};
use crate::belief::small::times;
use crate::belief::{Matrix, Vector};

/// The steps of dual ascent on one group of nodes.
const MAX_ASCENTS: usize = 7;
/// A variance falls with about this root of a node's weight, or more slowly. So an ascent does not overshoot.
const ASCENT_POWER: i32 = 4;
/// The most that one ascent multiplies a weight by.
const MAX_GROWTH: f64 = 12.0;
/// A bound is met, and a limit is kept, within this multiple.
const TOLERANCE: f64 = 1.05;

/// A bound on the spread at one state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NodeBound<const N: usize> {
    pub(crate) step: usize,
    /// n.
    pub(crate) normal: Vector<N>,
    /// F.
    pub(crate) variance: f64,
    /// λ, once it is solved. Zero where the bound is not active.
    pub(crate) multiplier: f64,
}

/// What limits the feedback, and how far it reaches.
pub(crate) struct Authority<'a, const N: usize, const U: usize> {
    /// The share of its limits that the feedback takes at a step, under a gain and a spread.
    pub(crate) load: &'a dyn Fn(usize, &Matrix<U, N>, &Matrix<N>) -> f64,
    /// A multiplier that about doubles the weight which plain LQR has on a node's direction.
    pub(crate) unit: f64,
    /// The steps in which the feedback forgets a spread. A node changes no gain that lies further before it.
    pub(crate) memory: usize,
}

impl<const N: usize> NodeBound<N> {
    /// The multiple of the bound that a spread has.
    fn excess(&self, spread: &Matrix<N>) -> f64 {
        self.normal.dot(&times(spread, &self.normal)) / self.variance
    }
}

impl<const N: usize, const U: usize> Regulator<N, U> {
    /// The cheapest feedback that meets the bounds, as far as the limits allow. The nodes are in the order of time.
    pub(crate) fn steer_through(
        &self,
        additions: &[Matrix<N>],
        nodes: &mut [NodeBound<N>],
        authority: &Authority<N, U>,
    ) -> Feedback<N, U> {
        let plain = self.with_multiplier(additions, &Matrix::zeros());
        let mut stages = None;
        for group in nodes.chunk_by_mut(|node, next| next.step - node.step <= authority.memory) {
            if group.iter().any(|node| node.excess(&plain.spreads[node.step]) > TOLERANCE) {
                let span = group[0].step.saturating_sub(authority.memory)..group[group.len() - 1].step;
                let mut additions = additions[span.start..=span.end].to_vec();
                additions[0] = plain.spreads[span.start];
                let steered = self.ascend(span.clone(), &additions, group, authority);
                stages.get_or_insert_with(|| self.stages.clone())[span].copy_from_slice(&steered);
            }
        }
        let Some(stages) = stages else { return plain };
        let (spreads, cost) = propagate(&stages, &self.weights, additions);
        Feedback { gains: stages.iter().map(|stage| stage.gain).collect(), spreads, cost, ..plain }
    }

    /// Solves the multipliers of the nodes in a span of steps, and returns its stages.
    fn ascend(
        &self,
        span: Range<usize>,
        additions: &[Matrix<N>],
        nodes: &mut [NodeBound<N>],
        authority: &Authority<N, U>,
    ) -> Vec<Stage<N, U>> {
        let beyond = &self.steps[span.end..self.steps.len().min(span.end + authority.memory)];
        let (_, terminal) = sweep(beyond, &self.weights, &self.terminal);
        let mut stages = self.stages[span.clone()].to_vec();
        for _ in 0..MAX_ASCENTS {
            let (spreads, _) = propagate(&stages, &self.weights, additions);
            let load = |(k, stage): (usize, &Stage<N, U>)| (authority.load)(span.start + k, &stage.gain, &spreads[k]);
            let loads = Vec::from_iter(stages.iter().enumerate().map(load));
            let mut is_settled = true;
            for node in nodes.iter_mut() {
                let at = node.step - span.start;
                let load = loads[at.saturating_sub(authority.memory / 3)..at].iter().copied().fold(0.0, f64::max);
                // A load grows with at most the square root of the weight.
                let growth = node.excess(&spreads[at]).powi(ASCENT_POWER).min(load.powi(-2));
                let weight = authority.unit + node.multiplier;
                let next = (weight * growth.clamp(MAX_GROWTH.recip(), MAX_GROWTH)).max(authority.unit);
                is_settled &= (next / weight).max(weight / next) <= TOLERANCE.powi(2);
                node.multiplier = next - authority.unit;
            }
            stages = self.stages_under(span.clone(), terminal, nodes);
            if is_settled {
                break;
            }
        }
        stages
    }

    fn stages_under(&self, span: Range<usize>, mut cost_to_go: Matrix<N>, nodes: &[NodeBound<N>]) -> Vec<Stage<N, U>> {
        let mut stages = self.stages[span.clone()].to_vec();
        let mut end = span.end;
        for (index, node) in nodes.iter().enumerate().rev() {
            cost_to_go += node.normal * node.normal.transpose() * node.multiplier;
            let begin = index.checked_sub(1).map_or(span.start, |before| nodes[before].step);
            let edge;
            (edge, cost_to_go) = sweep(&self.steps[begin..end], &self.weights, &cost_to_go);
            stages[begin - span.start..end - span.start].copy_from_slice(&edge);
            end = begin;
        }
        stages
    }
}
