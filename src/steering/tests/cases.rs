//! Seeded covariance problems.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::belief::{Matrix, Vector};
use crate::steering::failure::SolverFailure;
use crate::steering::{Feedback, Linear, Problem, Regulator, Solver, Weights};

#[derive(Debug, Clone)]
pub(crate) struct Case<const N: usize, const U: usize> {
    pub(crate) steps: Vec<Linear<N, U>>,
    pub(crate) weights: Weights<N, U>,
    pub(crate) terminal: Matrix<N>,
    pub(crate) additions: Vec<Matrix<N>>,
    pub(crate) bound: Matrix<N>,
}

impl<const N: usize, const U: usize> Case<N, U> {
    pub(crate) fn regulator(&self) -> Regulator<N, U> {
        Regulator::new(&self.steps, &self.weights, &self.terminal)
    }

    pub(crate) fn problem(&self) -> Problem<'_, N> {
        Problem { additions: &self.additions, bound: &self.bound, max_cost_ratio: f64::INFINITY, warm_start: None }
    }

    pub(crate) fn steer(&self, solver: Solver) -> Result<Feedback<N, U>, SolverFailure> {
        self.regulator().steer(&self.problem(), solver)
    }

    /// Puts the bound near what some terminal cost achieves: loose, tight or out of reach.
    fn with_random_bound(mut self, random: &mut Random) -> Self {
        let rank = random.0.random_range(1..=N);
        let multiplier = random.spread(rank) * random.magnitude(-1.0, 2.0);
        let reached = self.regulator().with_multiplier(&self.additions, &multiplier).spreads[self.steps.len()];
        let last = self.additions[self.steps.len()];
        let margin = random.spread(N) * reached.trace() * random.magnitude(-4.0, -1.0);
        self.bound = last + (reached - last) * random.magnitude(-0.5, 0.2) + margin;
        self
    }
}

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(crate) fn matrix<const R: usize, const C: usize>(&mut self) -> Matrix<R, C> {
        Matrix::from_fn(|_, _| self.0.random_range(-1.0..1.0))
    }

    fn magnitude(&mut self, lowest_exponent: f64, highest_exponent: f64) -> f64 {
        10f64.powf(self.0.random_range(lowest_exponent..highest_exponent))
    }

    fn spread<const N: usize>(&mut self, rank: usize) -> Matrix<N> {
        (0..rank).map(|_| self.matrix::<N, 1>()).map(|column| column * column.transpose() / rank as f64).sum()
    }

    /// Dense matrices that change with every step. The state and terminal costs may be zero.
    pub(crate) fn dense<const N: usize, const U: usize>(&mut self) -> Case<N, U> {
        self.varying(1.0, N + 2).with_random_bound(self)
    }

    /// One state is all but out of the inputs' reach, and each measurement adds spread in one direction only.
    pub(crate) fn nearly_singular<const N: usize, const U: usize>(&mut self) -> Case<N, U> {
        let coupling = self.magnitude(-8.0, -1.0);
        self.varying(coupling, 1).with_random_bound(self)
    }

    fn varying<const N: usize, const U: usize>(&mut self, coupling: f64, rank: usize) -> Case<N, U> {
        let count = self.0.random_range(1..=12);
        let mut coupled = Matrix::<N>::identity();
        coupled[(0, 0)] = coupling;
        let step = |_| Linear { a: Matrix::identity() + coupled * self.matrix() * 0.25, b: coupled * self.matrix() };
        let steps = (0..count).map(step).collect();
        let mut additions: Vec<_> = (0..=count).map(|_| self.spread(rank) * 0.05).collect();
        additions[0] += self.spread(N + 2) * self.magnitude(-3.0, 0.0);
        let [state, terminal] = [0.8, 0.5].map(|chance| self.spread(N) * f64::from(self.0.random_bool(chance)));
        let weights = Weights { state, input: self.spread(U) + Matrix::identity() * 0.1 };
        Case { steps, weights, terminal, additions, bound: Matrix::zeros() }
    }

    /// A differential drive (x, y, heading, speed, turn rate) on an arc, at any speed from a crawl to 1 m/s.
    pub(crate) fn wheeled(&mut self) -> Case<5, 2> {
        const STEP: f64 = 0.1;
        let count = self.0.random_range(10..=40);
        let (speed, turn) = (self.magnitude(-3.0, 0.0), self.matrix::<2, 1>());
        let step = |k| {
            let (sin, cos) = (3.0 * turn[0] + turn[1] * STEP * f64::from(k)).sin_cos();
            let mut rates = Matrix::<5>::zeros();
            rates.fixed_view_mut::<2, 2>(0, 2).copy_from_slice(&[-speed * sin, speed * cos, cos, sin]);
            rates[(2, 4)] = 1.0;
            let half = Matrix::identity() + rates * STEP / 2.0;
            Linear { a: Matrix::identity() + half * rates * STEP, b: half.fixed_columns::<2>(3) * STEP }
        };
        let steps = (0..count).map(step).collect();
        let units = Matrix::from_diagonal(&Vector::from([1.0, 1.0, 0.5, 2.0, 2.0]));
        let mut additions: Vec<_> = (0..=count).map(|_| units * self.spread(7) * units * 1e-4).collect();
        additions[0] *= 50.0;
        let weights = Weights { state: Matrix::identity() * 4.0 * STEP, input: Matrix::identity() * 2.0 * STEP };
        Case { steps, weights, terminal: Matrix::identity(), additions, bound: Matrix::zeros() }.with_random_bound(self)
    }
}
