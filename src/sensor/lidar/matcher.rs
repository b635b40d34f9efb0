//! Matches one scan to the map: Gauss–Newton on each beam's distance from the nearest surface, with a robust loss.
//!
//! It starts from the prior's mean. Where that explains the scan poorly, it starts again from poses across the prior.

use nalgebra::Isometry2;

use super::constraints::{LEVER, beam_information, constrained, over_pose, slope};
use super::range_errors::RangeErrors;
use super::walls::Return;
use crate::belief::{Belief, Matrix, Pose, Vector, inverse_spd, wrap};
use crate::sensor::sweep::thinned;
use crate::sensor::{Axes, Beam, Fix, Row, Sweep};
use crate::world::{Face, Surfaces};

/// With fewer returns a scan says nothing.
pub(super) const MIN_BEAMS: usize = 10;
/// The spacing in metres and the most beams: for the final alignment, for judging a pose, and for a rough alignment.
const FINE: (f64, usize) = (0.04, 240);
const EVEN: (f64, usize) = (0.15, 72);
const ROUGH: (f64, usize) = (0.3, 30);
/// Errors that neighbouring beams share come from the map. A scan holds about this many independent ones.
const INDEPENDENT_BEAMS: f64 = 12.0;
/// The share of the variance of those errors that the pose takes up, and that so leaves no residual. The map is bent
/// over whole walls, and about two of them fix each direction.
const ABSORBED_SHARE: f64 = 0.5;
/// A direction with less information than this many beams is left to the odometry.
const MIN_SUPPORT: f64 = 0.5;
/// The robust loss starts at most this wide, m.
const WIDEST: f64 = 0.4;
/// Reweighting overstates the robust loss's curvature, so a plain step is too short. Any multiple under 2 still descends.
const OVER_RELAXATION: f64 = 1.5;
/// The final alignment takes at most this many steps.
const MAX_FINE_STEPS: usize = 12;
/// What the prior is widened by, as the odometry may have slipped more than it states: m, m and rad.
const SLIP: [f64; 3] = [0.15, 0.15, 0.15];
/// The distance between two starts, likewise, and the most starts to each side of the mean.
const STRIDES: [f64; 3] = [0.45, 0.45, 0.15];
const MAX_STARTS: [f64; 3] = [4.0, 4.0, 21.0];
/// After each step of the rough alignment the best third of the starts go on, and at least this many.
const LEAST_STARTS: usize = 8;
/// A fit within this of the usual one needs no further start.
const GOOD_ENOUGH: f64 = 0.12;
/// However wide the prior is, no other start could better a fit within this of the usual one.
const AS_USUAL: f64 = 0.04;
/// People or boxes within this range can hide all of the map, m.
const HIDING_RANGE: f64 = 1.5;
/// The fit that a pose must gain for each unit of its squared Mahalanobis distance from the widened prior.
const PRIOR_PULL: f64 = 0.01;

/// How well the map explains a scan, as shares of its beams.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fit {
    /// Those that end on a surface.
    pub(super) explained: f64,
    /// Those that pass through one. New obstacles cannot cause these.
    pub(super) through: f64,
    /// Those that end on something near that the map lacks. They say nothing of the pose.
    pub(super) hidden: f64,
    /// Those others for which the map predicts a return at all.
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
    /// The beams that it leaves unexplained, under the robust loss.
    pub(super) loss: f64,
    /// With what this scan says of them.
    pub(super) ranges: RangeErrors,
    /// The covariance of the error that it shares with the matches near it, over (x, y, z, yaw).
    pub(super) systematic: Matrix<4>,
}

impl Match {
    /// Over (x, y, z, yaw). It is singular where the scan leaves a direction open.
    pub(super) fn information(&self) -> Matrix<4> {
        self.slopes.iter().map(|slope| slope * slope.transpose()).sum()
    }

    /// Adds this covariance of (x, y, z, yaw) to its error.
    pub(super) fn widen(&mut self, covariance: &Matrix<4>) {
        let rows = Matrix::<3, 4>::from_fn(|row, axis| self.slopes.get(row).map_or(0.0, |slope| slope[axis]));
        let errors = Matrix::<3>::identity() + rows * covariance * rows.transpose();
        let whitened = errors.cholesky().and_then(|root| root.l().solve_lower_triangular(&rows)).unwrap_or_default();
        self.slopes.iter_mut().zip(whitened.row_iter()).for_each(|(slope, row)| *slope = row.transpose());
    }
}

impl Fix for Match {
    fn rows(&self, _: usize, at: &Pose, _: Axes) -> [Option<Row<4>>; 4] {
        let offset = (self.pose.position() - at.position()).push(wrap(self.pose.yaw - at.yaw));
        std::array::from_fn(|row| self.slopes.get(row).map(|&slope| Row::new(slope, slope.dot(&offset), 1.0)))
    }

    fn systematic(&self) -> Matrix<4> {
        self.systematic
    }
}

/// A beam beside its surface.
struct Pair {
    face: Face,
    /// From the robot to the beam's end, in the map frame.
    offset: Vector<2>,
    /// Along the face's normal, m.
    residual: f64,
    /// The squared distance from the face, which has ends.
    squared: f64,
}

struct Scored {
    pose: Pose,
    merit: f64,
}

/// Where one step of the alignment leads.
struct Step {
    pose: Pose,
    /// Metres.
    length: f64,
    /// The beams that were explained before it, under its loss.
    explained: f64,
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
    /// How far from its surface a beam that the map explains may end, m.
    tolerance: f64,
    max_range: f64,
    ranges: RangeErrors,
    fine: Vec<Return>,
    pub(super) even: Vec<Return>,
}

impl<'a> Matcher<'a> {
    /// `None` where the scan has too few returns.
    pub(super) fn new(surfaces: &'a Surfaces, sweep: &Sweep, ranges: RangeErrors) -> Option<Self> {
        let fine = thinned(&sweep.returns, FINE.0, FINE.1);
        let even = thinned(&fine, EVEN.0, EVEN.1);
        let tolerance = surfaces.resolution().max(2.5 * sweep.noise.constant);
        (even.len() >= MIN_BEAMS).then(|| Self {
            surfaces,
            range_sigma: sweep.noise.constant,
            max_range: sweep.max_range,
            tolerance,
            ranges,
            fine: Return::all_of(&fine, tolerance),
            even: Return::all_of(&even, tolerance),
        })
    }

    /// The same scan as a mirror would show it.
    pub(super) fn mirrored(&self) -> Self {
        let flip = |vector: Vector<2>| Vector::<2>::new(vector.x, -vector.y);
        let mirror =
            |Return { beam, .. }: &Return| Beam { end: flip(beam.end), direction: flip(beam.direction), ..*beam };
        let mirrored = |returns: &[Return]| Return::all_of(&Vec::from_iter(returns.iter().map(mirror)), self.tolerance);
        Self { fine: mirrored(&self.fine), even: mirrored(&self.even), ..*self }
    }

    /// The best match near a prior, for a robot whose matches have had the `usual` score.
    pub(super) fn track(&self, prior: &Belief, usual: f64) -> Match {
        let (anchor, sigmas) =
            (Anchor::new(prior.pose, &prior.covariance), planar(&prior.covariance).diagonal().map(f64::sqrt));
        let width = 3.0 * (sigmas.xy().max() + LEVER * sigmas.z);
        let first = self.finished(prior.pose, &anchor, width);
        let is_enough = |found: &Match, is_narrow: bool| {
            found.fit.score() >= usual - if is_narrow { GOOD_ENOUGH } else { AS_USUAL }
        };
        // Where a robot that is sure of its pose is boxed in, another start could only fit the box to a wall.
        let is_boxed_in = sigmas.xy().max() < WIDEST && first.fit.hidden > 0.5 && first.fit.through == 0.0;
        if is_boxed_in || is_enough(&first, width < 4.0 * WIDEST) {
            return first;
        }
        let merit = |found: &Match| found.fit.score() - anchor.penalty(&found.pose);
        let mut best = first;
        // Most failures are of the heading alone, so those starts come first.
        for shifts in [0.0, 1.0] {
            let reach = (sigmas + Vector::<3>::from(SLIP)).component_mul(&Vector::<3>::new(shifts, shifts, 1.0)) * 3.0;
            let start = self.best_start(&anchor, &reach);
            if anchor.offset(&start).metric_distance(&anchor.offset(&best.pose)) > self.tolerance {
                let other = self.finished(start, &anchor, 2.0 * self.tolerance);
                best = if merit(&other) > merit(&best) { other } else { best };
            }
            if is_enough(&best, sigmas.xy().max() < WIDEST) {
                break;
            }
        }
        best
    }

    /// The best of the rough alignments from a lattice of starts, which reaches this far from the anchor.
    fn best_start(&self, anchor: &Anchor, reach: &Vector<3>) -> Pose {
        let even = Vec::from_iter(self.even.iter().map(|each| each.beam));
        let beams = Return::all_of(&thinned(&even, ROUGH.0, ROUGH.1), self.tolerance);
        let counts: [i32; 3] =
            std::array::from_fn(|axis| (reach[axis] / STRIDES[axis]).round().min(MAX_STARTS[axis]) as i32);
        let steps = |axis: usize| (-counts[axis]..=counts[axis]).map(move |step| f64::from(step) * STRIDES[axis]);
        let starts = steps(0).flat_map(|x| steps(1).flat_map(move |y| steps(2).map(move |yaw| (x, y, yaw))));
        let mut poses: Vec<Scored> = starts
            .map(|(x, y, yaw)| Scored {
                pose: Pose::planar(anchor.pose.x + x, anchor.pose.y + y, anchor.pose.yaw + yaw),
                merit: 0.0,
            })
            .collect();
        for width in [1.0, 0.7, 0.45, 0.3].map(|share| share * WIDEST) {
            for Scored { pose, merit } in &mut poses {
                let step = self.step(&beams, pose, anchor, width);
                (*pose, *merit) = (step.pose, step.explained / beams.len() as f64 - anchor.penalty(&step.pose));
            }
            poses.sort_by(|a, b| b.merit.total_cmp(&a.merit));
            poses.truncate((poses.len() / 3).max(LEAST_STARTS));
        }
        let merit = |pose: &Pose| {
            let frame = pose.isometry();
            beams.iter().map(|beam| self.closeness(&frame, beam)).sum::<f64>() / beams.len() as f64
                - anchor.penalty(pose)
        };
        let judged = poses.iter().map(|start| Scored { pose: start.pose, merit: merit(&start.pose) });
        judged.max_by(|a, b| a.merit.total_cmp(&b.merit)).map_or(anchor.pose, |best| best.pose)
    }

    /// Aligns the scan from one start, under a loss that narrows from `width` metres, and judges the result.
    pub(super) fn finished(&self, mut pose: Pose, anchor: &Anchor, width: f64) -> Match {
        let mut width = width.min(WIDEST);
        while width > 1.5 * self.tolerance {
            (pose, width) = (self.step(&self.even, &pose, anchor, width).pose, 0.7 * width);
        }
        for _ in 0..MAX_FINE_STEPS {
            let step = self.step(&self.fine, &pose, anchor, self.tolerance);
            pose = step.pose;
            if step.length < 0.02 * self.tolerance {
                break;
            }
        }
        self.judged(pose)
    }

    #[inline(always)]
    fn pair(&self, frame: &Isometry2<f64>, seen: &Return) -> Option<Pair> {
        let beam = &seen.beam;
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
        let (apart, face) = (end - face.point, seen.corrected(face, &frame.rotation));
        let (residual, beyond) = (
            face.normal.dot(&apart) + self.ranges.depth() * cell,
            (face.normal.perp(&apart).abs() - 1.5 * cell).max(0.0),
        );
        Some(Pair { face, offset, residual, squared: residual * residual + beyond * beyond })
    }

    /// One Gauss–Newton step under the loss of Geman and McClure.
    fn step(&self, beams: &[Return], pose: &Pose, anchor: &Anchor, width: f64) -> Step {
        let (frame, sharpness) = (pose.isometry(), width.powi(-2));
        let (mut curvature, mut gradient, mut explained) = (Matrix::<3>::zeros(), Vector::<3>::zeros(), 0.0);
        for Pair { face, offset, residual, squared } in beams.iter().filter_map(|beam| self.pair(&frame, beam)) {
            let closeness = (1.0 + squared * sharpness).recip();
            let (slope, weight) = (slope(&face.normal, &offset), closeness * closeness);
            explained += closeness;
            curvature += slope * (slope.transpose() * weight);
            gradient += slope * (weight * residual);
        }
        // A beam's standard deviation is taken to be half the loss's width.
        let hold = anchor.information * (0.25 * width * width);
        let Some(inverse) = inverse_spd(&(curvature + hold)) else {
            return Step { pose: *pose, length: 0.0, explained };
        };
        let change = -OVER_RELAXATION * inverse * (gradient + hold * anchor.offset(pose));
        let pose = Pose::planar(pose.x + change.x, pose.y + change.y, pose.yaw + change.z / LEVER);
        Step { pose, length: change.norm(), explained }
    }

    /// From 1 for a beam that ends on a surface to 0 for one that ends far from any.
    #[inline]
    fn closeness(&self, frame: &Isometry2<f64>, beam: &Return) -> f64 {
        self.pair(frame, beam)
            .map_or(0.0, |pair| (1.0 - pair.squared / (4.0 * self.tolerance).powi(2)).max(0.0).powi(2))
    }

    fn fit(&self, pose: &Pose) -> Fit {
        let (frame, share, mut fit) = (pose.isometry(), (self.even.len() as f64).recip(), Fit::default());
        for seen @ Return { beam, .. } in &self.even {
            let closeness = self.closeness(&frame, seen);
            let eye = frame.translation.vector + frame.rotation * (beam.end - beam.direction * beam.range);
            let expected = match closeness > 0.0 {
                true => Some(beam.range),
                false => self.surfaces.cast(&eye, &(frame.rotation * beam.direction), self.max_range),
            };
            fit.explained += share * closeness;
            let is_through = expected.is_some_and(|range| range < beam.range - 4.0 * self.tolerance);
            let is_hidden = closeness == 0.0 && !is_through && beam.range < HIDING_RANGE;
            fit.through += share * f64::from(is_through);
            fit.hidden += share * f64::from(is_hidden);
            fit.predicted += share * f64::from(expected.is_some() && !is_hidden);
        }
        fit
    }

    /// The match at an aligned pose: the directions that it fixes, and what it says of the ranges' errors.
    fn judged(&self, pose: Pose) -> Match {
        let sums = self.sums(&pose);
        let mut found = Match {
            pose,
            slopes: Vec::new(),
            fit: self.fit(&pose),
            loss: self.fine.len() as f64 - sums.explained,
            ranges: self.ranges,
            systematic: Matrix::zeros(),
        };
        if sums.count < MIN_BEAMS as f64 {
            return found;
        }
        // The residuals tell how good the map is here. What neighbouring beams share of them does not average out.
        let shared = sums.products.max(0.0);
        let variance = (sums.squares / sums.count).max(0.25 * self.range_sigma.powi(2)) + shared / INDEPENDENT_BEAMS;
        let slope = |(direction, strength): (Vector<3>, f64)| over_pose(&direction) / (variance / strength).sqrt();
        found.slopes = constrained(&sums.information, MIN_SUPPORT).map(slope).collect();
        let map_error = Vector::<4>::new(1.0, 1.0, 0.0, LEVER.powi(-2)) * (ABSORBED_SHARE * shared / sums.count);
        found.systematic = Matrix::from_diagonal(&map_error);

        // What a shift of the pose would explain as well says nothing of the ranges' errors.
        let Some(inverse) = inverse_spd(&(sums.pose_curvature + Matrix::identity() * MIN_SUPPORT)) else {
            return found;
        };
        let coupled = inverse * sums.coupling;
        let information = sums.range_curvature - sums.coupling.tr_mul(&coupled);
        let gradient = sums.range_gradient - coupled.tr_mul(&sums.pose_gradient);
        found.ranges = self.ranges.updated(&(information / variance), &(gradient / variance));
        let effect =
            -Matrix::<4, 3>::from_partial_diagonal(&[1.0, 1.0]) * coupled - Vector::<4>::w() * coupled.row(2) / LEVER;
        let shift = effect * (found.ranges.mean - self.ranges.mean);
        found.pose = Pose::planar(pose.x + shift.x, pose.y + shift.y, pose.yaw + shift.w);
        found.systematic += effect * found.ranges.covariance * effect.transpose();
        found
    }

    fn sums(&self, pose: &Pose) -> Sums {
        let (frame, width, cell) = (pose.isometry(), self.tolerance, self.surfaces.resolution());
        let (mut sums, mut last) = (Sums::default(), 0.0);
        for (beam, pair) in self.fine.iter().filter_map(|seen| Some((&seen.beam, self.pair(&frame, seen)?))) {
            let Pair { face, offset, residual, squared } = pair;
            let closeness = (1.0 + squared / (width * width)).recip();
            sums.explained += closeness;
            if squared >= (2.0 * width).powi(2) {
                continue;
            }
            sums.information += beam_information(&face, &offset, 1.0);
            sums.count += 1.0;
            sums.squares += residual * residual;
            sums.products += residual * std::mem::replace(&mut last, residual);

            let by_pose = slope(&face.normal, &offset) * closeness;
            // The slope is taken at the surface. At the noisy end of the beam it would favour a scale that shrinks the noise.
            let to_surface = beam.range * face.normal.dot(&(frame.rotation * beam.direction)) - residual;
            let by_ranges = Vector::<2>::new(cell, -to_surface) * closeness;
            sums.pose_curvature += by_pose * by_pose.transpose();
            sums.coupling += by_pose * by_ranges.transpose();
            sums.range_curvature += by_ranges * by_ranges.transpose();
            sums.pose_gradient += by_pose * (closeness * residual);
            sums.range_gradient += by_ranges * (closeness * residual);
        }
        sums
    }
}

/// Sums over the beams that end near a surface.
#[derive(Default)]
struct Sums {
    /// About the pose, in beams.
    information: Matrix<3>,
    count: f64,
    /// Each beam counts by its closeness.
    explained: f64,
    /// Of the residuals, and of each with its neighbour's.
    squares: f64,
    products: f64,
    /// The normal equations of the robust loss, over the pose and the [`RangeErrors`].
    pose_curvature: Matrix<3>,
    coupling: Matrix<3, 2>,
    range_curvature: Matrix<2>,
    pose_gradient: Vector<3>,
    range_gradient: Vector<2>,
}
