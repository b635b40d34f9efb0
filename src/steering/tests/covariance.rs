use nalgebra::DMatrix;

use super::cases::{Case, Random};
use super::{assert_sound, paper};
use crate::belief::Matrix;
use crate::steering::failure::SolverFailure;
use crate::steering::{Linear, Problem, Solver, Weights, riccati};

const SOLVERS: &[Solver] = if cfg!(feature = "sdp") { &[Solver::Dual, Solver::Sdp] } else { &[Solver::Dual] };

/// The first seeded problem that plain LQR does not solve, but more feedback does.
fn tight_case() -> Case<4, 2> {
    let is_tight = |case: &Case<4, 2>| case.steer(Solver::Dual).is_ok_and(|feedback| feedback.multiplier.norm() > 0.0);
    (0..).map(|seed| Random::new(seed).dense()).find(is_tight).unwrap()
}

#[test]
#[ignore = "needs ../shared/paper"]
fn the_papers_edges_have_the_expected_costs() {
    let edges = paper::edges().expect("there is no ../shared/paper; CONTRIBUTING.md says where the data comes from");
    assert_eq!(edges.len(), 190);
    for &solver in SOLVERS {
        for edge in &edges {
            let feedback = edge.case.steer(solver).unwrap();
            assert!((feedback.cost / edge.expected_cost - 1.0).abs() < 1e-5, "{solver:?}: {}", feedback.cost);
            assert_sound(&edge.case, &feedback);
        }
    }
}

/// With x' = x + u and Σ_0 = 1, the spread ends at (1 + K)² + W for a cost of K².
#[test]
fn one_scalar_step_has_its_closed_form() {
    let mut case = Case::<4, 2> {
        steps: vec![Linear { a: Matrix::identity(), b: Matrix::identity() }],
        weights: Weights { state: Matrix::zeros(), input: Matrix::identity() },
        terminal: Matrix::zeros(),
        additions: vec![Matrix::identity(), Matrix::identity() * 0.5],
        bound: Matrix::identity() * 2.0,
    };
    case.bound[(0, 0)] = 0.5 + 0.2 * 0.2;
    let feedback = case.steer(Solver::Dual).unwrap();
    assert!((feedback.gains[0][(0, 0)] + 0.8).abs() < 1e-6 && (feedback.cost - 0.64).abs() < 1e-6);

    // No input moves the last state.
    case.bound[(3, 3)] = 1.49;
    assert_eq!(case.steer(Solver::Dual), Err(SolverFailure::Infeasible));
}

/// A feedback that meets the bound and is LQR for a Λ ⪰ 0 with Λ (F − Σ_N) = 0 is optimal.
fn assert_optimal<const N: usize, const U: usize>(draw: fn(&mut Random) -> Case<N, U>) {
    let (mut steered, mut unsolved) = (0, 0);
    for seed in 0..500 {
        let case = draw(&mut Random::new(seed));
        let regulator = case.regulator();
        let outcome = regulator.steer(&Problem { max_cost_ratio: 1000.0, ..case.problem() }, Solver::Dual);
        unsolved += usize::from(outcome == Err(SolverFailure::NotConverged));
        let Ok(feedback) = outcome else { continue };
        assert_sound(&case, &feedback);
        assert_eq!(regulator.with_multiplier(&case.additions, &feedback.multiplier), feedback);
        assert_eq!(riccati(&case.steps, &case.weights, &(case.terminal + feedback.multiplier)).0, feedback.gains);
        let eigenvalues = DMatrix::from_column_slice(N, N, feedback.multiplier.as_slice()).symmetric_eigenvalues();
        assert!(eigenvalues.min() >= -1e-12 * eigenvalues.max());
        let gap = feedback.multiplier.dot(&(case.bound - feedback.spreads[case.steps.len()]));
        assert!(gap.abs() <= 1e-6 * feedback.cost, "seed {seed}: {gap} of {}", feedback.cost);
        steered += 1;
    }
    assert!(steered > 100 && unsolved == 0, "{steered} steered, {unsolved} unsolved");
}

#[test]
fn accepted_edges_are_optimal_and_meet_their_bounds() {
    assert_optimal::<4, 2>(Random::dense);
    assert_optimal::<4, 2>(Random::nearly_singular);
    assert_optimal::<5, 2>(Random::nearly_singular);
    assert_optimal::<6, 3>(Random::dense);
    assert_optimal(Random::wheeled);
}

#[test]
fn riccati_gives_the_cost_of_its_gains_and_no_other_gain_is_cheaper() {
    let mut random = Random::new(1);
    let case = random.wheeled();
    let start = random.matrix::<5, 1>();
    let cost_of = |gains: &[Matrix<2, 5>]| {
        let (mut state, mut cost) = (start, 0.0);
        for (step, gain) in case.steps.iter().zip(gains) {
            let input = gain * state;
            cost += state.dot(&(case.weights.state * state)) + input.dot(&(case.weights.input * input));
            state = step.a * state + step.b * input;
        }
        cost + state.dot(&(case.terminal * state))
    };
    let (gains, cost_to_go) = riccati(&case.steps, &case.weights, &case.terminal);
    assert!((start.dot(&(cost_to_go * start)) / cost_of(&gains) - 1.0).abs() < 1e-10);
    for k in 0..gains.len() {
        let mut others = gains.clone();
        others[k] += random.matrix() * 1e-3;
        assert!(cost_of(&others) > cost_of(&gains));
    }
}

#[test]
fn a_loose_bound_leaves_plain_lqr() {
    let mut case = tight_case();
    case.bound *= 1e4;
    let feedback = case.steer(Solver::Dual).unwrap();
    assert_eq!(feedback.multiplier, Matrix::<4>::zeros());
    assert_eq!(feedback.gains, riccati(&case.steps, &case.weights, &case.terminal).0);
}

#[test]
fn the_cost_ratio_refuses_just_what_passes_it() {
    for seed in 0..100 {
        let case = Random::new(seed).wheeled();
        let regulator = case.regulator();
        let least = regulator.objective(&regulator.with_multiplier(&case.additions, &Matrix::zeros()));
        let Some(best) = case.steer(Solver::Dual).ok().filter(|best| best.multiplier.norm() > 0.0) else { continue };
        let within = |margin: f64| {
            let max_cost_ratio = margin * regulator.objective(&best) / least;
            regulator.steer(&Problem { max_cost_ratio, ..case.problem() }, Solver::Dual)
        };
        assert_eq!(within(0.999), Err(SolverFailure::Infeasible));
        assert!((within(1.001).unwrap().cost / best.cost - 1.0).abs() < 1e-5);
    }
}

#[test]
fn no_warm_start_changes_the_answer() {
    let case = tight_case();
    let cold = case.steer(Solver::Dual).unwrap();
    for factor in [1.0, 0.9, 1e-12, 1e4, 1e30, 0.0, -1.0, f64::NAN, f64::INFINITY] {
        let warm_start = cold.multiplier * factor;
        let problem = Problem { warm_start: Some(&warm_start), ..case.problem() };
        let warm = case.regulator().steer(&problem, Solver::Dual).unwrap();
        assert!((warm.cost / cold.cost - 1.0).abs() < 1e-5, "{factor}");
    }
}

#[test]
fn the_units_of_the_state_do_not_matter() {
    let case = tight_case();
    let scales = Matrix::<4, 1>::new(1e3, 1.0, 1e-3, 30.0);
    let (there, back) = (Matrix::from_diagonal(&scales), Matrix::from_diagonal(&scales.map(f64::recip)));
    let rescaled = Case {
        steps: case.steps.iter().map(|step| Linear { a: there * step.a * back, b: there * step.b }).collect(),
        weights: Weights { state: back * case.weights.state * back, ..case.weights },
        terminal: back * case.terminal * back,
        additions: case.additions.iter().map(|addition| there * addition * there).collect(),
        bound: there * case.bound * there,
    };
    for &solver in SOLVERS {
        assert!((rescaled.steer(solver).unwrap().cost / case.steer(solver).unwrap().cost - 1.0).abs() < 1e-5);
    }
}

#[test]
fn broken_problems_are_refused() {
    let spoilers: [fn(&mut Case<4, 2>, f64); 7] = [
        |case, bad| case.steps[0].a[0] = bad,
        |case, bad| case.steps[0].b[0] = bad,
        |case, bad| case.weights.state[0] = bad,
        |case, bad| case.weights.input[0] = bad,
        |case, bad| case.terminal[0] = bad,
        |case, bad| case.additions[0][0] = bad,
        |case, bad| case.bound[0] = bad,
    ];
    for &solver in SOLVERS {
        for (index, spoil) in spoilers.iter().enumerate() {
            for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300, 1e100, 1e20, 1e-300, 0.0, -1.0, -1e20] {
                let mut case = tight_case();
                spoil(&mut case, bad);
                if let Ok(feedback) = case.steer(solver) {
                    assert!(bad.is_finite() && feedback.cost.is_finite(), "{solver:?} took {bad} in part {index}");
                    assert!(feedback.gains.iter().flatten().all(|gain| gain.is_finite()));
                }
            }
        }
        let good = tight_case();
        let no_input = good.steps.iter().map(|step| Linear { b: Matrix::zeros(), ..*step }).collect();
        let free = Weights { state: Matrix::zeros(), input: Matrix::zeros() };
        for (case, reason) in [
            (Case { steps: no_input, ..good.clone() }, SolverFailure::Infeasible),
            (Case { bound: Matrix::zeros(), ..good.clone() }, SolverFailure::Infeasible),
            (Case { weights: free, terminal: Matrix::zeros(), ..good.clone() }, SolverFailure::Malformed),
            (Case { additions: Vec::new(), ..good.clone() }, SolverFailure::Malformed),
            (Case { steps: Vec::new(), ..good.clone() }, SolverFailure::Malformed),
        ] {
            assert_eq!(case.steer(solver), Err(reason), "{solver:?}");
        }
    }
}

#[test]
fn an_edge_of_no_steps_only_checks_the_bound() {
    let case = Case { steps: Vec::new(), additions: vec![Matrix::identity()], ..tight_case() };
    let within = |size| Case { bound: Matrix::identity() * size, ..case.clone() }.steer(Solver::Dual);
    assert_eq!(within(2.0).map(|feedback| (feedback.cost, feedback.spreads)), Ok((0.0, case.additions.clone())));
    assert_eq!(within(0.5), Err(SolverFailure::Infeasible));
}

#[test]
fn solvers_have_the_same_names_in_files_and_arguments() {
    for (name, solver) in [("dual", Solver::default()), ("sdp", Solver::Sdp)] {
        assert_eq!(name.parse(), Ok(solver));
        assert_eq!(serde_json::to_value(solver).unwrap(), name);
    }
    assert!("mosek".parse::<Solver>().unwrap_err().to_string().contains("`dual` or `sdp`"));
}
