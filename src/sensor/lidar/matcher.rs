//! Matches one scan to the map: Gauss–Newton on each beam's distance from the nearest surface, with a robust loss.
//!
//! It starts from the prior's mean. Where that explains the scan poorly, it starts again from poses across the prior.

use nalgebra::Isometry2;

use super::constraints::{LEVER, beam_information, constrained, over_pose, slope};
use super::sweep::{Beam, Sweep, thinned};
use crate::belief::{Belief, Matrix, Pose, Vector, inverse_spd, wrap};
use crate::sensor::{Axes, Fix, Row};
use crate::world::{Face, Surfaces};

/// With fewer returns a scan says nothing.
pub(super) const MIN_BEAMS: usize = 10;
/// The spacing in metres and the most beams: for the final alignment, for judging a pose, and for a rough alignment.
const FINE: (f64, usize) = (0.04, 240);
const EVEN: (f64, usize) = (0.15, 72);
const ROUGH: (f64, usize) = (0.3, 30);
/// Errors that neighbouring beams share come from the map. A scan holds about this many independent ones.
const INDEPENDENT_BEAMS: f64 = 12.0;
/// A direction with less information than this many beams is left to the odometry.
const MIN_SUPPORT: f64 = 0.5;
/// The robust loss starts at most this wide, m.
const WIDEST: f64 = 0.4;
/// What the prior is widened by, as the odometry may have slipped more than it states: m, m and rad.
const SLIP: [f64; 3] = [0.15, 0.15, 0.15];
/// The distance between two starts, likewise, and the most starts to each side of the mean.
const STRIDES: [f64; 3] = [0.45, 0.45, 0.15];
const MAX_STARTS: [f64; 3] = [4.0, 4.0, 21.0];
/// A fit within this of the usual one needs no further start.
const GOOD_ENOUGH: f64 = 0.12;
/// The fit that a pose must gain for each unit of its squared Mahalanobis distance from the widened prior.
const PRIOR_PULL: f64 = 0.01;

/// How far behind a face of the map the real surface lies. That is 0 for a drawn map, and about half a cell for one
/// that SLAM made.
#[derive(Debug, Clone, Copy)]
pub(super) struct Depth {
    /// Cells.
    mean: f64,
    variance: f64,
}

impl Default for Depth {
    fn default() -> Self {
        Self { mean: 0.25, variance: 0.1 }
    }
}

impl Depth {
    /// The variance that it gains between two scans, as it differs from wall to wall.
    const DRIFT: f64 = 1e-4;

    /// The estimate after a scan that asks for this change, in cells, with this variance.
    fn updated(self, change: f64, variance: f64) -> Self {
        let gain = self.variance / (self.variance + variance);
        Self {
            mean: (self.mean + gain * change).clamp(-0.5, 1.5),
            variance: (1.0 - gain) * self.variance + Self::DRIFT,
        }
    }
}

/// How well the map explains a scan, as shares of its beams.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fit {
    /// Those that end on a surface.
    pub(super) explained: f64,
    /// Those that pass through one. New obstacles cannot cause these.
    pub(super) through: f64,
    /// Those for which the map predicts a return at all.
    pub(super) predicted: f64,
}

impl Fit {
    /// From −1 to 1, for comparing poses.
    pub(super) fn score(&self) -> f64 {
        self.explained - self.through
    }
}

/// A pose, and the directions in which one scan fixes it.
#[derive(Debug, Clone)]
pub(super) struct Match {
    pub(super) pose: Pose,
    /// Slopes over (x, y, z, yaw) whose errors are independent and of unit variance.
    pub(super) slopes: Vec<Vector<4>>,
    pub(super) fit: Fit,
    pub(super) depth: Depth,
}

impl Match {
    /// Over (x, y, z, yaw). It is singular where the scan leaves a direction open.
    pub(super) fn information(&self) -> Matrix<4> {
        self.slopes.iter().map(|slope| slope * slope.transpose()).sum()
    }
}

impl Fix for Match {
    fn rows(&self, _: usize, at: &Pose, _: Axes) -> [Option<Row<4>>; 4] {
        let offset = (self.pose.position() - at.position()).push(wrap(self.pose.yaw - at.yaw));
        std::array::from_fn(|row| self.slopes.get(row).map(|&slope| Row::new(slope, slope.dot(&offset), 1.0)))
    }
}

/// A beam beside its surface.
struct Pair<'a> {
    face: &'a Face,
    /// From the robot to the beam's end, in the map frame.
    offset: Vector<2>,
    /// Along the face's normal, m.
    residual: f64,
    /// The squared distance from the face, which has ends.
    squared: f64,
}

/// A Gaussian over (x, y, [`LEVER`] × yaw) that holds an alignment where the scan does not.
pub(super) struct Anchor {
    pose: Pose,
    information: Matrix<3>,
}

impl Anchor {
    /// At a pose with this covariance of (x, y, z, yaw), widened by [`SLIP`].
    pub(super) fn new(pose: Pose, covariance: &Matrix<4>) -> Self {
        let scale = Matrix::<3>::from_diagonal(&Vector::<3>::new(1.0, 1.0, LEVER));
        let widened = planar(covariance) + Matrix::from_diagonal(&Vector::<3>::from(SLIP).map(|sigma| sigma * sigma));
        Self { pose, information: inverse_spd(&(scale * widened * scale)).unwrap_or_default() }
    }

    fn offset(&self, pose: &Pose) -> Vector<3> {
        Vector::<3>::new(pose.x - self.pose.x, pose.y - self.pose.y, LEVER * wrap(pose.yaw - self.pose.yaw))
    }

    fn penalty(&self, pose: &Pose) -> f64 {
        let offset = self.offset(pose);
        PRIOR_PULL * offset.dot(&(self.information * offset))
    }
}

fn planar(covariance: &Matrix<4>) -> Matrix<3> {
    covariance.remove_row(2).remove_column(2)
}

/// One scan, and the map to match it to.
pub(super) struct Matcher<'a> {
    surfaces: &'a Surfaces,
    range_sigma: f64,
    max_range: f64,
    depth: Depth,
    fine: Vec<Beam>,
    pub(super) even: Vec<Beam>,
}

impl<'a> Matcher<'a> {
    /// `None` where the scan has too few returns.
    pub(super) fn new(surfaces: &'a Surfaces, sweep: &Sweep, range_sigma: f64, depth: Depth) -> Option<Self> {
        let fine = thinned(&sweep.returns, FINE.0, FINE.1);
        let even = thinned(&fine, EVEN.0, EVEN.1);
        (even.len() >= MIN_BEAMS).then_some(Self {
            surfaces,
            range_sigma,
            max_range: sweep.max_range,
            depth,
            fine,
            even,
        })
    }

    /// The best match near a prior, for a robot whose matches have had the `usual` score.
    pub(super) fn track(&self, prior: &Belief, usual: f64) -> Match {
        let (anchor, sigmas) =
            (Anchor::new(prior.pose, &prior.covariance), planar(&prior.covariance).diagonal().map(f64::sqrt));
        let width = 3.0 * (sigmas.xy().max() + LEVER * sigmas.z);
        let first = self.finished(prior.pose, &anchor, width);
        if first.fit.score() >= usual - GOOD_ENOUGH && width < 4.0 * WIDEST {
            return first;
        }
        let merit = |found: &Match| found.fit.score() - anchor.penalty(&found.pose);
        let mut best = first;
        // Most failures are of the heading alone, so those starts come first.
        for shifts in [0.0, 1.0] {
            let reach = (sigmas + Vector::<3>::from(SLIP)).component_mul(&Vector::<3>::new(shifts, shifts, 1.0)) * 3.0;
            let start = self.best_start(&anchor, &reach);
            if anchor.offset(&start).metric_distance(&anchor.offset(&best.pose)) > self.tolerance() {
                let other = self.finished(start, &anchor, 2.0 * self.tolerance());
                best = if merit(&other) > merit(&best) { other } else { best };
            }
            if best.fit.score() >= usual - GOOD_ENOUGH && sigmas.xy().max() < WIDEST {
                break;
            }
        }
        best
    }

    /// The best of the rough alignments from a lattice of starts, which reaches this far from the anchor.
    fn best_start(&self, anchor: &Anchor, reach: &Vector<3>) -> Pose {
        let beams = thinned(&self.even, ROUGH.0, ROUGH.1);
        let counts: [i32; 3] =
            std::array::from_fn(|axis| (reach[axis] / STRIDES[axis]).round().min(MAX_STARTS[axis]) as i32);
        let steps = |axis: usize| (-counts[axis]..=counts[axis]).map(move |step| f64::from(step) * STRIDES[axis]);
        let starts = steps(0).flat_map(|x| steps(1).flat_map(move |y| steps(2).map(move |yaw| (x, y, yaw))));
        let aligned = starts.map(|(x, y, yaw)| {
            let mut pose = Pose::planar(anchor.pose.x + x, anchor.pose.y + y, anchor.pose.yaw + yaw);
            for width in [1.0, 0.7, 0.45, 0.3] {
                pose = self.step(&beams, &pose, anchor, width * WIDEST).0;
            }
            let frame = pose.isometry();
            let explained: f64 = beams.iter().map(|beam| self.closeness(&frame, beam)).sum();
            (explained / beams.len() as f64 - anchor.penalty(&pose), pose)
        });
        aligned.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(anchor.pose, |best| best.1)
    }

    /// Aligns the scan from one start, under a loss that narrows from `width` metres, and judges the result.
    pub(super) fn finished(&self, mut pose: Pose, anchor: &Anchor, width: f64) -> Match {
        let mut width = width.min(WIDEST);
        while width > 1.5 * self.tolerance() {
            (pose, width) = (self.step(&self.even, &pose, anchor, width).0, 0.7 * width);
        }
        for _ in 0..6 {
            let moved;
            (pose, moved) = self.step(&self.fine, &pose, anchor, self.tolerance());
            if moved < 0.02 * self.tolerance() {
                break;
            }
        }
        let (slopes, depth) = self.uncertainty(&pose);
        Match { pose, slopes, fit: self.fit(&pose), depth }
    }

    /// How far from its surface a beam that the map explains may end, m.
    fn tolerance(&self) -> f64 {
        self.surfaces.resolution().max(2.5 * self.range_sigma)
    }

    #[inline(always)]
    fn pair(&self, frame: &Isometry2<f64>, beam: &Beam) -> Option<Pair<'a>> {
        let (offset, direction, cell) =
            (frame.rotation * beam.end, frame.rotation * beam.direction, self.surfaces.resolution());
        let end = frame.translation.vector + offset;
        let mut face = self.surfaces.nearest(&(end - direction * (0.5 * cell)))?;
        if face.normal.dot(&direction) > 0.0 {
            // The beam cannot have met the far side of a wall. Its near side is a few cells back.
            face = self
                .surfaces
                .nearest(&(face.point - face.normal * (2.5 * cell)))
                .filter(|near| near.normal.dot(&direction) < 0.0)?;
        }
        let apart = end - face.point;
        let (residual, beyond) =
            (face.normal.dot(&apart) + self.depth.mean * cell, (face.normal.perp(&apart).abs() - 1.5 * cell).max(0.0));
        Some(Pair { face, offset, residual, squared: residual * residual + beyond * beyond })
    }

    /// One Gauss–Newton step under the loss of Geman and McClure, and its length in metres.
    fn step(&self, beams: &[Beam], pose: &Pose, anchor: &Anchor, width: f64) -> (Pose, f64) {
        let (frame, sharpness) = (pose.isometry(), width.powi(-2));
        let (mut curvature, mut gradient) = (Matrix::<3>::zeros(), Vector::<3>::zeros());
        for Pair { face, offset, residual, squared } in beams.iter().filter_map(|beam| self.pair(&frame, beam)) {
            let (slope, weight) = (slope(&face.normal, &offset), (1.0 + squared * sharpness).powi(-2));
            curvature += slope * (slope.transpose() * weight);
            gradient += slope * (weight * residual);
        }
        // A beam's standard deviation is taken to be half the loss's width.
        let hold = anchor.information * (0.25 * width * width);
        let Some(inverse) = inverse_spd(&(curvature + hold)) else { return (*pose, 0.0) };
        let change = -inverse * (gradient + hold * anchor.offset(pose));
        (Pose::planar(pose.x + change.x, pose.y + change.y, pose.yaw + change.z / LEVER), change.norm())
    }

    /// From 1 for a beam that ends on a surface to 0 for one that ends far from any.
    #[inline]
    fn closeness(&self, frame: &Isometry2<f64>, beam: &Beam) -> f64 {
        self.pair(frame, beam)
            .map_or(0.0, |pair| (1.0 - pair.squared / (4.0 * self.tolerance()).powi(2)).max(0.0).powi(2))
    }

    fn fit(&self, pose: &Pose) -> Fit {
        let (frame, share, mut fit) = (pose.isometry(), (self.even.len() as f64).recip(), Fit::default());
        for beam in &self.even {
            let closeness = self.closeness(&frame, beam);
            let eye = frame.translation.vector + frame.rotation * (beam.end - beam.direction * beam.range);
            let expected = match closeness > 0.0 {
                true => Some(beam.range),
                false => self.surfaces.cast(&eye, &(frame.rotation * beam.direction), self.max_range),
            };
            fit.explained += share * closeness;
            fit.through += share * f64::from(expected.is_some_and(|range| range < beam.range - 4.0 * self.tolerance()));
            fit.predicted += share * f64::from(expected.is_some());
        }
        fit
    }

    /// The directions that the scan fixes at this pose, and the surfaces' depth with what the scan says of it.
    ///
    /// The residuals tell how good the map is here. What neighbouring beams share of them does not average out.
    fn uncertainty(&self, pose: &Pose) -> (Vec<Vector<4>>, Depth) {
        let (frame, widest) = (pose.isometry(), (2.0 * self.tolerance()).powi(2));
        let (mut information, mut coupling) = (Matrix::<3>::zeros(), Vector::<3>::zeros());
        let [mut count, mut sum, mut squares, mut products, mut last] = [0.0; 5];
        for pair in self.fine.iter().filter_map(|beam| self.pair(&frame, beam)).filter(|pair| pair.squared < widest) {
            information += beam_information(pair.face, &pair.offset, 1.0);
            coupling += slope(&pair.face.normal, &pair.offset);
            (count, sum) = (count + 1.0, sum + pair.residual);
            (squares, products, last) =
                (squares + pair.residual.powi(2), products + pair.residual * last, pair.residual);
        }
        if count < MIN_BEAMS as f64 {
            return (Vec::new(), self.depth);
        }
        let variance = (squares / count).max(0.25 * self.range_sigma.powi(2)) + products.max(0.0) / INDEPENDENT_BEAMS;
        let (mut slopes, mut depth_support) = (Vec::with_capacity(3), count);
        for (direction, strength) in constrained(&information, MIN_SUPPORT) {
            slopes.push(over_pose(&direction) / (variance / strength).sqrt());
            depth_support -= coupling.dot(&direction).powi(2) / strength;
        }
        // Only surfaces that face each other tell their depth from the robot's position.
        let cell = self.surfaces.resolution();
        let depth = match depth_support > 0.1 * count {
            true => self.depth.updated(-sum / depth_support / cell, variance / depth_support / (cell * cell)),
            false => self.depth,
        };
        (slopes, depth)
    }
}
