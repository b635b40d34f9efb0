//! Tells the robot's own parts from obstacles inside its outline.
//!
//! Whatever a source shows inside the outline in its first sweeps may be either. An obstacle stays behind as the robot
//! moves, and a part comes along. Until that has shown, the robot may come no more than [`PROBE`] nearer to it.

use std::f64::consts::TAU;

use super::super::guard::GuardPoint;
use crate::belief::{Pose, Vector};
use crate::sensor::{Beam, Sweep};
use crate::world::Footprint;

/// How far the robot may move towards something that may be its own part, m.
const PROBE: f64 = 0.03;
/// A sweep tells something once an obstacle would have shifted by this much, m. It takes so many such sweeps.
const MIN_SHIFT: f64 = 0.015;
const MIN_SWEEPS: u32 = 2;
/// What is still in its place when an obstacle would have shifted by this much is a part for good, m.
const SETTLING_SHIFT: f64 = 0.15;
/// A part that has been missing from this many sweeps in a row has gone.
const GONE_AFTER: u32 = 30;
/// The first sweeps that are averaged, unless the robot moves its outline by more than this before, m.
const SURVEY_SWEEPS: u32 = 8;
const SURVEY_SHIFT: f64 = 0.01;
/// The bearings in a whole turn, and how many of them a part's edge may flicker by.
const BEARINGS: usize = 360;
const FLICKER: usize = 2;
/// In standard deviations of a range: how far outside the outline a part's mean may lie, and how far a return of it
/// may lie from that mean.
const RIM_SIGMAS: f64 = 0.5;
const NOISE_SIGMAS: f64 = 4.0;

/// The returns near the outline at one bearing, during the survey.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    count: u32,
    sum: Vector<2>,
}

/// Something that was inside the outline from the start.
#[derive(Debug)]
struct Part {
    /// The index of each bearing that it covers, and its point there in the robot's frame.
    points: Vec<(usize, Vector<2>)>,
    /// The returns within `reach` of `middle` are taken to be its own, and `centroid` is their mean at the start.
    middle: Vector<2>,
    reach: f64,
    centroid: Vector<2>,
    /// Sums for the regression of the centroid's shift on the shift that an obstacle would have.
    shift_products: f64,
    shift_squares: f64,
    told: u32,
    is_settled: bool,
    missing: u32,
}

impl Part {
    fn is_undecided(&self) -> bool {
        !self.is_settled && self.told < MIN_SWEEPS
    }

    fn is_obstacle(&self) -> bool {
        !self.is_settled && !self.is_undecided() && self.shift_products > 0.5 * self.shift_squares
    }

    fn centroid_of(&self, points: impl Iterator<Item = Vector<2>>) -> Option<Vector<2>> {
        let own = points.filter(|point| (point - self.middle).norm() <= self.reach);
        let (sum, count) = own.fold((Vector::<2>::zeros(), 0.0), |(sum, count), point| (sum + point, count + 1.0));
        (count > 0.0).then(|| sum / count)
    }

    /// `start` is the robot's pose at the survey, in its present frame.
    fn follow(&mut self, near: &[Beam], start: &Pose) {
        let Some(centroid) = self.centroid_of(near.iter().map(|beam| beam.end)) else {
            self.missing += 1;
            return;
        };
        self.missing = 0;
        let expected = start.isometry().transform_point(&self.centroid.into()).coords - self.centroid;
        if expected.norm() > MIN_SHIFT && !self.is_settled {
            self.shift_products += (centroid - self.centroid).dot(&expected);
            self.shift_squares += expected.norm_squared();
            self.told += 1;
            self.is_settled = expected.norm() > SETTLING_SHIFT && !self.is_undecided() && !self.is_obstacle();
        }
    }
}

/// The mask of one source.
#[derive(Debug, Default)]
pub(super) struct OwnParts {
    /// The robot's pose in the odometry frame at the first sweep.
    start: Option<Pose>,
    surveyed: u32,
    tallies: Vec<Tally>,
    parts: Vec<Part>,
}

fn index_of(beam: &Beam) -> usize {
    ((f64::from(beam.bearing) / TAU).rem_euclid(1.0) * BEARINGS as f64) as usize % BEARINGS
}

impl OwnParts {
    /// Learns from a sweep that the robot took at this pose, and removes the returns from its own parts.
    pub(super) fn mask(&mut self, sweep: &mut Sweep, pose: &Pose, outline: &Footprint) {
        let start = self.start.get_or_insert(*pose).seen_from(pose);
        if self.surveyed >= SURVEY_SWEEPS && self.parts.is_empty() {
            return;
        }
        let sigma = sweep.noise.at(outline.outer());
        let noise = NOISE_SIGMAS * sigma;
        let is_near = |beam: &Beam| beam.end.norm() < outline.outer() + noise && outline.distance(&beam.end) < noise;
        let near: Vec<Beam> = sweep.returns.iter().copied().filter(is_near).collect();
        if start.position().norm() + start.yaw.abs() * outline.outer() > SURVEY_SHIFT {
            self.surveyed = SURVEY_SWEEPS;
        }
        if self.surveyed < SURVEY_SWEEPS {
            self.survey(&near, outline, sigma);
        } else {
            self.parts.iter_mut().for_each(|part| part.follow(&near, &start));
            self.parts.retain(|part| part.missing < GONE_AFTER);
        }

        let mut masked: [Option<Vector<2>>; BEARINGS] = [None; BEARINGS];
        for (index, point) in self.parts.iter().filter(|part| !part.is_obstacle()).flat_map(|part| &part.points) {
            masked[*index] = Some(*point);
        }
        sweep.returns.retain(|beam| {
            let first = index_of(beam) + BEARINGS - FLICKER;
            !(first..=first + 2 * FLICKER)
                .filter_map(|index| masked[index % BEARINGS])
                .any(|point| (beam.end - point).norm() < noise)
        });
    }

    fn survey(&mut self, near: &[Beam], outline: &Footprint, sigma: f64) {
        self.surveyed += 1;
        self.tallies.resize(BEARINGS, Tally::default());
        for beam in near {
            let tally = &mut self.tallies[index_of(beam)];
            (tally.count, tally.sum) = (tally.count + 1, tally.sum + beam.end);
        }
        // A false return comes once, and a part in most sweeps.
        let steady = self.tallies.iter().enumerate().filter(|(_, tally)| 4 * tally.count > self.surveyed);
        let means: Vec<_> = steady.map(|(index, tally)| (index, tally.sum / f64::from(tally.count))).collect();
        let inside: Vec<_> =
            means.iter().copied().filter(|(_, point)| outline.distance(point) <= RIM_SIGMAS * sigma).collect();
        let part_of = |points: &[(usize, Vector<2>)]| {
            let middle = points.iter().map(|(_, point)| point).sum::<Vector<2>>() / points.len() as f64;
            let extent = points.iter().map(|(_, point)| (point - middle).norm()).fold(0.0, f64::max);
            let mut part = Part {
                points: points.to_vec(),
                middle,
                reach: extent + PROBE + NOISE_SIGMAS * sigma,
                centroid: middle,
                shift_products: 0.0,
                shift_squares: 0.0,
                told: 0,
                is_settled: false,
                missing: 0,
            };
            part.centroid = part.centroid_of(means.iter().map(|(_, point)| *point)).unwrap_or(middle);
            part
        };
        self.parts = inside.chunk_by(|a, b| b.0 - a.0 <= FLICKER + 1).map(part_of).collect();
    }

    /// What may yet turn out to be an obstacle, for a robot that is now at this pose.
    pub(super) fn undecided(&self, pose: &Pose, outline: &Footprint) -> impl Iterator<Item = GuardPoint> {
        let start = self.start.unwrap_or_default().seen_from(pose).isometry();
        let points =
            self.parts.iter().filter(|part| part.is_undecided() && part.missing == 0).flat_map(|part| &part.points);
        points.map(move |(_, point)| GuardPoint {
            position: start.transform_point(&(*point).into()).coords,
            least_gap: outline.distance(point) - PROBE,
        })
    }
}
