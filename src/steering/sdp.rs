//! Covariance steering as a sparse semidefinite program, on Clarabel.
//!
//! Step k has the joint covariance of state and input as its unknown, X_k = [[Σ_k, U_kᵀ], [U_k, V_k]] ⪰ 0, with
//! U_k = K_k Σ_k. The cost is linear in it, and so is the next spread: Σ_{k+1} = [A_k B_k] X_k [A_k B_k]ᵀ + W_{k+1}.

use std::f64::consts::SQRT_2;
use std::sync::Once;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use nalgebra::DMatrix;
use openblas_src as _;

use super::covariance::{Infeasible, Problem, Regulator};
use super::small::{cholesky, congruent, times, transposed};
use crate::belief::{Matrix, inverse_spd};

/// The multiplier of the terminal bound, and the least objective.
pub(super) fn solve<const N: usize, const U: usize>(
    regulator: &Regulator<N, U>,
    problem: &Problem<N>,
) -> Result<(Matrix<N>, f64), Infeasible> {
    // Clarabel scales a cone only as a whole, so the states get the units in which the bound is the identity.
    let whiten = transposed(&inverse_spd(problem.bound).as_ref().and_then(cholesky).ok_or(Infeasible::OutOfReach)?);
    let restore = times(problem.bound, &transposed(&whiten));
    let weight = |matrix| congruent(&transposed(&restore), matrix);
    let dynamics = regulator.steps.iter().map(|step| {
        let (a, b) = (times(&times(&whiten, &step.a), &restore), times(&whiten, &step.b));
        DMatrix::from_vec(N, N + U, [a.as_slice(), b.as_slice()].concat())
    });
    let program = Program {
        dynamics: dynamics.collect(),
        additions: problem.additions.iter().map(|addition| packed(congruent(&whiten, addition).as_slice())).collect(),
        state_weight: packed(weight(&regulator.weights.state).as_slice()),
        input_weight: DMatrix::from_column_slice(U, U, regulator.weights.input.as_slice()),
        terminal_weight: packed(weight(&regulator.terminal).as_slice()),
    };
    let (dual, objective) = program.solve(N, U)?;
    let mut multiplier = Matrix::<N>::zeros();
    for ((i, j), entry) in triangle(N).zip(dual) {
        (multiplier[(i, j)], multiplier[(j, i)]) = (entry / stretch(i, j), entry / stretch(i, j));
    }
    Ok((congruent(&transposed(&whiten), &multiplier), objective))
}

/// A problem whose bound is the identity. Symmetric matrices over the state are [`packed`].
struct Program {
    /// [A_k B_k].
    dynamics: Vec<DMatrix<f64>>,
    additions: Vec<Vec<f64>>,
    state_weight: Vec<f64>,
    input_weight: DMatrix<f64>,
    terminal_weight: Vec<f64>,
}

impl Program {
    /// The packed dual variable of the bound, and the least objective.
    fn solve(&self, states: usize, inputs: usize) -> Result<(Vec<f64>, f64), Infeasible> {
        let (costs, constraints) = (self.costs(states, inputs), self.constraints(states, inputs));
        let Constraints { matrix, limits, cones } = &constraints;
        if !costs.iter().chain(limits).chain(&matrix.nzval).all(|number| number.is_finite()) {
            return Err(Infeasible::Malformed);
        }
        use_one_blas_thread();
        let settings = DefaultSettings { verbose: false, chordal_decomposition_enable: false, ..Default::default() };
        let no_quadratic_cost = CscMatrix::zeros((costs.len(), costs.len()));
        let mut solver = DefaultSolver::new(&no_quadratic_cost, &costs, matrix, limits, cones, settings)
            .map_err(|_| Infeasible::Malformed)?;
        solver.solve();
        let solution = solver.solution;
        match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {
                Ok((solution.z[limits.len() - self.state_weight.len()..].to_vec(), solution.obj_val))
            }
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Err(Infeasible::OutOfReach),
            _ => Err(Infeasible::Unsolved),
        }
    }

    /// The unknowns are the packed X_0..X_{N-1}, each of which starts with its Σ_k, and then Σ_N.
    fn costs(&self, states: usize, inputs: usize) -> Vec<f64> {
        let mut step = self.state_weight.clone();
        for (i, j) in triangle(states + inputs).skip(step.len()) {
            step.push(if i < states { 0.0 } else { self.input_weight[(i - states, j - states)] * stretch(i, j) });
        }
        [step.repeat(self.dynamics.len()), self.terminal_weight.clone()].concat()
    }

    fn constraints(&self, states: usize, inputs: usize) -> Constraints {
        let (steps, spread, block) = (self.dynamics.len(), self.state_weight.len(), triangle(states + inputs).count());
        let mut entries = Vec::new();
        let mut limits = self.additions.concat();

        // Σ_k − [A B] X_{k-1} [A B]ᵀ = W_k
        for k in 0..=steps {
            entries.extend((0..spread).map(|entry| (k * spread + entry, k * block + entry, 1.0)));
        }
        for (k, ab) in self.dynamics.iter().enumerate() {
            for ((i, j), row) in triangle(states).zip((k + 1) * spread..) {
                for ((p, q), column) in triangle(states + inputs).zip(k * block..) {
                    let both = ab[(i, p)] * ab[(j, q)] + ab[(i, q)] * ab[(j, p)];
                    entries.push((row, column, -0.5 * both * stretch(i, j) * stretch(p, q)));
                }
            }
        }
        let mut cones = vec![SupportedConeT::ZeroConeT(limits.len())];

        // X_k ⪰ 0
        entries.extend((0..steps * block).map(|column| (limits.len() + column, column, -1.0)));
        limits.resize(limits.len() + steps * block, 0.0);
        cones.extend(vec![SupportedConeT::PSDTriangleConeT(states + inputs); steps]);

        // I − Σ_N ⪰ 0
        entries.extend((0..spread).map(|entry| (limits.len() + entry, steps * block + entry, 1.0)));
        limits.extend(triangle(states).map(|(i, j)| f64::from(i == j)));
        cones.push(SupportedConeT::PSDTriangleConeT(states));

        let (rows, columns, values) = entries.into_iter().filter(|&(_, _, value)| value != 0.0).collect();
        let matrix = CscMatrix::new_from_triplets(limits.len(), steps * block + spread, rows, columns, values);
        Constraints { matrix, limits, cones }
    }
}

/// Clarabel's form: `limits` − `matrix` x lies in the cones.
struct Constraints {
    matrix: CscMatrix<f64>,
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

/// The rows and columns of the upper triangle, in Clarabel's order.
fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

/// The factor on an entry that makes the dot product of packed matrices the trace of their product.
fn stretch(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { SQRT_2 }
}

fn packed(square: &[f64]) -> Vec<f64> {
    let size = square.len().isqrt();
    triangle(size).map(|(i, j)| square[j * size + i] * stretch(i, j)).collect()
}

/// Edges are solved in parallel already, and OpenBLAS's own threads would only compete with them.
fn use_one_blas_thread() {
    unsafe extern "C" {
        safe fn openblas_set_num_threads(threads: std::ffi::c_int);
    }
    static ONCE: Once = Once::new();
    ONCE.call_once(|| openblas_set_num_threads(1));
}
