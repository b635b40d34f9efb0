//! The collision probability in closed form, as the first passage of a Gaussian process.
//!
//! At each step, probes find how many standard deviations β lie between the mean and an obstacle in each direction.
//! Most of the runs that are past that obstacle have collided before. An earlier probe with β₀ and the correlation ρ
//! has taken all those beyond β₀ / ρ, so this one adds only Q(β) − Q(β₀ / ρ), with Q the normal tail. That is exact
//! for a fixed offset from the path, and gives the known rate of crossings for noise along a wall. The earlier probes
//! that still matter are the barriers; each carries its covariance with the state through the filter and the feedback.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use multiversion::multiversion;

use super::Connector;
use super::departure::slip_hazard;
use super::filter::{Filtered, Nominal, PathPoint};
use crate::belief::small::{plus, times};
use crate::belief::{Matrix, Vector, tail};
use crate::roadmap::probability;
use crate::roadmap::tuning::risk::*;
use crate::steering::Feedback;
use crate::world::Scene;

/// Unit vectors that cover a line, a plane and space evenly.
static FANS: LazyLock<[Vec<Vector<3>>; 3]> = LazyLock::new(|| {
    let round = |angle: f64, z: f64| (Vector::<2>::new(angle.cos(), angle.sin()) * (1.0 - z * z).sqrt()).push(z);
    [
        vec![Vector::<3>::x(), -Vector::<3>::x()],
        (0..20).map(|index| round(TAU * f64::from(index) / 20.0, 0.0)).collect(),
        (0..80)
            .map(f64::from)
            .map(|index| round(index * PI * (3.0 - 5f64.sqrt()), (index + 0.5) / 40.0 - 1.0))
            .collect(),
    ]
});

/// One direction at one step.
#[derive(Clone, Copy)]
struct Probe {
    /// β.
    sigmas: f64,
    /// Its product with the configuration's offset is a standard normal variable.
    normal: Vector<3>,
    /// The likeliest offset for each unit of that variable.
    ray: Vector<3>,
}

/// An earlier probe, whose collisions later probes must not count again.
struct Barrier<const N: usize> {
    sigmas: f64,
    /// The covariances of its variable with the present estimate, and with the present error.
    with_estimate: Vector<N>,
    with_error: Vector<N>,
}

/// An obstacle beside the start.
struct Departure<const N: usize> {
    barrier: Barrier<N>,
    /// The unit direction towards it.
    direction: Vector<3>,
    /// The most that slip has added to the hazard.
    added: f64,
}

/// The risk so far along one or more nominal trajectories.
pub(super) struct Hazard<'a, const N: usize, const U: usize> {
    connector: &'a Connector<N, U>,
    scene: &'a Scene,
    /// Anything further than this from the mean counts as an obstacle, m.
    reach: f64,
    /// Whether the robot is known to touch nothing at the first state.
    starts_free: bool,
    /// The sum of the hazards up to each state.
    pub(super) sums: Vec<f64>,
    barriers: Vec<Barrier<N>>,
    departures: Vec<Departure<N>>,
    probes: Vec<Probe>,
}

impl<'a, const N: usize, const U: usize> Hazard<'a, N, U> {
    pub(super) fn new(connector: &'a Connector<N, U>, scene: &'a Scene, reach: f64, starts_free: bool) -> Self {
        Self {
            connector,
            scene,
            reach,
            starts_free,
            sums: Vec::with_capacity(64),
            barriers: Vec::new(),
            departures: Vec::new(),
            probes: Vec::new(),
        }
    }

    pub(super) fn probability(&self) -> f64 {
        probability(self.sums.last().copied().unwrap_or(0.0))
    }

    /// Goes on along a nominal trajectory. Where it `ends` the plan, obstacles ahead of its last state count too.
    pub(super) fn along(
        &mut self,
        nominal: &Nominal<N, U>,
        filtered: &Filtered<N>,
        feedback: &Feedback<N, U>,
        ends: bool,
    ) {
        sweep(self, nominal, filtered, feedback, ends);
    }

    /// Adds the hazard at one state, which the mean reaches from `before`.
    #[inline(always)]
    fn visit(&mut self, point: &PathPoint, before: &Vector<3>, error: &Matrix<N>, spread: &Matrix<N>, all_round: bool) {
        let layout = &self.connector.robot.layout;
        let (scene, footprint) = (self.scene, self.scene.footprint());
        // For a polygon, the third axis of a configuration is the heading's.
        let (third, scale) = if footprint.is_polygon() { (3, footprint.outer()) } else { (2, 1.0) };
        let axis = |index: usize| if index == 2 { (layout.pose[third], scale) } else { (layout.pose[index], 1.0) };
        let covariance = Matrix::<3>::from_fn(|row, column| {
            let ((row, row_scale), (column, column_scale)) = (axis(row), axis(column));
            row.zip(column).map_or(0.0, |at| (error[at] + spread[at]) * row_scale * column_scale)
        });
        let offset_of =
            |barrier: &Barrier<N>| scene.configuration(&layout.pose(&(barrier.with_estimate + barrier.with_error)));
        self.barriers.retain(|barrier| offset_of(barrier).norm_squared() > 0.02 * covariance.trace());
        self.probe(point, before, &covariance, all_round);

        let mut hazard = 0.0;
        self.departures.retain_mut(|Departure { barrier, direction, added }| {
            let sigma = direction.dot(&times(&covariance, direction)).sqrt();
            let rho = (direction.dot(&offset_of(barrier)) / sigma).min(1.0);
            let run = scene.free_run(&point.configuration, direction, HORIZON_SIGMAS * sigma);
            let Some(run) = run.filter(|_| rho > SAME_OBSTACLE) else { return false };
            let more = (slip_hazard(barrier.sigmas, run / sigma, rho) - *added).max(0.0);
            (hazard, *added) = (hazard + more, *added + more);
            true
        });
        for index in 0..self.probes.len() {
            let Probe { sigmas, normal, .. } = self.probes[index];
            let correlations = self.barriers.iter().map(|barrier| (normal.dot(&offset_of(barrier)), barrier.sigmas));
            let covers = correlations.enumerate().filter(|(_, (rho, _))| *rho > 0.0);
            let taken = covers.clone().map(|(_, (rho, sigmas))| sigmas / rho).fold(f64::INFINITY, f64::min);
            if taken <= sigmas + SAME_SIGMAS {
                continue;
            }
            let closest = covers.map(|(at, (rho, _))| (rho, at)).max_by(|a, b| a.0.total_cmp(&b.0));
            let (past, gone) = (tail(sigmas), if taken < 2.0 * HORIZON_SIGMAS { tail(taken) } else { 0.0 });
            // The first terms of ln((1 − gone) / (1 − past)).
            hazard += (past - gone) / (1.0 - 0.5 * (past + gone));
            let mut over_pose = Vector::<4>::new(normal.x, normal.y, 0.0, 0.0);
            over_pose[third] = normal.z * scale;
            let over_state = layout.spread::<N>(&over_pose, &Vector::zeros());
            let barrier =
                Barrier { sigmas, with_estimate: times(spread, &over_state), with_error: times(error, &over_state) };
            if self.starts_free && self.sums.is_empty() && sigmas < DEPARTURE_SIGMAS {
                let direction = normal.normalize();
                let run = scene.free_run(&point.configuration, &direction, HORIZON_SIGMAS / normal.norm());
                let at_start = |run: f64| Barrier { sigmas: run * normal.norm(), ..barrier };
                self.departures.extend(run.map(|run| Departure { barrier: at_start(run), direction, added: 0.0 }));
            }
            match closest {
                Some((rho, at)) if rho > SAME_OBSTACLE => self.barriers[at] = barrier,
                _ if self.barriers.len() < MAX_BARRIERS => self.barriers.push(barrier),
                _ => {
                    self.barriers.rotate_left(1);
                    self.barriers[MAX_BARRIERS - 1] = barrier;
                }
            }
        }
        let first = if self.starts_free { 0.0 } else { hazard };
        self.sums.push(self.sums.last().map_or(first, |sum| sum + hazard));
    }

    /// Finds the nearest obstacle in each distinct direction, nearest first.
    #[inline(always)]
    fn probe(&mut self, point: &PathPoint, before: &Vector<3>, covariance: &Matrix<3>, all_round: bool) {
        self.probes.clear();
        let (scene, farthest) = (self.scene, HORIZON_SIGMAS * covariance.trace().sqrt());
        let is_polygon = scene.footprint().is_polygon();
        let (dimensions, stride) =
            if is_polygon { (3, (point.configuration - before).norm()) } else { (scene.dimensions(), point.pace) };
        if farthest < (if is_polygon { 0.7 } else { 0.9 } * (point.gap - stride)).min(self.reach) {
            return;
        }
        let is_slow = point.pace < ALL_ROUND_SPEED * self.connector.profile.cruise * self.connector.dt;
        let (mut axes, count) = match all_round || is_slow {
            true => ([Vector::<3>::x(), Vector::<3>::y(), Vector::<3>::z()], dimensions),
            false if is_polygon => ([point.across[0], Vector::<3>::z(), Vector::zeros()], 2),
            false => ([point.across[0], point.across[1], Vector::zeros()], dimensions - 1),
        };
        // Gram and Schmidt make the axes' variables independent, each of unit variance.
        let mut rays = [Vector::<3>::zeros(); 3];
        for index in 0..count {
            for earlier in 0..index {
                axes[index] -= axes[earlier] * rays[earlier].dot(&axes[index]);
            }
            let ray = times(covariance, &axes[index]);
            let scale = ray.dot(&axes[index]).max(1e-24).sqrt().recip();
            (axes[index], rays[index]) = (axes[index] * scale, ray * scale);
        }
        // A step is sampled finely enough to find the tip of a thin wall.
        let pitch = (2.0 * scene.grain()).max(0.5 * scene.radius());
        let samples = if stride <= pitch { 1 } else { (stride / pitch).ceil().min(MAX_SAMPLES_PER_STEP) as u32 };
        for weights in &FANS[count - 1] {
            let ray = rays[0] * weights.x + rays[1] * weights.y + rays[2] * weights.z;
            let sigma = ray.norm();
            let (direction, horizon) = (ray / sigma, HORIZON_SIGMAS * sigma);
            let mut run = horizon.min(self.reach);
            for sample in 0..samples {
                let from =
                    point.configuration + (before - point.configuration) * (f64::from(sample) / f64::from(samples));
                run = scene.free_run(&from, &direction, run).unwrap_or(run);
            }
            if run < horizon {
                let normal = axes[0] * weights.x + axes[1] * weights.y + axes[2] * weights.z;
                self.probes.push(Probe { sigmas: run / sigma, normal, ray });
            }
        }
        if count > 1 {
            self.probes.sort_by(|a, b| a.sigmas.total_cmp(&b.sigmas));
            let mut distinct = 0;
            for index in 0..self.probes.len() {
                let probe = self.probes[index];
                if self.probes[..distinct].iter().all(|nearer| nearer.normal.dot(&probe.ray) < SAME_OBSTACLE) {
                    self.probes[distinct] = probe;
                    distinct += 1;
                }
            }
            self.probes.truncate(distinct);
        }
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn sweep<const N: usize, const U: usize>(
    hazard: &mut Hazard<'_, N, U>,
    nominal: &Nominal<N, U>,
    filtered: &Filtered<N>,
    feedback: &Feedback<N, U>,
    ends: bool,
) {
    let (points, spreads) = (&nominal.points, &feedback.spreads);
    if hazard.sums.is_empty() {
        hazard.visit(&points[0], &points[0].configuration, &filtered.errors[0], &spreads[0], hazard.starts_free);
    }
    for (k, step) in nominal.steps.iter().enumerate() {
        for barrier in hazard.barriers.iter_mut().chain(hazard.departures.iter_mut().map(|it| &mut it.barrier)) {
            let (unseen, input) =
                (times(&step.a, &barrier.with_error), times(&feedback.gains[k], &barrier.with_estimate));
            barrier.with_error = times(&filtered.kept[k], &unseen);
            let steered = plus(&times(&step.a, &barrier.with_estimate), 1.0, &times(&step.b, &input));
            barrier.with_estimate = plus(&steered, 1.0, &plus(&unseen, -1.0, &barrier.with_error));
        }
        let is_last = ends && k + 1 == nominal.steps.len();
        hazard.visit(&points[k + 1], &points[k].configuration, &filtered.errors[k + 1], &spreads[k + 1], is_last);
    }
}
