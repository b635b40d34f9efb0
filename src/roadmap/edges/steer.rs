//! Steers the covariances of one node to those of another.

use super::filter::{Counting, Filtered, Track};
use super::risk::Hazard;
use super::sampling::Stretch;
use super::{Connector, Covariances, Edge};
use crate::belief::{Matrix, corrected, fits_within};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::LEVELS;
use crate::steering::{Feedback, Problem};
use crate::world::Scene;

/// The most that reaching a lower level may cost, as a multiple of plain LQR's cost. It keeps the gains mild.
const MAX_COST_RATIO: f64 = 1.2;
/// The level that a motion's edge is solved from. It holds the belief of a robot whose sensors work.
const USUAL_LEVEL: usize = 1;

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The edge along a track, unless a check refuses it.
    pub(super) fn connect(&self, scene: &Scene, track: &Track<N, U>, from: &Place, to: &Place) -> Option<Edge> {
        let from_level = if matches!(from.bounds, Bounds::Ladder) { USUAL_LEVEL } else { 0 };
        // A user's own nodes are few, and are solved afresh on every change, so they may look any distance.
        let reach = if from.own().or(to.own()).is_some() { f64::INFINITY } else { self.profile.reach() };
        let start = self.bounds_at(scene, track, 0, from, from_level)?;
        let filtered = self.filter_along(scene, track, &start, Counting::Sure(reach), &mut |_| ())?;
        let (level, feedback) = self.steer_to(scene, track, &filtered, to, 0)?;
        let runs = self.robot.settings.roadmap.risk_runs;
        let risk = if from.own().and(to.own()).is_some() && runs > 0 {
            self.sampled_risk(scene, &[Stretch::new(track, &filtered, &feedback.gains)], &start, false, runs)
        } else {
            let mut hazard = Hazard::new(self, scene, reach, matches!(from.bounds, Bounds::Start(_)));
            hazard.along(track, &filtered, &feedback, to.speed() == 0.0);
            hazard.probability()
        };
        Some(Edge {
            from_level: from_level as u8,
            level: level as u8,
            covariance_cost: feedback.cost as f32,
            collision_probability: risk as f32,
        })
    }

    /// The covariances of one level of the place at state `k`, after its measurement.
    pub(super) fn bounds_at(
        &self,
        scene: &Scene,
        track: &Track<N, U>,
        k: usize,
        place: &Place,
        level: usize,
    ) -> Option<Covariances<N>> {
        Some(match &place.bounds {
            Bounds::Ladder | Bounds::Narrow(_) => self.settled.levels[level],
            Bounds::Start(pose) => {
                Covariances { error: self.robot.start_covariance(pose, &track.states[k]), spread: Matrix::zeros() }
            }
            Bounds::Own(own) => {
                let total = own.prior_error() + own.prior_spread();
                let error = corrected(
                    &own.prior_error(),
                    &self.information(scene, track, k, &total, Counting::Sure(f64::INFINITY)),
                )?
                .error;
                Covariances { error, spread: total - error }
            }
        })
    }

    /// The lowest level of `to` from `floor` up that the belief can be steered into, and the feedback that does it.
    pub(super) fn steer_to(
        &self,
        scene: &Scene,
        track: &Track<N, U>,
        filtered: &Filtered<N>,
        to: &Place,
        floor: usize,
    ) -> Option<(usize, Feedback<N, U>)> {
        let end = track.steps.len();
        let steer = |bound: &Matrix<N>, max_cost_ratio, warm_start| {
            let problem = Problem { additions: &filtered.additions, bound, max_cost_ratio, warm_start };
            track.regulator.steer(&problem, self.robot.settings.roadmap.solver).ok()
        };
        if let Some(own) = to.own() {
            let passes = fits_within(&(filtered.errors[end] + filtered.additions[end]), &own.prior_error());
            let bound = self.bounds_at(scene, track, end, to, 0).filter(|_| passes)?.spread;
            return Some((0, steer(&bound, f64::INFINITY, None)?));
        }
        let levels = &self.settled.levels;
        let lowest = (floor..LEVELS).find(|&level| fits_within(&filtered.errors[end], &levels[level].error))?;
        let by_lqr = (lowest..LEVELS).find(|&level| fits_within(&filtered.last_spread, &levels[level].spread));
        let mut best: Option<(usize, Feedback<N, U>)> = None;
        for level in (lowest..by_lqr.unwrap_or(LEVELS)).rev() {
            let last = best.as_ref().map(|(_, feedback)| feedback.multiplier);
            let problem = Problem {
                additions: &filtered.additions,
                bound: &levels[level].spread,
                max_cost_ratio: MAX_COST_RATIO,
                warm_start: last.as_ref(),
            };
            let Ok(feedback) = track.regulator.steer(&problem, self.robot.settings.roadmap.solver) else { break };
            best = Some((level, feedback));
        }
        best.or_else(|| Some((by_lqr?, track.regulator.with_multiplier(&filtered.additions, &Matrix::zeros()))))
    }
}
