//! The collision probability by sampling the linearised closed loop, as the paper does.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::filter::{Filtered, Nominal};
use super::{Connector, Covariances};
use crate::belief::small::{congruent, times};
use crate::belief::{Matrix, Vector, square_root};
use crate::world::Scene;

/// The steps of one nominal trajectory, ready to sample.
pub(super) struct SampledEdge<const N: usize> {
    first: Vector<3>,
    steps: Vec<SampledStep<N>>,
}

struct SampledStep<const N: usize> {
    open_loop: Matrix<N>,
    closed_loop: Matrix<N>,
    kept: Matrix<N>,
    /// The standard deviations of the motion noise.
    drift: Vector<N>,
    /// A square root of the covariance that the measurement's noise adds to the error.
    measurement_noise: Matrix<N>,
    configuration: Vector<3>,
}

impl<const N: usize> SampledEdge<N> {
    pub(super) fn new<const U: usize>(nominal: &Nominal<N, U>, filtered: &Filtered<N>, gains: &[Matrix<U, N>]) -> Self {
        let step = |(k, closed_loop): (usize, Matrix<N>)| {
            let (error, kept) = (filtered.errors[k + 1], filtered.kept[k]);
            let measurement_noise = square_root(&(error - congruent(&kept, &(error + filtered.additions[k + 1]))));
            let noise = error + filtered.additions[k + 1] - congruent(&nominal.steps[k].a, &filtered.errors[k]);
            SampledStep {
                open_loop: nominal.steps[k].a,
                closed_loop,
                kept,
                drift: noise.diagonal().map(|variance| variance.max(0.0).sqrt()),
                measurement_noise,
                configuration: nominal.points[k + 1].configuration,
            }
        };
        let closed_loops = Nominal::close_loops(&nominal.steps, gains.iter());
        Self { first: nominal.points[0].configuration, steps: closed_loops.into_iter().enumerate().map(step).collect() }
    }
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The share of runs that touch an obstacle. With `starts_free`, those that do so at the start are left out.
    pub(super) fn sampled_risk(
        &self,
        scene: &Scene,
        sampled_edges: &[SampledEdge<N>],
        start: &Covariances<N>,
        starts_free: bool,
        draws: u32,
    ) -> f64 {
        let steps = || sampled_edges.iter().flat_map(|edge| &edge.steps);
        // The path seeds its own runs, so the result does not depend on the thread or the order.
        let path: Vec<u8> =
            steps().flat_map(|step| step.configuration.data.0[0]).flat_map(|at| (at as f32).to_le_bytes()).collect();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(xxh3_64_with_seed(&path, self.robot.settings.seed));
        let mut draw = || Vector::<N>::from_fn(|_, _| random.sample(StandardNormal));
        let (spread_root, error_root) = (square_root(&start.spread), square_root(&start.error));
        let layout = &self.robot.layout;

        let offset = |state: Vector<N>| scene.configuration(&layout.pose(&state));
        let (mut runs, mut collisions) = (0, 0);
        for _ in 0..draws {
            if scene.is_overdue() {
                return 1.0;
            }
            let (mut estimate, mut error) = (times(&spread_root, &draw()), times(&error_root, &draw()));
            let mut configuration = sampled_edges[0].first + offset(estimate + error);
            let starts_inside = scene.body_gap(&configuration) <= 0.0;
            if starts_inside && starts_free {
                continue;
            }
            let collides = |step: &SampledStep<N>| {
                let unseen = times(&step.open_loop, &error) + step.drift.component_mul(&draw());
                error = times(&step.kept, &unseen) + times(&step.measurement_noise, &draw());
                estimate = times(&step.closed_loop, &estimate) + unseen - error;
                let before = std::mem::replace(&mut configuration, step.configuration + offset(estimate + error));
                !scene.is_sweep_clear(&before, &configuration)
            };
            runs += 1;
            collisions += u32::from(starts_inside || steps().any(collides));
        }
        if runs == 0 { 1.0 } else { f64::from(collisions) / f64::from(runs) }
    }
}
