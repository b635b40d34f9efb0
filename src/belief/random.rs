//! Seeded random numbers.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use super::Vector;

pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// One of many independent streams of random numbers under a seed.
pub(crate) fn stream(seed: u64, index: u64) -> Random {
    Random::seed_from_u64(Random::seed_from_u64(seed).random::<u64>().wrapping_add(index))
}

/// Independent normal numbers of mean zero and these standard deviations.
#[inline]
pub(crate) fn normal<const N: usize>(random: &mut Random, sigmas: &Vector<N>) -> Vector<N> {
    sigmas.map(|sigma| if sigma > 0.0 { sigma * random.sample::<f64, _>(StandardNormal) } else { 0.0 })
}
