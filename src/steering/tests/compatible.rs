use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::belief::{Matrix, Vector};
use crate::model::{FixedWing, Model};
use crate::settings::RobotSettings;
use crate::steering::compatible_inputs;

/// An edge is flyable because random inputs within the limits have flown it. The solver gets only its two ends.
#[test]
fn cnt_converges_on_flyable_fixed_wing_edges() {
    const EDGES: usize = 400;
    let limits = RobotSettings { min_speed: 4.0, max_speed: 12.0, max_climb: 0.7, max_bank: 1.2, ..Default::default() };
    let (model, dt, mut random) = (FixedWing(limits), 0.2, Xoshiro256PlusPlus::seed_from_u64(5));
    let effort = Matrix::from_diagonal(&model.input_range().map(|range| range.powi(-2)));
    let fly = |from, inputs: &[Vector<3>]| inputs.iter().fold(from, |state, input| model.step(&state, input, dt));
    let mut converged = 0;
    for _ in 0..EDGES {
        let (steps, from) = (random.random_range(10..30), Vector::<4>::from_fn(|_, _| random.random_range(-3.0..3.0)));
        let [first, last] =
            [(); 2].map(|()| model.trim() + model.input_range().map(|range| range * random.random_range(-0.6..0.6)));
        let to = fly(from, &Vec::from_iter((0..steps).map(|k| first.lerp(&last, k as f64 / steps as f64))));
        let line = (0..=steps).map(|k| from.lerp(&to, k as f64 / steps as f64)).collect();
        if let Ok(inputs) = compatible_inputs(
            &model,
            dt,
            crate::steering::Objective::LeastEffort(&effort),
            line,
            vec![model.trim(); steps],
            &|| false,
        ) {
            assert!((fly(from, &inputs) - to).amax() <= 1e-4);
            converged += 1;
        }
    }
    println!("{converged} of {EDGES} converged");
    assert!(converged * 100 >= 95 * EDGES);
}
