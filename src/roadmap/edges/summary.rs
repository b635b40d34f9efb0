//! Sums a motion up for the search, which must judge it for any covariance in a fraction of a microsecond.

use std::f64::consts::TAU;

use super::filter::{Availability, Nominal, PathPoint};
use super::motion::{Bottleneck, MAX_SIDES, MotionSummary, Transfer, packed, packed_symmetric, rounded};
use super::{Connector, Covariances};
use crate::belief::Matrix;
use crate::belief::small::{times, transposed};
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::edges::{AS_NARROW, RUN_UP_SPACINGS};
use crate::world::Scene;

impl<const N: usize, const U: usize> Connector<N, U> {
    pub(super) fn summary(&self, scene: &Scene, nominal: &Nominal<N, U>, ends: [&Place; 2]) -> Option<MotionSummary> {
        Some(MotionSummary {
            transfer: self.transfer(scene, nominal)?,
            bottlenecks: self.bottlenecks(scene, nominal),
            slowest: self.slowest(nominal, ends),
            is_clear: ends.iter().all(|end| end.own().is_none()) || self.is_clear(scene, &nominal.states),
        })
    }

    fn slowest(&self, nominal: &Nominal<N, U>, ends: [&Place; 2]) -> f32 {
        let (cruise, run_up) = (self.profile.cruise, RUN_UP_SPACINGS * self.profile.spacing());
        let slow_ends = ends.map(|end| (end.speed() < 0.99 * cruise).then(|| end.position()));
        let counts = |point: &&PathPoint| slow_ends.iter().flatten().all(|end| (point.position - end).norm() > run_up);
        let shares = nominal.points.iter().filter(counts).map(|point| point.pace / (cruise * self.dt));
        rounded(shares.fold(1.0, f64::min), 7)
    }

    /// Filters from a start that is known exactly, and follows what a start that is not would add.
    fn transfer(&self, scene: &Scene, nominal: &Nominal<N, U>) -> Option<Transfer> {
        let exact = Covariances { error: Matrix::zeros(), spread: Matrix::zeros() };
        let mut informations = Vec::with_capacity(nominal.steps.len());
        let filtered =
            self.filter_along(scene, nominal, &exact, Availability::Sure(self.profile.reach()), &mut |measured| {
                informations.push(*measured)
            })?;
        let [mut error_map, mut spread_map, mut revealed_map] = [Matrix::<N>::identity(); 3];
        let (mut information, mut has_fix) = (Matrix::<N>::zeros(), false);
        for (k, (step, measured)) in nominal.steps.iter().zip(&informations).enumerate() {
            let predicted = times(&step.a, &error_map);
            error_map = times(&filtered.kept[k], &predicted);
            information += times(&transposed(&predicted), &times(measured, &error_map));
            spread_map = times(&nominal.closed_loops[k], &spread_map);
            revealed_map = times(if has_fix { &nominal.closed_loops[k] } else { &step.a }, &revealed_map);
            has_fix |= self.robot.layout.position_block(measured).trace() > 0.0;
        }
        let over_pose = |matrix: &Matrix<N>| packed(&self.robot.layout.pose_block(matrix));
        let symmetric = |matrix: &Matrix<N>| packed_symmetric(&self.robot.layout.pose_block(matrix));
        Some(Transfer {
            information: symmetric(&information),
            error_map: over_pose(&error_map),
            added_error: symmetric(filtered.errors.last()?),
            spread_map: over_pose(&spread_map),
            revealed_map: over_pose(&revealed_map),
            added_spread: symmetric(filtered.spreads.last()?),
        })
    }

    fn bottlenecks(&self, scene: &Scene, nominal: &Nominal<N, U>) -> Box<[Bottleneck]> {
        let sides = if scene.dimensions() == 3 { MAX_SIDES } else { 2 };
        let bottleneck = |side: usize| {
            let (sin, cos) = (TAU * side as f64 / sides as f64).sin_cos();
            let direction = |k: usize| nominal.points[k].across[0] * cos + nominal.points[k].across[1] * sin;
            let mut limit = self.profile.reach();
            let mut runs = Vec::new();
            for (k, point) in nominal.points.iter().enumerate() {
                if let Some(run) = scene.free_run(&point.configuration, &direction(k), limit) {
                    limit = limit.min(AS_NARROW * run);
                    runs.push((run, k));
                }
            }
            let &(run, k) = runs.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some(Bottleneck {
                side: side as u8,
                direction: direction(k).map(|entry| rounded(entry, 7)).into(),
                run: rounded(run, 7),
                share: rounded(k as f64 / nominal.steps.len() as f64, 7),
                dwell: rounded(runs.iter().filter(|other| other.0 <= limit).count() as f64 * self.dt, 7),
            })
        };
        (0..sides).filter_map(bottleneck).collect()
    }
}
