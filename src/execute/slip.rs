//! Learns how much the wheels really slip, from the corrections that scan matches make.

use crate::belief::{Matrix, Vector};

/// The weight of each match.
const ADAPTATION: f64 = 0.05;
/// One correction counts as at most this many times its expected variance.
const MAX_RATIO: f64 = 30.0;
/// The least and the most that the stated variances are multiplied by.
const FACTORS: [f64; 2] = [0.0025, 400.0];
/// Less slip than stated is trusted for this long after a match that fixed the whole pose, s. Over longer stretches
/// the errors that repeat, such as a wrong wheel size, outgrow what short ones show.
const TRUSTED_FOR: f64 = 0.5;
/// Two matches within this many seconds differ by their scanners, and not by slip.
const SAME_TIME: f64 = 0.01;

/// The real slip's variances, as multiples of those of `robot.noise`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slip {
    /// Of the position, and of the heading.
    factors: [f64; 2],
    /// The time of the last match that fixed the whole pose.
    confirmed_at: f64,
}

impl Default for Slip {
    fn default() -> Self {
        Self { factors: [1.0; 2], confirmed_at: f64::NEG_INFINITY }
    }
}

impl Slip {
    /// The multiples that hold at this time, over (x, y, z, yaw).
    pub(super) fn at(&self, time: f64) -> Vector<4> {
        let least = if (0.0..TRUSTED_FOR).contains(&(time - self.confirmed_at)) { 0.0 } else { 1.0 };
        Vector::<3>::repeat(self.factors[0].max(least)).push(self.factors[1].max(least))
    }

    /// Of the position, and of the heading.
    pub(super) fn factors(&self) -> [f64; 2] {
        self.factors
    }

    /// Notes a match that fixed the whole pose.
    pub(super) fn confirm(&mut self, time: f64) {
        self.confirmed_at = time;
    }

    /// Moves the factors towards where corrections of the pose are as large as the filter `expected`.
    pub(super) fn learn(&mut self, time: f64, correction: &Vector<4>, expected: &Matrix<4>) {
        if (time - self.confirmed_at).abs() < SAME_TIME {
            return;
        }
        let squares = [correction.xyz().norm_squared(), correction.w.powi(2)];
        let variances = [expected.diagonal().xyz().sum(), expected[(3, 3)]];
        for (factor, (square, variance)) in self.factors.iter_mut().zip(squares.into_iter().zip(variances)) {
            if variance > 0.0 {
                let ratio = (square / variance).min(MAX_RATIO);
                *factor = (*factor * (1.0 + ADAPTATION * (ratio - 1.0))).clamp(FACTORS[0], FACTORS[1]);
            }
        }
    }
}
