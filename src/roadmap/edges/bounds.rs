//! Node bounds that follow from the map: the chance constraints of Okamoto, Goldshtein and Tsiotras, with the mean fixed.
//!
//! With the gap d along a normal n, the filter's error P̃ and a share δ of the risk, the estimate's spread must meet
//! nᵀ Σ n ≤ (d / Φ⁻¹(1 − δ))² − nᵀ P̃ n. Nodes stand where the way is tight, and at the goal, whose tolerance is its gap.

use super::Connector;
use super::filter::{Filtered, Nominal};
use crate::belief::small::{congruent, times};
use crate::belief::{Matrix, Vector, tail_sigmas, turned};
use crate::roadmap::Goal;
use crate::roadmap::tuning::steering::*;
use crate::steering::{Authority, Feedback, NodeBound};
use crate::world::Scene;

/// A direction in which the true pose must keep within a distance of the mean.
struct Clearance {
    step: usize,
    /// Over (x, y, z, yaw).
    normal: Vector<4>,
    gap: f64,
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The feedback along a whole plan whose tight places may together take this `risk`, and its active bounds.
    pub(super) fn steer_by_clearance(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        filtered: &Filtered<N>,
        goal: &Goal,
        risk: f64,
    ) -> (Feedback<N, U>, Vec<NodeBound<N>>) {
        let memory = (FEEDBACK_MEMORY / self.dt).ceil() as usize;
        let tight = self.tight_places(scene, nominal, filtered, tail_sigmas(risk) + 1.0);
        // Within the feedback's memory the same runs come near an obstacle, so such nodes take one share together.
        let shares = tight.chunk_by(|a, b| a.step / memory == b.step / memory).count().max(1);
        let sigmas = tail_sigmas(0.5 * risk / shares as f64);
        let mut nodes = Vec::from_iter(tight.iter().map(|place| self.bound_at(place, filtered, sigmas)));
        nodes.extend(self.tolerances(nominal, goal).map(|place| self.bound_at(&place, filtered, GOAL_SIGMAS)));

        let load = |k: usize, gain: &Matrix<U, N>, spread: &Matrix<N>| {
            self.feedback_load(&nominal.inputs[k], &nominal.steps[k].b, gain, spread)
        };
        let unit = self.robot.settings.cost.position * NODE_TIME;
        let feedback =
            nominal.regulator.steer_through(&filtered.additions, &mut nodes, &Authority { load: &load, unit, memory });
        nodes.retain(|node| node.multiplier > 0.0);
        (feedback, nodes)
    }

    /// Where an obstacle lies within so many standard deviations under plain LQG.
    fn tight_places(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        filtered: &Filtered<N>,
        sigmas: f64,
    ) -> Vec<Clearance> {
        let (layout, outer) = (&self.robot.layout, scene.footprint().outer());
        let stride = (NODE_TIME / self.dt).round().max(1.0) as usize;
        let mut places = Vec::new();
        for (step, point) in nominal.points.iter().enumerate().skip(stride).step_by(stride) {
            let total = layout.pose_block(&(filtered.errors[step] + filtered.spreads[step]));
            let gap = if scene.overlay().is_some() { scene.body_gap(&point.configuration) } else { point.gap };
            if gap > sigmas * total.diagonal().xyz().sum().sqrt() || point.pace == 0.0 {
                continue;
            }
            let [left, up] = point.across;
            // A polygon's corners swing out with its heading.
            let swings = if scene.footprint().is_polygon() { &[-0.7 * outer, 0.7 * outer][..] } else { &[0.0] };
            let sideways = swings.iter().map(|swing| (left, left.push(*swing)));
            for (direction, normal) in sideways.chain((scene.dimensions() == 3).then(|| (up, up.push(0.0)))) {
                let reach = sigmas * normal.dot(&(total * normal)).sqrt();
                let runs = [direction, -direction].map(|side| scene.free_run(&point.configuration, &side, reach));
                places.extend(runs.into_iter().flatten().reduce(f64::min).map(|gap| Clearance { step, normal, gap }));
            }
        }
        places
    }

    /// The goal's tolerances, along and across the last heading, in height and in heading.
    fn tolerances(&self, nominal: &Nominal<N, U>, goal: &Goal) -> impl Iterator<Item = Clearance> {
        let (layout, plan, step) = (self.robot.layout, &self.robot.settings.plan, nominal.steps.len());
        let (yaw, gaps) = (layout.pose(&nominal.states[step]).yaw, [plan.goal_tolerance, plan.yaw_tolerance]);
        let counts = [true, true, layout.flies(), layout.has_heading() && goal.yaw.is_some()];
        (0..4).filter(move |axis| counts[*axis]).map(move |axis| {
            let unit = Vector::<4>::ith(axis, 1.0);
            Clearance { step, normal: turned(&unit.xyz(), yaw).push(unit.w), gap: gaps[axis / 3] }
        })
    }

    fn bound_at(&self, place: &Clearance, filtered: &Filtered<N>, sigmas: f64) -> NodeBound<N> {
        let normal: Vector<N> = self.robot.layout.spread(&place.normal, &Vector::zeros());
        let error = normal.dot(&times(&filtered.errors[place.step], &normal));
        let variance = ((place.gap / sigmas).powi(2) - error).max(LEAST_SPREAD_SHARE * error);
        NodeBound { step: place.step, normal, variance, multiplier: 0.0 }
    }

    /// The larger share that feedback takes: of the range which the mean input leaves, or of the bandwidth which the
    /// base's delay allows.
    pub(super) fn feedback_load(
        &self,
        input: &Vector<U>,
        effect: &Matrix<N, U>,
        gain: &Matrix<U, N>,
        spread: &Matrix<N>,
    ) -> f64 {
        let (model, execution) = (&self.robot.model, &self.robot.settings.execution);
        let (range, variances) = (model.input_range(), congruent(gain, spread).diagonal());
        let spare = (range - (input - model.trim()).abs()).sup(&(range * LEAST_SPARE_INPUT));
        let by_range = FEEDBACK_SIGMAS * variances.map(|variance| variance.max(0.0).sqrt()).component_div(&spare).max();
        // −K B is the share of an input's effect that the next step's feedback takes back.
        let taken_back = -times(gain, effect).diagonal().min();
        let bandwidth = -(1.0 - taken_back).max(1e-3).ln() / self.dt;
        let phase = bandwidth * execution.latency.max(execution.period());
        // The input grows with about the third power of the bandwidth.
        by_range.max((phase / MAX_DELAY_PHASE).powi(3))
    }
}
