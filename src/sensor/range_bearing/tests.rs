use rand::{Rng, SeedableRng};

use super::*;
use crate::belief::random::Random;
use crate::belief::slopes;

fn uniform<const N: usize>(random: &mut Random) -> Vector<N> {
    Vector::from_fn(|_, _| random.random_range(-1.0..1.0))
}

#[test]
fn a_sighting_matches_finite_differences() {
    let mut random = Random::seed_from_u64(4);
    for _ in 0..200 {
        let (pose, mount) = (uniform::<4>(&mut random), uniform::<3>(&mut random));
        let landmark = uniform::<3>(&mut random) + Vector::<3>::x() * 5.0;
        let offset_at = |pose: &Vector<4>| landmark - pose.xyz() - turned(&mount, pose.w);
        let seen = |pose: &Vector<4>| {
            let offset = offset_at(pose);
            Vector::<3>::new(offset.norm(), offset.y.atan2(offset.x) - pose.w, (offset.z / offset.norm()).asin())
        };
        let sighting = Sighting::new(&offset_at(&pose), &turned(&mount, pose.w));
        assert!((Matrix::<4, 3>::from_columns(&sighting.slopes).transpose() - slopes(&pose, seen)).amax() < 1e-6);
    }
}
