//! Covariance steering as a sparse semidefinite program, on Clarabel.
//!
//! Step k has the joint covariance of state and input as its unknown, X_k = [[Σ_k, U_kᵀ], [U_k, V_k]] ⪰ 0, with
//! U_k = K_k Σ_k. The cost is linear in it, and so is the next spread: Σ_{k+1} = [A_k B_k] X_k [A_k B_k]ᵀ + W_{k+1}.

use std::f64::consts::SQRT_2;
use std::sync::Once;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use nalgebra::DMatrix;

use super::failure::SolverFailure;
use super::newton::packed_length;
use super::regulator::{Feedback, Problem, Regulator};
use crate::belief::small::{cholesky, congruent, times, transposed};
use crate::belief::{Matrix, inverse_spd};

/// The multiplier of the terminal bound and the least objective, unless that is above `most`. Where Clarabel stalls on
/// a problem that it cannot refuse, they are its last iterate. Plain LQR's feedback only sets the units.
pub(super) fn solve<const N: usize, const U: usize>(
    regulator: &Regulator<N, U>,
    problem: &Problem<N>,
    plain: &Feedback<N, U>,
    most: f64,
) -> Result<(Matrix<N>, f64), SolverFailure> {
    // Clarabel scales a cone only as a whole, so every block gets units in which it is near the identity.
    let steps = regulator.steps.len();
    let sizes = plain.spreads[..steps].iter().map(|spread| spread + problem.bound).chain([*problem.bound]);
    let frames: Vec<_> = sizes.map(|size| Whitening::of(&size)).collect::<Result<_, _>>()?;
    let least = regulator.objective(plain);
    let cost_unit = if least > 0.0 { least / steps.max(1) as f64 } else { 1.0 };
    let input_unit = transposed(&Whitening::of(&(regulator.weights.input / cost_unit))?.whiten);

    let dynamics = regulator.steps.iter().zip(frames.windows(2)).map(|(step, frames)| {
        let a = times(&times(&frames[1].whiten, &step.a), &frames[0].restore);
        let b = times(&times(&frames[1].whiten, &step.b), &input_unit);
        DMatrix::from_vec(N, N + U, [a.as_slice(), b.as_slice()].concat())
    });
    let additions = problem.additions.iter().zip(&frames).map(|(addition, frame)| congruent(&frame.whiten, addition));
    let weights = std::iter::repeat_n(&regulator.weights.state, steps).chain([&regulator.terminal]);
    let weights =
        weights.zip(&frames).map(|(weight, frame)| congruent(&transposed(&frame.restore), weight) / cost_unit);
    let program = Program {
        states: N,
        inputs: U,
        dynamics: dynamics.collect(),
        additions: additions.map(|addition| packed(addition.as_slice())).collect(),
        weights: weights.map(|weight| packed(weight.as_slice())).collect(),
    };

    let (dual, objective) = program.solve(most / cost_unit)?;
    let mut multiplier = Matrix::<N>::zeros();
    for ((i, j), entry) in triangle(N).zip(dual) {
        (multiplier[(i, j)], multiplier[(j, i)]) = (entry / stretch(i, j), entry / stretch(i, j));
    }
    Ok((congruent(&transposed(&frames[steps].whiten), &multiplier) * cost_unit, objective * cost_unit))
}

/// The coordinates in which a covariance is the identity, and the way back.
struct Whitening<const N: usize> {
    whiten: Matrix<N>,
    restore: Matrix<N>,
}

impl<const N: usize> Whitening<N> {
    fn of(covariance: &Matrix<N>) -> Result<Self, SolverFailure> {
        let root = inverse_spd(covariance).as_ref().and_then(cholesky).ok_or(SolverFailure::Malformed)?;
        Ok(Self { whiten: transposed(&root), restore: times(covariance, &root) })
    }
}

/// A problem whose bound and input weight are the identity.
struct Program {
    states: usize,
    inputs: usize,
    /// [A_k B_k].
    dynamics: Vec<DMatrix<f64>>,
    /// Σ_0 and W_1..W_N, [`packed`].
    additions: Vec<Vec<f64>>,
    /// The cost of Σ_0..Σ_N, packed.
    weights: Vec<Vec<f64>>,
}

impl Program {
    /// The packed dual variable of the bound, and the least objective.
    fn solve(&self, most: f64) -> Result<(Vec<f64>, f64), SolverFailure> {
        let cheapest = minimise(&self.costs(), &self.constraints(None))?;
        let out_of_reach = match cheapest.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => cheapest.obj_val > most,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => true,
            // Nothing limits the inputs, so on an infeasible problem Clarabel often diverges before it has a proof.
            _ => self.needs_wider_bound(most)?,
        };
        if out_of_reach {
            return Err(SolverFailure::Infeasible);
        }
        Ok((cheapest.z[cheapest.z.len() - packed_length(self.states)..].to_vec(), cheapest.obj_val))
    }

    /// Whether the least s for which Σ_N ⪯ (1 + s) I can be met, at a cost of at most `most`, is positive.
    fn needs_wider_bound(&self, most: f64) -> Result<bool, SolverFailure> {
        let constraints = self.constraints(Some(most));
        let mut costs = vec![0.0; constraints.matrix.n - 1];
        costs.push(1.0);
        let tightest = minimise(&costs, &constraints)?;
        Ok(matches!(tightest.status, SolverStatus::Solved | SolverStatus::AlmostSolved) && tightest.obj_val_dual > 0.0)
    }

    /// The unknowns are the packed X_0..X_{N-1}, each of which starts with its Σ_k, and then Σ_N.
    fn costs(&self) -> Vec<f64> {
        let beyond_state = triangle(self.states + self.inputs).filter(|&(_, j)| j >= self.states);
        self.weights.join(&beyond_state.map(|(i, j)| f64::from(i == j)).collect::<Vec<_>>()[..])
    }

    /// With a `budget` for the cost, one more unknown s widens the bound.
    fn constraints(&self, budget: Option<f64>) -> Constraints {
        let (states, inputs) = (self.states, self.inputs);
        let (steps, spread, block) = (self.dynamics.len(), packed_length(self.states), packed_length(states + inputs));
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

        // (1 + s) I − Σ_N ⪰ 0
        let unknowns = steps * block + spread;
        if budget.is_some() {
            let diagonal = triangle(states).zip(limits.len()..).filter(|((i, j), _)| i == j);
            entries.extend(diagonal.map(|(_, row)| (row, unknowns, -1.0)));
        }
        entries.extend((0..spread).map(|entry| (limits.len() + entry, steps * block + entry, 1.0)));
        limits.extend(triangle(states).map(|(i, j)| f64::from(i == j)));
        cones.push(SupportedConeT::PSDTriangleConeT(states));

        if let Some(budget) = budget.filter(|budget| budget.is_finite()) {
            let unit = budget.max(1.0);
            entries.extend(self.costs().iter().enumerate().map(|(column, cost)| (limits.len(), column, cost / unit)));
            limits.push(budget / unit);
            cones.push(SupportedConeT::NonnegativeConeT(1));
        }

        let (rows, columns, values) = entries.into_iter().filter(|&(_, _, value)| value != 0.0).collect();
        let matrix =
            CscMatrix::new_from_triplets(limits.len(), unknowns + usize::from(budget.is_some()), rows, columns, values);
        Constraints { matrix, limits, cones }
    }
}

/// Clarabel's form: `limits` − `matrix` x lies in the cones.
struct Constraints {
    matrix: CscMatrix<f64>,
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

fn minimise(costs: &[f64], constraints: &Constraints) -> Result<DefaultSolution<f64>, SolverFailure> {
    let Constraints { matrix, limits, cones } = constraints;
    if !costs.iter().chain(limits).chain(&matrix.nzval).all(|number| number.is_finite()) {
        return Err(SolverFailure::Malformed);
    }
    use_one_blas_thread();
    // The blocks are dense, so there is nothing to decompose.
    let settings = DefaultSettings { verbose: false, chordal_decomposition_enable: false, ..Default::default() };
    let no_quadratic_cost = CscMatrix::zeros((costs.len(), costs.len()));
    let mut solver = DefaultSolver::new(&no_quadratic_cost, costs, matrix, limits, cones, settings)
        .map_err(|_| SolverFailure::Malformed)?;
    solver.solve();
    Ok(solver.solution)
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
    #[link(name = "openblas")]
    unsafe extern "C" {
        safe fn openblas_set_num_threads(threads: std::ffi::c_int);
    }
    static ONCE: Once = Once::new();
    ONCE.call_once(|| openblas_set_num_threads(1));
}
