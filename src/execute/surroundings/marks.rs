//! The still obstacles that one source has shown and the map lacks. Only that source clears them.

use nalgebra::Isometry2;
use rustc_hash::FxHashSet;

use super::coverage::Coverage;
use super::view::SweepView;
use crate::belief::Vector;
use crate::sensor::Sweep;

/// One mark is kept in each cell of this side, m.
pub(crate) const OBSTACLE_CELL: f64 = 0.05;
/// The most marks of one source. Past that, the oldest are forgotten early.
const MAX_MARKS: usize = 20_000;
/// Within this distance of the robot a mark keeps its place in the odometry frame, which does not jump. Further away it
/// keeps its place in the map, which does not drift, m.
pub(super) const NEAR: f64 = 2.0;
/// A return within this many standard deviations of a mark takes its place.
const NOISE_SIGMAS: f64 = 4.0;
/// It takes this many sweeps to clear a mark on weak evidence.
const WEAK_SWEEPS: u8 = 4;
/// Weak evidence counts up to this multiple of the range from which the mark was seen.
const LIKE_RANGE: f64 = 1.3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Mark {
    pub(super) in_odometry: Vector<2>,
    pub(super) in_map: Vector<2>,
    pub(super) seen_at: f64,
    /// The range from which it was last seen, and its height above the sensor, m.
    pub(super) range: f64,
    pub(super) rise: f32,
    /// Whether beams may pass on both sides of it.
    pub(super) is_thin: bool,
    /// The sweeps since then that had no return from it.
    pub(super) absences: u8,
}

impl Mark {
    /// Holds the mark against a sweep. Returns whether it stays.
    fn outlasts(&mut self, sweep: &Sweep, view: &SweepView, coverage: &Coverage) -> bool {
        let offset = self.in_odometry - view.eye;
        let (distance, depth) = (offset.norm(), view.depth(&self.in_odometry, 0.0));
        let noise = NOISE_SIGMAS * sweep.noise.at(distance);
        if depth.is_nan() || depth < -noise || distance < sweep.min_range {
            return true;
        }
        let bearing = (offset.y.atan2(offset.x) - view.pose.yaw) as f32;
        if !coverage.holds(bearing, self.rise / distance as f32) {
            return true;
        }
        let is_sure = view.has_returns_towards(&self.in_odometry);
        if depth <= noise {
            // A sure return takes its place. One that is in doubt bears it out.
            return !is_sure;
        }
        // Beams pass a thin thing, and a camera that sees something behind the mark may be looking over it or under it.
        if is_sure && !self.is_thin && sweep.fans.is_none() {
            return false;
        }
        self.absences += u8::from(is_sure || distance <= LIKE_RANGE * self.range + noise);
        self.absences < WEAK_SWEEPS
    }
}

/// The newest come first.
#[derive(Debug, Default)]
pub(super) struct Marks(Vec<Mark>);

impl Marks {
    pub(super) fn iter(&self) -> impl Iterator<Item = &Mark> {
        self.0.iter()
    }

    pub(super) fn retain(&mut self, stays: impl FnMut(&Mark) -> bool) {
        self.0.retain(stays);
    }

    /// Drops the marks that a sweep shows to be gone, and those that its own returns replace.
    pub(super) fn clear_by(&mut self, sweep: &Sweep, view: &SweepView, coverage: &Coverage) {
        self.0.retain_mut(|mark| mark.outlasts(sweep, view, coverage));
    }

    /// Adds marks that follow each other along surfaces. Neighbours are averaged, as their noise would make each
    /// obstacle a little larger.
    pub(super) fn add(&mut self, mut new: &[Mark]) {
        let mut marks = Vec::with_capacity(new.len() + self.0.len());
        while let Some(first) = new.first() {
            let count = new.iter().take_while(|mark| (mark.in_map - first.in_map).norm() <= OBSTACLE_CELL).count();
            let (near, rest) = new.split_at(count.max(1));
            let mean = |place: fn(&Mark) -> Vector<2>| near.iter().map(place).sum::<Vector<2>>() / near.len() as f64;
            marks.push(Mark { in_odometry: mean(|mark| mark.in_odometry), in_map: mean(|mark| mark.in_map), ..*first });
            new = rest;
        }
        marks.append(&mut self.0);
        let mut cells = FxHashSet::default();
        marks.retain(|mark| cells.insert((mark.in_map / OBSTACLE_CELL).map(|cells| cells.floor() as i64)));
        marks.truncate(MAX_MARKS);
        self.0 = marks;
    }

    /// Brings each mark's two places into line, for a robot at this position in the odometry frame.
    pub(super) fn anchor(&mut self, robot: &Vector<2>, odometry_in_map: &Isometry2<f64>) {
        for mark in &mut self.0 {
            if (mark.in_odometry - robot).norm() < NEAR {
                mark.in_map = odometry_in_map.transform_point(&mark.in_odometry.into()).coords;
            } else {
                mark.in_odometry = odometry_in_map.inverse_transform_point(&mark.in_map.into()).coords;
            }
        }
    }
}
