//! Steers the covariances of one node to those of another.

use super::filter::{Availability, Filtered, Nominal};
use super::risk::Hazard;
use super::sampling::SampledEdge;
use super::{Connector, Covariances, Edge};
use crate::belief::{Matrix, corrected, fits_within};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::LEVELS;
use crate::roadmap::tuning::edges::{MAX_COST_RATIO, USUAL_LEVEL};
use crate::steering::{Feedback, Problem, SolverFailure};
use crate::world::Scene;

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The edge along a nominal trajectory, unless a check refuses it.
    pub(super) fn connect(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        from: &Place,
        to: &Place,
    ) -> Result<Edge, SolverFailure> {
        let from_level = if matches!(from.bounds, Bounds::Levels) { USUAL_LEVEL } else { 0 };
        // A user's own nodes are few, and are solved afresh on every change, so they may look any distance.
        let reach = if from.own().or(to.own()).is_some() { f64::INFINITY } else { self.profile.reach() };
        let start = self.bounds_at(scene, nominal, 0, from, from_level).ok_or(SolverFailure::Malformed)?;
        let filtered = self.filter_along(scene, nominal, &start, Availability::Sure(reach), &mut |_| ());
        let filtered = filtered.ok_or(SolverFailure::Malformed)?;
        let (level, feedback) = self.steer_to(scene, nominal, &filtered, to)?;
        let runs = self.robot.settings.roadmap.risk_runs;
        let risk = if from.own().and(to.own()).is_some() && runs > 0 {
            self.sampled_risk(scene, &[SampledEdge::new(nominal, &filtered, &feedback.gains)], &start, false, runs)
        } else {
            let mut hazard = Hazard::new(self, scene, reach, matches!(from.bounds, Bounds::Start(_)));
            hazard.along(nominal, &filtered, &feedback, to.speed() == 0.0);
            hazard.probability()
        };
        Ok(Edge {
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
        nominal: &Nominal<N, U>,
        k: usize,
        place: &Place,
        level: usize,
    ) -> Option<Covariances<N>> {
        Some(match &place.bounds {
            Bounds::Levels => self.settled.levels[level],
            Bounds::Start(pose) => {
                Covariances { error: self.robot.start_covariance(pose, &nominal.states[k]), spread: Matrix::zeros() }
            }
            Bounds::Own(own) => {
                let total = own.prior_error() + own.prior_spread();
                let error = corrected(
                    &own.prior_error(),
                    &self.information(scene, nominal, k, &total, Availability::Sure(f64::INFINITY)),
                )?
                .error;
                Covariances { error, spread: total - error }
            }
        })
    }

    /// The lowest level of `to` that the belief can be steered into, and the feedback that does it.
    pub(super) fn steer_to(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        filtered: &Filtered<N>,
        to: &Place,
    ) -> Result<(usize, Feedback<N, U>), SolverFailure> {
        let end = nominal.steps.len();
        let steer = |bound: &Matrix<N>, max_cost_ratio, warm_start: Option<&Matrix<N>>| {
            let problem = Problem { additions: &filtered.additions, bound, max_cost_ratio, warm_start };
            nominal.regulator.steer(&problem, self.robot.settings.roadmap.solver)
        };
        if let Some(own) = to.own() {
            let passes = fits_within(&(filtered.errors[end] + filtered.additions[end]), &own.prior_error());
            let bounds =
                self.bounds_at(scene, nominal, end, to, 0).filter(|_| passes).ok_or(SolverFailure::Infeasible)?;
            return Ok((0, steer(&bounds.spread, f64::INFINITY, None)?));
        }
        let levels = &self.settled.levels;
        let lowest = (0..LEVELS).find(|&level| fits_within(&filtered.errors[end], &levels[level].error));
        let lowest = lowest.ok_or(SolverFailure::Infeasible)?;
        let by_lqr = (lowest..LEVELS).find(|&level| fits_within(&filtered.spreads[end], &levels[level].spread));
        let mut best: Result<(usize, Feedback<N, U>), _> = Err(SolverFailure::Infeasible);
        for level in (lowest..by_lqr.unwrap_or(LEVELS)).rev() {
            let last = best.as_ref().ok().map(|(_, feedback)| feedback.multiplier);
            match steer(&levels[level].spread, MAX_COST_RATIO, last.as_ref()) {
                Ok(feedback) => best = Ok((level, feedback)),
                Err(failure) => {
                    best = best.or(Err(failure));
                    break;
                }
            }
        }
        let plain = || nominal.regulator.with_multiplier(&filtered.additions, &Matrix::zeros());
        best.or_else(|failure| Ok((by_lqr.ok_or(failure)?, plain())))
    }
}
