//! Finds the floor in a cloud. A camera's pitch is never exactly TF's, and a base frame need not lie on the floor.

use nalgebra::Vector3;

use crate::belief::{Matrix, Vector, inverse_spd};

/// The base frame lies at most this far above the floor, m.
const MAX_DROP: f64 = 0.3;
/// The floor's height is first guessed from the points within this distance, m.
const NEAR: f64 = 2.0;
/// That guess is the height under which this share of them lie.
const LOW_SHARE: f64 = 0.1;
/// The standard deviations of the floor's height, m, and of its slope, before any point is seen.
const HEIGHT_SIGMA: f64 = 0.02;
const SLOPE_SIGMA: f64 = 0.02;
/// The largest slope that is put down to the camera's mount. Anything steeper is an obstacle.
const MAX_SLOPE: f64 = 0.07;
/// The half widths of the band round the plane in which points count, for each round of the fit, m.
const BANDS: [f64; 4] = [0.06, 0.04, 0.025, 0.015];
/// All the points together count as at most this many independent ones.
const INDEPENDENT_POINTS: f64 = 50.0;

/// A plane in the robot's frame: its height at the origin, and its slopes along x and y.
#[derive(Debug, Clone, Copy)]
pub(super) struct Floor(Vector3<f32>);

impl Floor {
    /// By least squares on a narrowing band. Without points on the floor, it is the base frame's own plane.
    pub(super) fn fitted(points: &[Vector<3>]) -> Self {
        let prior = Vector::<3>::new(first_guess(points), 0.0, 0.0);
        let hold = Vector::<3>::new(HEIGHT_SIGMA, SLOPE_SIGMA, SLOPE_SIGMA).map(|sigma| sigma.powi(-2));
        let share = (INDEPENDENT_POINTS / points.len() as f64).min(1.0);
        let mut plane = prior;
        for band in BANDS {
            let (mut curvature, mut pull) = (Matrix::<3>::from_diagonal(&hold), hold.component_mul(&prior));
            for point in points {
                let slope = Vector::<3>::new(1.0, point.x, point.y);
                let closeness = (1.0 - ((point.z - slope.dot(&plane)) / band).powi(2)).max(0.0);
                let weight = share * (2.0 * closeness / band).powi(2);
                curvature += slope * (slope.transpose() * weight);
                pull += slope * (weight * point.z);
            }
            plane = inverse_spd(&curvature).map_or(plane, |inverse| inverse * pull);
        }
        let [along, across] = [plane.y, plane.z].map(|slope| slope.clamp(-MAX_SLOPE, MAX_SLOPE));
        Self(Vector::<3>::new(plane.x, along, across).cast())
    }

    #[inline(always)]
    pub(super) fn height_of(&self, point: &Vector3<f32>) -> f32 {
        point.z - (self.0.x + self.0.y * point.x + self.0.z * point.y)
    }
}

fn first_guess(points: &[Vector<3>]) -> f64 {
    let is_candidate = |point: &&Vector<3>| point.xy().norm() < NEAR && point.z > -MAX_DROP;
    let mut heights = Vec::from_iter(points.iter().filter(is_candidate).map(|point| point.z));
    if heights.is_empty() {
        return 0.0;
    }
    let rank = (LOW_SHARE * heights.len() as f64) as usize;
    heights.select_nth_unstable_by(rank, f64::total_cmp).1.min(0.0)
}
