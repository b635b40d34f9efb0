//! Simulated errors that repeat: a Gauss–Markov process, with a little white noise on top.

use crate::belief::Vector;
use crate::belief::random::{Random, normal};
use crate::sensor::Truth;

/// The share of an error's variance that repeats.
const REPEATING: f64 = 0.8;
/// A slower robot keeps its viewpoint, and with it its errors, in m/s and in rad/s.
const STANDING: f64 = 0.005;

/// The error of one source, in units of its standard deviation.
#[derive(Debug, Default)]
pub(super) struct PersistentError<const N: usize>(Option<Vector<N>>);

impl<const N: usize> PersistentError<N> {
    /// The next report's error. Over a long drive, each `reports` of them average out as one independent error does.
    pub(super) fn next(&mut self, reports: f64, truth: &Truth, random: &mut Random) -> Vector<N> {
        let mut draw = |variance: f64| normal(random, &Vector::<N>::repeat(variance.sqrt()));
        if reports <= 1.0 {
            return draw(1.0);
        }
        let sum_of_correlations = 1.0 + (reports - 1.0) / REPEATING;
        let kept = (sum_of_correlations - 1.0) / (sum_of_correlations + 1.0);
        let repeating = match self.0 {
            None => draw(REPEATING),
            Some(last) if truth.twist.vector().amax() < STANDING => last,
            Some(last) => last * kept + draw(REPEATING * (1.0 - kept * kept)),
        };
        *self.0.insert(repeating) + draw(1.0 - REPEATING)
    }
}
