//! A mean trajectory that the nonlinear dynamics really follow: the paper's Algorithm 1 (CNT), with step control.
//!
//! Each pass linearises about the present trajectory and steers that linear system's mean. A pass that does not
//! shrink the change halves the pull towards the optimum, so a hard edge ends feasible rather than going in circles.

use super::{Linear, SolverFailure, Weights, mean_control};
use crate::belief::small::{plus, times};
use crate::belief::{Matrix, Vector};
use crate::model::Model;

const MAX_PASSES: usize = 30;

/// How far the inputs, run through the true dynamics, may end from the last state, in each state's own unit.
const TOLERANCE: f64 = 1e-4;

/// The most that one pass may change an input, as a share of its range, or the heading, in radians.
const MAX_CHANGE: f64 = 0.7;

/// What the inputs minimise, under this weight R.
#[derive(Clone, Copy)]
pub(crate) enum Objective<'a, const U: usize> {
    /// Σ (u − trim)ᵀ R (u − trim).
    LeastEffort(&'a Matrix<U>),
    /// Likewise, for their change from the guess.
    LeastChange(&'a Matrix<U>),
}

/// Inputs that take the first of `states` to the last. The other states, and `inputs`, are a guess.
pub(crate) fn compatible_inputs<const N: usize, const U: usize>(
    model: &dyn Model<N, U>,
    dt: f64,
    objective: Objective<U>,
    mut states: Vec<Vector<N>>,
    mut inputs: Vec<Vector<U>>,
    gives_up: &dyn Fn() -> bool,
) -> Result<Vec<Vector<U>>, SolverFailure> {
    let [from, .., to] = states[..] else { return Err(SolverFailure::Malformed) };
    let (trim, range, heading) = (model.trim(), model.input_range(), model.layout().pose[3]);
    let (effort, mut pull) = match objective {
        Objective::LeastEffort(effort) => (effort, 1.0),
        Objective::LeastChange(effort) => (effort, 0.0),
    };
    let (weights, origin) = (Weights { state: Matrix::zeros(), input: *effort }, Vector::<N>::zeros());
    let (mut steps, mut drifts) = (Vec::with_capacity(inputs.len()), Vec::with_capacity(inputs.len()));
    let mut shifts = vec![origin; inputs.len()];
    let mut last_change = f64::INFINITY;
    for pass in (0..MAX_PASSES).take_while(|_| !gives_up()) {
        steps.clear();
        drifts.clear();
        for (pair, input) in states.windows(2).zip(&inputs) {
            let (a, b) = model.jacobians(&pair[0], input, dt);
            drifts.push(plus(&(model.step(&pair[0], input, dt) - pair[1]), -pull, &times(&b, &(input - trim))));
            steps.push(Linear { a, b });
        }
        // A linearisation that loses its reach after the first pass shows only that the iteration has strayed.
        let unreachable = if pass == 0 { SolverFailure::Infeasible } else { SolverFailure::NotConverged };
        let mut changes = mean_control(&steps, &drifts, &weights, &origin, &origin).ok_or(unreachable)?;

        let (mut shift, mut reached, mut change) = (origin, from, 0.0_f64);
        for (k, input) in inputs.iter().enumerate() {
            shift = times(&steps[k].a, &shift) + times(&steps[k].b, &changes[k]) + drifts[k];
            changes[k] -= (input - trim) * pull;
            shifts[k] = shift;
            reached = model.step(&reached, &(input + changes[k]), dt);
            change = change.max(changes[k].component_div(&range).amax());
            change = change.max(heading.map_or(0.0, |heading| shift[heading].abs()));
        }
        let hits = (reached - to).iter().all(|miss| miss.abs() <= TOLERANCE);
        let share = if hits { 1.0 } else { (MAX_CHANGE / change).min(1.0) };
        inputs.iter_mut().zip(&changes).for_each(|(input, change)| *input += change * share);
        if hits {
            return Ok(inputs);
        }
        states[1..inputs.len()].iter_mut().zip(&shifts).for_each(|(state, shift)| *state += shift * share);
        if change > 0.8 * last_change {
            pull *= 0.5;
        }
        last_change = change;
    }
    Err(SolverFailure::NotConverged)
}
