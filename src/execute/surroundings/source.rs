//! One source of obstacles: its own returns, its own marks, and the space that it has seen to be free.

use std::collections::VecDeque;

use super::coverage::Coverage;
use super::evidence::{Credence, weigh};
use super::marks::Marks;
use super::movers::BASELINE;
use super::own_parts::OwnParts;
use super::view::SweepView;
use crate::Error;
use crate::belief::{Pose, Vector, turned};
use crate::sensor::{Beam, Sweep};
use crate::world::Scene;

/// A view is kept for every so many metres that the robot drives, and so many are kept.
const TRAIL_SPACING: f64 = 0.3;
const TRAIL_LENGTH: usize = 60;
/// The recent views are those of the last [`BASELINE`] seconds, but no fewer and no more than these.
const MIN_RECENT: usize = 3;
const MAX_RECENT: usize = 64;
/// A scanner is blind where it has under this share of the returns that are expected, and at least so many are.
const BLIND_SHARE: f64 = 0.1;
const MANY_RETURNS: f64 = 20.0;
/// Returns are expected from within this share of the longest range. Dark surfaces further off often give none.
const SURE_RANGE: f64 = 0.5;
/// The beams that are cast in the map to find how many returns it predicts.
const SAMPLED_BEAMS: usize = 32;

#[derive(Default)]
pub(super) struct ObstacleSource {
    pub(super) own_parts: OwnParts,
    pub(super) marks: Marks,
    /// The returns of the newest sweep that the guard heeds, in the odometry frame.
    pub(super) returns: Vec<Vector<2>>,
    pub(super) is_scanner: bool,
    coverage: Coverage,
    /// The returns within the sure range in the last sweep that was not blind.
    sure_returns: usize,
    /// The newest come last.
    recent: VecDeque<SweepView>,
    trail: VecDeque<SweepView>,
}

/// A return that is taken for an obstacle.
pub(super) struct Hit {
    pub(super) beam: Beam,
    pub(super) in_odometry: Vector<2>,
    pub(super) is_thin: bool,
}

impl ObstacleSource {
    /// The sweep without the robot's own parts, and with the blanks that mean something as misses. `odometry` and
    /// `in_map` are the robot's poses when it was taken.
    ///
    /// # Errors
    /// Where the sensor is blind.
    pub(super) fn screened(
        &mut self,
        raw: &Sweep,
        odometry: &Pose,
        in_map: Option<&Pose>,
        scene: &Scene,
    ) -> Result<Sweep, Error> {
        let mut sweep = raw.clone();
        self.own_parts.mask(&mut sweep, odometry, scene.footprint());
        if sweep.is_scan {
            self.require_sight(&sweep, in_map, scene)?;
            self.sure_returns = sweep.returns.iter().filter(|beam| beam.range < SURE_RANGE * sweep.max_range).count();
        }
        self.coverage.extend(&sweep);
        let blanks = std::mem::take(&mut sweep.blanks);
        sweep.misses.extend(blanks.into_iter().filter(|beam| self.coverage.holds(beam.bearing, 0.0)));
        Ok(sweep)
    }

    fn require_sight(&self, sweep: &Sweep, in_map: Option<&Pose>, scene: &Scene) -> Result<(), Error> {
        let (returns, lost) = (sweep.returns.len() as f64, sweep.misses.len() + sweep.blanks.len());
        if returns > BLIND_SHARE * lost as f64 {
            return Ok(());
        }
        let by_map =
            in_map.filter(|_| scene.world().grid().is_some()).map(|pose| predicted_returns(sweep, pose, scene));
        for (expected, by) in [(self.sure_returns as f64, "the last scans"), (by_map.unwrap_or(0.0), "the map")] {
            if expected >= MANY_RETURNS && returns < BLIND_SHARE * expected {
                return Err(Error::invalid(format!(
                    "the scanner seems blind: it has {returns} returns, and by {by} it should have {expected:.0}"
                )));
            }
        }
        if returns == 0.0 && sweep.misses.is_empty() && self.coverage.is_empty() && by_map.is_none() {
            return Err(Error::invalid("none of its ranges is a measurement: all are NaN, zero or under `range_min`"));
        }
        Ok(())
    }

    /// Takes in a corrected sweep and its view, and gives the returns that are obstacles.
    pub(super) fn take(&mut self, sweep: &Sweep, view: &mut SweepView) -> Vec<Hit> {
        let (frame, mut hits) = (view.pose.isometry(), Vec::new());
        self.returns.clear();
        for (beam, credence) in sweep.returns.iter().zip(weigh(sweep, &view.pose, &self.recent)) {
            let in_odometry = frame.transform_point(&beam.end.into()).coords;
            if !credence.is_obstacle() {
                view.doubt(&in_odometry);
            }
            self.returns.extend((credence != Credence::Stray).then_some(in_odometry));
            hits.extend(credence.is_obstacle().then_some(Hit {
                beam: *beam,
                in_odometry,
                is_thin: credence == Credence::Thin,
            }));
        }
        self.marks.clear_by(sweep, view, &self.coverage);
        self.is_scanner = sweep.is_scan;
        hits
    }

    pub(super) fn keep(&mut self, view: SweepView) {
        let time = view.time;
        self.recent.push_back(view);
        while let Some(old) = self.recent.front().filter(|_| self.recent.len() > MIN_RECENT) {
            if time - old.time <= BASELINE && self.recent.len() <= MAX_RECENT {
                break;
            }
            let is_new_place = self.trail.back().is_none_or(|last| (last.eye - old.eye).norm() > TRAIL_SPACING);
            self.trail.extend(self.recent.pop_front().filter(|_| is_new_place));
            self.trail.drain(..self.trail.len().saturating_sub(TRAIL_LENGTH));
        }
    }

    pub(super) fn newest_view(&self) -> Option<&SweepView> {
        self.recent.back()
    }

    /// The view of about [`BASELINE`] seconds ago.
    pub(super) fn earlier_view(&self) -> Option<&SweepView> {
        self.recent.front()
    }

    /// Whether a sweep on the robot's recent way has shown this place in the odometry frame to be free.
    pub(super) fn has_seen(&self, point: &Vector<2>) -> bool {
        self.newest_view().into_iter().chain(self.trail.iter().rev()).any(|view| view.shows_free(point))
    }

    /// Forgets what it has seen, and keeps what it knows of the sensor.
    pub(super) fn forget_views(&mut self) {
        (self.recent, self.trail, self.sure_returns) = Default::default();
    }
}

/// How many of the beams without a return should have had one by the map.
fn predicted_returns(sweep: &Sweep, pose: &Pose, scene: &Scene) -> f64 {
    let (eye, lost) = (pose.then(&sweep.mount).position().xy().push(0.0), sweep.misses.iter().chain(&sweep.blanks));
    let stride = lost.clone().count().div_ceil(SAMPLED_BEAMS).max(1);
    let meets_map = |beam: &&Beam| {
        let direction = turned(&beam.direction.push(0.0), pose.yaw).xy();
        scene.world().cast(&eye, &direction, SURE_RANGE * sweep.max_range).is_some_and(|range| range > sweep.min_range)
    };
    (lost.step_by(stride).filter(meets_map).count() * stride) as f64
}
