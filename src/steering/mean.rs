//! The cheapest inputs that take the mean from one state to another.
//!
//! The end condition gets a multiplier ν. Every input is affine in ν, and the last state moves by M ν, where M is the
//! reachability Gramian. One backward sweep finds M, so the work is linear in the number of steps.

use multiversion::multiversion;

use super::lqr::{Linear, Stage, Weights};
use crate::belief::small::{inner, plus, solve_semidefinite, times, transposed};
use crate::belief::{Matrix, Vector, inverse_spd};

/// Minimises Σ xᵀQx + uᵀRu subject to x_{k+1} = A_k x_k + B_k u_k + `drifts[k]`, x_0 = `from` and x_N = `to`.
///
/// Gives `None` where no inputs reach `to`. The system need not be controllable, as long as some do.
#[multiversion(targets("x86_64+avx+avx2"))]
pub(crate) fn mean_control<const N: usize, const U: usize>(
    steps: &[Linear<N, U>],
    drifts: &[Vector<N>],
    weights: &Weights<N, U>,
    from: &Vector<N>,
    to: &Vector<N>,
) -> Option<Vec<Vector<U>>> {
    if drifts.len() != steps.len() {
        return None;
    }
    let free_compliance = inverse_spd(&weights.input)?;
    let regulated = weights.state != Matrix::<N>::zeros();

    // u_k = K_k x_k + f_k + leverage_kᵀ ν, where K and f are zero unless the state has a cost.
    let mut leverages = Vec::with_capacity(steps.len());
    let mut laws = Vec::with_capacity(if regulated { steps.len() } else { 0 });
    let (mut cost_to_go, mut slope) = (Matrix::<N>::zeros(), Vector::<N>::zeros());
    let (mut transition, mut gramian, mut gap) = (Matrix::<N>::identity(), Matrix::<N>::zeros(), *to);
    for (step, drift) in steps.iter().zip(drifts).rev() {
        let (mut closed_loop, mut compliance, mut push) = (step.a, free_compliance, *drift);
        if regulated {
            let pull = transposed(&plus(&slope, 1.0, &times(&cost_to_go, drift)));
            let stage = Stage::before(&mut cost_to_go, step, weights);
            let offset = -transposed(&times(&times(&pull, &step.b), &stage.compliance));
            slope = transposed(&times(&pull, &stage.closed_loop));
            (closed_loop, compliance) = (stage.closed_loop, stage.compliance);
            push = plus(drift, 1.0, &times(&step.b, &offset));
            laws.push((stage.gain, offset));
        }
        let effect = times(&transition, &step.b);
        let leverage = times(&effect, &compliance);
        leverages.push(leverage);
        gramian = plus(&gramian, 1.0, &times(&leverage, &transposed(&effect)));
        gap = plus(&gap, -1.0, &times(&transition, &push));
        transition = times(&transition, &closed_loop);
    }
    gap = plus(&gap, -1.0, &times(&transition, from));
    let multiplier = transposed(&solve_semidefinite(&gramian, &gap));

    let mut state = *from;
    let mut inputs = Vec::with_capacity(steps.len());
    for ((step, drift), leverage) in steps.iter().zip(drifts).zip(leverages.iter().rev()) {
        let mut input = transposed(&times(&multiplier, leverage));
        if let Some((gain, offset)) = laws.pop() {
            input = plus(&plus(&input, 1.0, &offset), 1.0, &times(&gain, &state));
        }
        state = plus(&plus(drift, 1.0, &times(&step.b, &input)), 1.0, &times(&step.a, &state));
        inputs.push(input);
    }
    let miss = plus(&state, -1.0, to);
    let allowed = 1e-6 * inner(&gap, &gap).sqrt() + 1e-9 * (1.0 + inner(to, to).sqrt());
    (allowed.is_finite() && inner(&miss, &miss).sqrt() <= allowed).then_some(inputs)
}
