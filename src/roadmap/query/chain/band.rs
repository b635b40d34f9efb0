//! Smooths a route as an elastic band (Quinlan and Khatib, 1993): it resists bending, and obstacles push it away.

use crate::belief::Vector;
use crate::roadmap::tuning::chains::*;
use crate::world::Scene;

/// A line through points, with its headings and curvatures.
pub(super) struct Band {
    pub(super) points: Vec<Vector<3>>,
}

impl Band {
    /// The smoothed `route`, which begins with the fixed points of `head` and ends with those of `tail`.
    pub(super) fn new(scene: &Scene, head: &[Vector<3>], route: &[Vector<3>], tail: &[Vector<3>]) -> Self {
        let mut points = [head, route, tail].concat();
        for _ in (0..BAND_ROUNDS).take_while(|round| *round == 0 || !scene.is_overdue()) {
            let middle = evenly(&points[head.len() - 1..=points.len() - tail.len()]);
            points = [&head[..head.len() - 1], &middle, &tail[1..]].concat();
            (0..BAND_STEPS).for_each(|_| relax(scene, &mut points, [head.len(), tail.len()]));
        }
        Self { points }
    }

    /// The direction of travel at a point, rad.
    pub(super) fn heading(&self, index: usize) -> f64 {
        let way = tangent(&self.points, index);
        way.y.atan2(way.x)
    }

    /// Anticlockwise, 1/m.
    pub(super) fn curvature(&self, index: usize) -> f64 {
        let middle = index.clamp(1, (self.points.len() - 2).max(1));
        let Some([before, here, after]) = self.points.get(middle - 1..middle + 2) else { return 0.0 };
        let (into, out) = ((here - before).xy(), (after - here).xy());
        2.0 * into.perp(&out).atan2(into.dot(&out)) / (into.norm() + out.norm()).max(1e-6)
    }
}

/// The route without its first points, as far as they lie within the reach of the band's fixed `head`.
pub(super) fn beyond<'a>(route: &'a [Vector<3>], head: &[Vector<3>]) -> &'a [Vector<3>] {
    &route[route.iter().take_while(|point| (*point - head[0]).norm() < BAND_PITCH * head.len() as f64).count()..]
}

fn tangent(points: &[Vector<3>], index: usize) -> Vector<3> {
    (points[(index + 1).min(points.len() - 1)] - points[index.saturating_sub(1)])
        .try_normalize(1e-12)
        .unwrap_or_else(Vector::<3>::x)
}

/// Points about [`BAND_PITCH`] apart along the same line, with the same two ends.
fn evenly(points: &[Vector<3>]) -> Vec<Vector<3>> {
    let length: f64 = points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum();
    let (count, mut spaced, mut passed) = ((length / BAND_PITCH).round().max(2.0), vec![points[0]], 0.0);
    for pair in points.windows(2) {
        let piece = (pair[1] - pair[0]).norm();
        while (spaced.len() as f64) < count && spaced.len() as f64 * length / count < passed + piece {
            spaced.push(pair[0].lerp(&pair[1], (spaced.len() as f64 * length / count - passed) / piece));
        }
        passed += piece;
    }
    spaced.extend(points.last());
    spaced
}

/// One Gauss–Newton step on all but so many `fixed` points at each end.
fn relax(scene: &Scene, points: &mut [Vector<3>], fixed: [usize; 2]) {
    let (count, footprint) = (points.len(), scene.footprint());
    // The matrix has five diagonals. Each row holds the entry on the main one, and the two to its right.
    let (mut rows, mut forces, mut gaps) =
        (vec![[BAND_DAMPING, 0.0, 0.0]; count], vec![Vector::<3>::zeros(); count], vec![0.0; count]);
    for (stencil, weight) in
        [(&[-1.0, 1.0][..], BAND_PITCH.powi(-2)), (&[1.0, -2.0, 1.0], 2.0 * BAND_STIFFNESS * BAND_PITCH.powi(-4))]
    {
        for (first, window) in points.windows(stencil.len()).enumerate() {
            let strain: Vector<3> = window.iter().zip(stencil).map(|(point, factor)| point * *factor).sum();
            for (at, factor) in stencil.iter().enumerate() {
                forces[first + at] -= strain * (weight * factor);
                (at..stencil.len()).for_each(|other| rows[first + at][other - at] += weight * factor * stencil[other]);
            }
        }
    }
    for index in 0..count {
        if index < fixed[0] || index + fixed[1] >= count {
            rows[index][0] = 1e14;
            continue;
        }
        // A polygon is taken as three discs in a row.
        let along = tangent(points, index) * (footprint.outer() - footprint.inner());
        let discs = if footprint.is_polygon() { &[-1.0, 0.0, 1.0][..] } else { &[0.0] };
        gaps[index] = scene.gap(&points[index]);
        for centre in discs.iter().map(|side| points[index] + along * *side) {
            let gap = scene.gap(&centre).max(BAND_LEAST_GAP);
            if gap < BAND_REACH {
                let slope = |axis: Vector<3>| {
                    (scene.gap(&(centre + axis * BAND_LEAST_GAP)) - scene.gap(&(centre - axis * BAND_LEAST_GAP)))
                        / (2.0 * BAND_LEAST_GAP)
                };
                // The repulsive potential is BAND_REPULSION (1 / gap − 1 / BAND_REACH)².
                let weight = 2.0 * BAND_REPULSION / (discs.len() as f64 * gap * gap);
                forces[index] += Vector::<3>::new(slope(Vector::<3>::x()), slope(Vector::<3>::y()), 0.0)
                    * (weight * (1.0 / gap - 1.0 / BAND_REACH));
                rows[index][0] += weight * (1.0 / gap + 2.0 * (1.0 / gap - 1.0 / BAND_REACH)) / gap;
            }
        }
    }
    solve_banded(&mut rows, &mut forces);
    // A step shorter than the gap cannot jump an obstacle. One share for all the points keeps the band smooth.
    let free = fixed[0]..count.saturating_sub(fixed[1]);
    let share = free
        .clone()
        .map(|index| (gaps[index].max(0.0) + 0.5 * footprint.inner().max(BAND_LEAST_GAP)) / forces[index].norm())
        .fold(1.0, f64::min);
    free.for_each(|index| points[index] += forces[index] * share);
}

/// Solves a symmetric, positive definite system of five diagonals in place, by Gaussian elimination.
fn solve_banded(rows: &mut [[f64; 3]], values: &mut [Vector<3>]) {
    for index in 0..rows.len() {
        let (pivot, value) = (rows[index], values[index]);
        for below in 1..3.min(rows.len() - index) {
            let factor = pivot[below] / pivot[0];
            (below..3).for_each(|column| rows[index + below][column - below] -= factor * pivot[column]);
            values[index + below] -= value * factor;
        }
    }
    for index in (0..rows.len()).rev() {
        let known: Vector<3> =
            (1..3.min(rows.len() - index)).map(|right| values[index + right] * rows[index][right]).sum();
        values[index] = (values[index] - known) / rows[index][0];
    }
}
