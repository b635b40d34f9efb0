use nalgebra::{DMatrix, DVector};

use super::cases::Random;
use crate::belief::{Matrix, Vector};
use crate::steering::{Linear, Weights, mean_control};

/// The paper's formula, over the stacked states X = A x_0 + B U + H.
fn stacked(
    steps: &[Linear<4, 2>],
    drifts: &[Vector<4>],
    weights: &Weights<4, 2>,
    from: &Vector<4>,
    to: &Vector<4>,
) -> DVector<f64> {
    let count = steps.len();
    let (mut b, mut unforced) = (DMatrix::zeros(4 * count + 4, 2 * count), DVector::zeros(4 * count + 4));
    let (mut q, mut r) = (DMatrix::zeros(4 * count + 4, 4 * count + 4), DMatrix::zeros(2 * count, 2 * count));
    unforced.rows_mut(0, 4).copy_from(from);
    for (k, step) in steps.iter().enumerate() {
        let (next_b, next) = (step.a * b.fixed_rows::<4>(4 * k), step.a * unforced.fixed_rows::<4>(4 * k) + drifts[k]);
        b.rows_mut(4 * k + 4, 4).copy_from(&next_b);
        b.view_mut((4 * k + 4, 2 * k), (4, 2)).copy_from(&step.b);
        unforced.rows_mut(4 * k + 4, 4).copy_from(&next);
        q.view_mut((4 * k, 4 * k), (4, 4)).copy_from(&weights.state);
        r.view_mut((2 * k, 2 * k), (2, 2)).copy_from(&weights.input);
    }
    let w = (b.transpose() * &q * &b + r).try_inverse().unwrap();
    let v = b.transpose() * q * &unforced;
    let last = b.rows(4 * count, 4).into_owned();
    let gap = DVector::from_column_slice(to.as_slice()) - unforced.rows(4 * count, 4) + &last * &w * &v;
    &w * (last.transpose() * (&last * &w * last.transpose()).try_inverse().unwrap() * gap - v)
}

#[test]
fn mean_control_equals_the_stacked_formula() {
    let mut compared = [0, 0];
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let case = random.dense::<4, 2>();
        let drifts: Vec<_> = case.steps.iter().map(|_| random.matrix()).collect();
        let (from, to) = (random.matrix() * 5.0, random.matrix() * 5.0);
        let inputs = mean_control(&case.steps, &drifts, &case.weights, &from, &to);
        if case.steps.len() == 1 {
            assert_eq!(inputs, None, "two inputs cannot set four states");
            continue;
        }
        let expected = stacked(&case.steps, &drifts, &case.weights, &from, &to);
        let inputs = DVector::from_iterator(expected.len(), inputs.unwrap().iter().flatten().copied());
        assert!((inputs - &expected).norm() < 1e-7 * expected.norm(), "seed {seed}");
        compared[usize::from(case.weights.state.norm() > 0.0)] += 1;
    }
    assert!(compared.iter().all(|&count| count > 20), "with and without a cost on the state: {compared:?}");
}

/// A differential drive (x, y, heading, speed, turn rate) at rest.
fn at_rest(heading: f64) -> (Vec<Linear<5, 2>>, Weights<5, 2>) {
    let mut step = Linear { a: Matrix::identity(), b: Matrix::zeros() };
    (step.a[(0, 3)], step.a[(1, 3)], step.a[(2, 4)]) = (0.1 * heading.cos(), 0.1 * heading.sin(), 0.1);
    (step.b[(3, 0)], step.b[(4, 1)]) = (0.1, 0.1);
    (vec![step; 20], Weights { state: Matrix::zeros(), input: Matrix::identity() })
}

#[test]
fn a_wheeled_robot_at_rest_turns_and_drives_but_does_not_slide() {
    for heading in (0..48).map(|part| f64::from(part) * std::f64::consts::PI / 24.0) {
        let ((steps, weights), drifts) = (at_rest(heading), vec![Vector::zeros(); 20]);
        let from = Vector::from([300.0, -200.0, heading, 0.0, 0.0]);
        let steer = |offset: [f64; 5]| mean_control(&steps, &drifts, &weights, &from, &(from + Vector::from(offset)));
        let (sin, cos) = heading.sin_cos();

        let turn = steer([0.0, 0.0, 1.0, 0.0, 0.0]).unwrap();
        assert!(turn.iter().all(|input| input[0].abs() < 1e-9) && turn[0][1] > 0.1);
        let drive = steer([cos, sin, 0.0, 0.0, 0.0]).unwrap();
        let end = drive.iter().zip(&steps).fold(from, |state, (input, step)| step.a * state + step.b * input);
        assert!((end - from - Vector::from([cos, sin, 0.0, 0.0, 0.0])).norm() < 1e-9);
        assert_eq!(steer([-1e-3 * sin, 1e-3 * cos, 0.0, 0.0, 0.0]), None);
    }
}

#[test]
fn broken_input_gives_no_inputs() {
    let ((steps, weights), drifts) = (at_rest(0.0), vec![Vector::zeros(); 20]);
    let rest = Vector::zeros();
    assert_eq!(mean_control(&[], &[], &weights, &rest, &rest), Some(Vec::new()));
    assert_eq!(mean_control(&[], &[], &weights, &rest, &Vector::repeat(1.0)), None);
    assert_eq!(mean_control(&steps, &drifts[1..], &weights, &rest, &rest), None);
    assert_eq!(mean_control(&steps, &drifts, &Weights { input: Matrix::zeros(), ..weights }, &rest, &rest), None);
    for bad in [f64::NAN, f64::INFINITY].map(Vector::repeat) {
        assert_eq!(mean_control(&steps, &drifts, &weights, &bad, &rest), None);
        assert_eq!(mean_control(&steps, &drifts, &weights, &rest, &bad), None);
        assert_eq!(mean_control(&steps, &[bad; 20], &weights, &rest, &rest), None);
    }
}
