//! The dual method against the SDP.

use super::assert_sound;
use super::cases::{Case, Random};
use crate::belief::Matrix;
use crate::steering::failure::SolverFailure;
use crate::steering::{Problem, Solver, sdp};

/// Compares the solvers on seeded problems, and requires that enough of them end each way.
fn compare<const N: usize, const U: usize>(count: u64, max_cost_ratio: f64, draw: fn(&mut Random) -> Case<N, U>) {
    let (mut steered, mut refused, mut worst) = (0, 0, 0.0_f64);
    for seed in 0..count {
        let case = draw(&mut Random::new(seed));
        let (regulator, problem) = (case.regulator(), Problem { max_cost_ratio, ..case.problem() });
        let [dual, by_sdp] = [Solver::Dual, Solver::Sdp].map(|solver| regulator.steer(&problem, solver));
        assert_eq!(dual.as_ref().err(), by_sdp.as_ref().err(), "seed {seed}");

        // Both results above pass through Newton's method. Clarabel's own verdict and objective do not.
        let plain = regulator.with_multiplier(&case.additions, &Matrix::zeros());
        let most =
            if max_cost_ratio.is_finite() { max_cost_ratio * regulator.objective(&plain) } else { f64::INFINITY };
        let clarabel = sdp::solve(&regulator, &problem, &plain, most).map(|(_, objective)| objective);
        let (Ok(dual), Ok(by_sdp)) = (&dual, &by_sdp) else {
            assert_eq!(
                (dual.err(), clarabel.err()),
                (Some(SolverFailure::Infeasible), Some(SolverFailure::Infeasible))
            );
            refused += 1;
            continue;
        };
        assert_sound(&case, dual);
        assert_sound(&case, by_sdp);
        assert_eq!(&regulator.with_multiplier(&case.additions, &by_sdp.multiplier), by_sdp);
        if *dual != plain {
            let ratios = [by_sdp.cost / dual.cost, clarabel.unwrap() / regulator.objective(dual)];
            for difference in ratios.map(|ratio| (ratio - 1.0).abs()) {
                assert!(difference < 1e-5, "seed {seed}: {ratios:?}");
                worst = worst.max(difference);
            }
            steered += 1;
        }
    }
    println!("{steered} steered and {refused} refused of {count}; costs differ by at most {worst:.1e}");
    assert!(steered >= count / 10 && refused >= count / 10);
}

#[test]
fn solvers_agree_on_dense_problems() {
    compare::<4, 2>(100, f64::INFINITY, Random::dense);
    compare::<5, 2>(40, 100.0, Random::dense);
}

// With no limit on the cost, whether these can be steered is decided by rounding.
#[test]
fn solvers_agree_on_nearly_singular_problems() {
    compare::<4, 2>(100, 100.0, Random::nearly_singular);
}

#[test]
fn solvers_agree_on_wheeled_robots() {
    compare(40, 2.0, Random::wheeled);
}
