use crate::belief::{Matrix, Vector};
use crate::steering::{Authority, Feedback, Linear, NodeBound, Regulator, Weights};

const STEPS: usize = 120;
const NODE: usize = 80;

/// A double integrator on a line, whose position is bounded at one node by a share of what plain LQR leaves there.
/// Returns the feedback with and without that bound, and the node.
fn steered(share: f64, most_input: f64) -> ([Feedback<2, 1>; 2], NodeBound<2>) {
    let step = Linear { a: Matrix::<2>::new(1.0, 0.1, 0.0, 1.0), b: Matrix::<2, 1>::new(0.005, 0.1) };
    let weights = Weights { state: Matrix::<2>::new(0.05, 0.0, 0.0, 0.0), input: Matrix::<1>::new(0.01) };
    let regulator = Regulator::new(&[step; STEPS], &weights, &Matrix::zeros());
    let additions = [Matrix::<2>::new(4e-5, 0.0, 0.0, 1e-5); STEPS + 1];
    let plain = regulator.with_multiplier(&additions, &Matrix::zeros());
    let variance = share * plain.spreads[NODE][(0, 0)];
    let mut nodes = [NodeBound { step: NODE, normal: Vector::<2>::x(), variance, multiplier: 0.0 }];
    let load =
        |_: usize, gain: &Matrix<1, 2>, spread: &Matrix<2>| (gain * spread * gain.transpose()).x.sqrt() / most_input;
    let bounded = regulator.steer_through(&additions, &mut nodes, &Authority { load: &load, unit: 0.1, memory: 30 });
    ([bounded, plain], nodes[0])
}

#[test]
fn a_bound_that_plain_lqr_meets_changes_nothing() {
    let ([bounded, plain], node) = steered(1.2, f64::INFINITY);
    assert!(bounded == plain && node.multiplier == 0.0);
}

#[test]
fn an_active_bound_is_met_closely_by_the_gains_just_before_it() {
    let ([bounded, plain], node) = steered(0.5, f64::INFINITY);
    assert!((bounded.spreads[NODE][(0, 0)] / node.variance - 1.0).abs() < 0.1);
    assert!(bounded.gains[..NODE - 30] == plain.gains[..NODE - 30] && bounded.gains[NODE..] == plain.gains[NODE..]);
}

#[test]
fn a_bound_out_of_reach_gives_way_to_the_limit_on_the_input() {
    let ([bounded, plain], node) = steered(0.01, 0.2);
    let inputs = bounded.gains.iter().zip(&bounded.spreads).map(|(gain, spread)| (gain * spread * gain.transpose()).x);
    assert!((0.17..0.21).contains(&inputs.fold(0.0, f64::max).sqrt()));
    assert!((node.variance..0.8 * plain.spreads[NODE][(0, 0)]).contains(&bounded.spreads[NODE][(0, 0)]));
}
