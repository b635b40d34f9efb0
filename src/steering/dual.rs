//! Finds the multiplier Λ of the terminal bound by a primal-dual interior-point method.

use multiversion::multiversion;

use super::covariance::{Infeasible, Problem, Regulator};
use super::newton::System;
use super::small::{cholesky, congruent, inner, mirrored, plus, times, transposed};
use super::terms::{Terms, reach};
use crate::belief::{Matrix, inverse_spd};

const TOLERANCE: f64 = 1e-7;
const MAX_ITERATIONS: usize = 100;

pub(super) fn solve<const N: usize, const U: usize>(
    regulator: &Regulator<N, U>,
    problem: &Problem<N>,
    _plain: &Matrix<N>,
    least: f64,
    most: f64,
) -> Result<Matrix<N>, Infeasible> {
    let (last, additions) = problem.additions.split_last().ok_or(Infeasible::Malformed)?;
    let room = problem.bound - last;
    let metric = inverse_spd(&room).ok_or(Infeasible::OutOfReach)?;
    let scale = if least > 0.0 { least } else { 1.0 };
    let root = cholesky(&(metric * (0.1 * scale / N as f64))).ok_or(Infeasible::OutOfReach)?;
    let reach = regulator.reach.get_or_init(|| reach(&regulator.steps, &regulator.stages));
    iterate(Terms::new(reach, additions), &room, root, least, most.min(1e8 * scale))
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn iterate<const N: usize>(
    mut terms: Terms<'_, N>,
    room: &Matrix<N>,
    mut root: Matrix<N>,
    least: f64,
    most: f64,
) -> Result<Matrix<N>, Infeasible> {
    let identity = Matrix::<N>::identity();
    let mut system = System::<N>::new();
    let mut products = [[identity; N]; N];
    let mut slack = identity;
    for iteration in 0..MAX_ITERATIONS {
        let (value, spread) = terms.evaluate(&root);
        let bound = congruent(&transposed(&root), room);
        let lower = least + value - bound.trace();
        if lower > most {
            return Err(Infeasible::OutOfReach);
        }
        let excess = plus(&spread, -1.0, &bound);
        if -excess.trace() <= TOLERANCE * lower && cholesky(&-excess).is_some() {
            return Ok(mirrored(&times(&root, &transposed(&root))));
        }
        if iteration == 0 {
            slack = identity * inner(&excess, &excess).sqrt();
        }
        terms.products(&mut products);
        system.factorise(&mut products, &slack).ok_or(Infeasible::Unsolved)?;
        let residual = plus(&excess, 1.0, &slack);
        let target = (0.1 * slack.trace() / N as f64)
            .max(0.1 * inner(&residual, &residual).sqrt().min(slack.trace()))
            .max(0.3 * TOLERANCE * lower / N as f64);
        let step = system.solve(&plus(&excess, target, &identity));
        let product = times(&step, &slack);
        let change = plus(&plus(&(identity * target), -1.0, &slack), -0.5, &plus(&product, 1.0, &transposed(&product)));
        let mut length = 1.0;
        while cholesky(&plus(&identity, 1.05 * length, &step)).is_none()
            || cholesky(&plus(&slack, 1.05 * length, &change)).is_none()
        {
            length *= 0.7;
            if length < 1e-12 {
                return Err(Infeasible::Unsolved);
            }
        }
        let growth = cholesky(&plus(&identity, length, &step)).ok_or(Infeasible::Unsolved)?;
        root = times(&root, &growth);
        slack = congruent(&transposed(&growth), &plus(&slack, length, &change));
    }
    Err(Infeasible::Unsolved)
}
