//! The controllers of SLQG-FIRM, the paper's baseline: LQG tracking to a node at rest, then stationary LQG there
//! until the covariance has settled.

use super::assemble::PlanBuilder;
use super::filter::{Availability, Nominal};
use super::{Connector, Leg};
use crate::belief::{Matrix, Vector};
use crate::roadmap::{Goal, Plan};
use crate::steering::{Linear, riccati};
use crate::world::Scene;

/// Steps after which stationary LQG counts as settled for good.
const FOREVER: usize = 300;

/// A covariance has settled when it differs from the stationary one by less than this share of that one's norm.
const SETTLED: f64 = 0.05;

impl<const N: usize, const U: usize> Connector<N, U> {
    pub(super) fn track_and_wait(&self, scene: &Scene, legs: &[Leg], goal: Goal) -> Option<(Plan, f64)> {
        let (mut builder, mut waited) = (None, 0);
        for leg in legs {
            let moving = self.nominal(scene, leg.from, leg.to, &leg.trajectory.inputs);
            let node = self.state_at(leg.to);
            let (a, b) = self.robot.model.jacobians(&node, &self.robot.model.trim(), self.dt);
            let stationary = riccati(&[Linear { a, b }; FOREVER], &self.weights, &Matrix::zeros()).1;
            let standing = |state: Vector<N>, steps: usize| {
                self.nominal_of(scene, vec![state; steps + 1], vec![self.robot.model.trim(); steps], &stationary)
            };
            let start = self.bounds_at(scene, &moving, 0, leg.from, 0)?;
            let builder = builder.get_or_insert_with(|| PlanBuilder::new(self, scene, start, false));
            self.regulate(scene, builder, &self.nominal_of(scene, moving.states, moving.inputs, &stationary))?;
            builder.cost.mean += leg.trajectory.mean_cost;

            let long = standing(node, FOREVER);
            let filtered = self.filter_along(scene, &long, &builder.belief, Availability::Likely, &mut |_| ())?;
            let spreads = long.regulator.with_multiplier(&filtered.additions, &Matrix::zeros()).spreads;
            let is_near = |all: &[Matrix<N>], k: usize| (all[k] - all[FOREVER]).norm() <= SETTLED * all[FOREVER].norm();
            let steps = (0..FOREVER).find(|&k| is_near(&filtered.errors, k) && is_near(&spreads, k))?;
            if steps > 0 {
                self.regulate(scene, builder, &standing(node, steps))?;
                waited += steps;
            }
        }
        Some((builder?.finish(legs, goal, None)?.plan, waited as f64 * self.dt))
    }

    fn regulate(&self, scene: &Scene, builder: &mut PlanBuilder<N, U>, nominal: &Nominal<N, U>) -> Option<()> {
        let filtered = self.filter_along(scene, nominal, &builder.belief, Availability::Likely, &mut |_| ())?;
        let feedback = nominal.regulator.with_multiplier(&filtered.additions, &Matrix::zeros());
        builder.cost.covariance += feedback.cost;
        builder.extend(nominal, &filtered, &feedback, false)
    }
}
