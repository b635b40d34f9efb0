use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::belief::{Vector, slopes};
use crate::settings::RobotSettings;

const DT: f64 = 0.2;

fn uniform<const N: usize>(random: &mut Xoshiro256PlusPlus) -> Vector<N> {
    Vector::from_fn(|_, _| random.random_range(-1.0..1.0))
}

fn assert_consistent<const N: usize, const U: usize>(model: impl Model<N, U>) {
    let (mut random, layout) = (Xoshiro256PlusPlus::seed_from_u64(3), model.layout());
    for _ in 0..200 {
        let state = uniform::<N>(&mut random) * 3.0;
        let input = model.trim() + uniform::<U>(&mut random).component_mul(&model.input_range());
        let (by_state, by_input) = model.jacobians(&state, &input, DT);
        assert!((by_state - slopes(&state, |state| model.step(state, &input, DT))).amax() < 1e-6);
        assert!((by_input - slopes(&input, |input| model.step(&state, input, DT))).amax() < 1e-6);
        assert!((layout.twist_jacobian(&state) - slopes(&state, |state| layout.twist(state).vector())).amax() < 1e-6);
        assert!((model.obey(&state, &model.command(&state, &input, DT), DT) - input).amax() < 1e-9);

        let (slow, wild) = (state * 0.05, input * 100.0);
        let saturated = model.saturate(&slow, &wild, DT);
        assert!(model.load(&model.step(&slow, &saturated, DT), &saturated) <= 1.0 + 1e-9);
    }
}

#[test]
fn every_model_matches_finite_differences_and_keeps_its_limits() {
    let limits = RobotSettings::default;
    assert_consistent(Ackermann(limits()));
    assert_consistent(DiffDrive(limits()));
    assert_consistent(DoubleIntegrator::planar(limits()));
    assert_consistent(DoubleIntegrator::holonomic(limits()));
    assert_consistent(DoubleIntegrator::spatial(limits()));
    assert_consistent(FixedWing(RobotSettings { min_speed: 4.0, max_speed: 12.0, ..limits() }));
}
