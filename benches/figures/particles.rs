//! A baseline for scan matching: Monte Carlo localisation on a likelihood field, as in AMCL.

use std::f32::consts::TAU;

use csbrm::{Grid, Pose, Scan, Vector, World};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

const PARTICLES: usize = 2000;
const BEAMS: usize = 60;
/// Of a beam's end, m.
const SIGMA: f64 = 0.1;
/// The likelihood of a beam that ends far from any obstacle, beside 1 for a hit.
const STRAY: f64 = 0.05;
/// Beams are not independent, so their log-likelihoods count by this share.
const TEMPER: f32 = 0.25;
/// The slip in one second of motion, in m and in rad.
const SLIP: f32 = 0.07;

/// It works in single precision and in cells, with a table of log-likelihoods, and does not allocate per particle.
pub(crate) struct ParticleFilter {
    grid: Grid,
    log_likelihoods: Vec<f32>,
    particles: Vec<[f32; 3]>,
    random: Xoshiro256PlusPlus,
}

impl ParticleFilter {
    /// For a grid that is not turned.
    pub(crate) fn new(grid: &Grid, start: &Pose) -> Self {
        let mut settings = csbrm::Settings::default().world;
        settings.allow_unknown = true;
        let (world, [x, y, _], cell) =
            (World::new(Some(grid.clone()), Vec::new(), &settings).unwrap(), grid.origin(), grid.resolution());
        let log_likelihood = |index: usize| {
            let [column, row] = [index % grid.width(), index / grid.width()].map(|cells| (cells as f64 + 0.5) * cell);
            let distance = world.clearance(&Vector::<3>::new(x + column, y + row, 0.0));
            let distance = if distance > 0.0 { distance + 0.5 * cell } else { 0.0 };
            ((-0.5 * (distance / SIGMA).powi(2)).exp() + STRAY).ln() as f32
        };
        Self {
            log_likelihoods: (0..grid.cells().len()).map(log_likelihood).collect(),
            particles: vec![
                [(start.x - x) / cell, (start.y - y) / cell, start.yaw].map(|value| value as f32);
                PARTICLES
            ],
            random: Xoshiro256PlusPlus::seed_from_u64(1),
            grid: grid.clone(),
        }
    }

    /// Moves by the odometry's `step` over so many seconds, weighs by the scan, resamples, and returns the mean.
    pub(crate) fn update(&mut self, step: &Pose, seconds: f64, scan: &Scan) -> [f64; 2] {
        let (cell, width, height) = (self.grid.resolution() as f32, self.grid.width(), self.grid.height());
        let beams =
            (0..BEAMS).map(|beam| beam * scan.ranges.len() / BEAMS).filter(|&beam| scan.ranges[beam].is_finite());
        let end = |beam: usize| {
            let (sin, cos) = ((scan.mount.yaw + scan.angle_min + beam as f64 * scan.angle_increment) as f32).sin_cos();
            [scan.mount.x as f32 + cos * scan.ranges[beam], scan.mount.y as f32 + sin * scan.ranges[beam]]
                .map(|at| at / cell)
        };
        let (ends, slip, stray) = (Vec::from_iter(beams.map(end)), SLIP * (seconds as f32).sqrt(), STRAY.ln() as f32);
        let mut weights = Vec::with_capacity(PARTICLES);
        for [x, y, yaw] in &mut self.particles {
            let [ahead, left, turn] = [step.x, step.y, step.yaw]
                .map(|mean| mean as f32 + slip * self.random.sample::<f32, _>(StandardNormal));
            let (sin, cos) = yaw.sin_cos();
            (*x, *y, *yaw) =
                (*x + (cos * ahead - sin * left) / cell, *y + (sin * ahead + cos * left) / cell, (*yaw + turn) % TAU);
            let (sin, cos) = yaw.sin_cos();
            let look_up = |[u, v]: &[f32; 2]| {
                let [column, row] = [*x + cos * u - sin * v, *y + sin * u + cos * v].map(|at| at as i32 as usize);
                if column < width && row < height { self.log_likelihoods[row * width + column] } else { stray }
            };
            weights.push(TEMPER * ends.iter().map(look_up).sum::<f32>());
        }
        let best = weights.iter().copied().fold(f32::MIN, f32::max);
        weights.iter_mut().for_each(|weight| *weight = (*weight - best).exp());
        let stride = weights.iter().sum::<f32>() / PARTICLES as f32;
        let (mut due, mut drawn) = (self.random.random_range(0.0..stride), Vec::with_capacity(PARTICLES + 1));
        for (particle, weight) in self.particles.iter().zip(weights) {
            due -= weight;
            while due < 0.0 {
                drawn.push(*particle);
                due += stride;
            }
        }
        self.particles = drawn;
        let mean = |axis: usize| {
            self.particles.iter().map(|at| f64::from(at[axis])).sum::<f64>() / self.particles.len() as f64
        };
        [0, 1].map(|axis| self.grid.origin()[axis] + mean(axis) * self.grid.resolution())
    }
}
