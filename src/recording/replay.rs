//! The filter's path through a recording, and its score against the truth.

use serde::Serialize;

use super::Report;
use super::interpreter::BagEvent;
use super::player::Recording;
use super::topics::Input;
use crate::belief::{inverse_spd, wrap};
use crate::{Belief, Error, Matrix, Measurement, Plot, Pose, Vector};

/// The 99.73 % points of χ² with one to four degrees of freedom.
const THREE_SIGMA: [f64; 4] = [9.0, 11.83, 14.16, 16.25];
/// The most points that are kept of a path.
const MAX_POINTS: usize = 4000;

/// What came of a replay. The scores are `None` without a truth.
#[derive(Serialize)]
pub struct Replayed {
    /// From the first message to the last.
    pub seconds: f64,
    /// The share of the measurements after which there was a belief.
    pub localised: f64,
    /// The mean of √(σx² + σy²), m.
    pub stated_sigma: f64,
    /// The true poses that were compared with a belief.
    pub samples: u64,
    /// Of the position, m.
    pub rmse: Option<f64>,
    /// Of the heading, rad.
    pub yaw_rmse: Option<f64>,
    /// The mean normalised estimation error squared. It is honest at the number of the pose's axes.
    pub nees: Option<f64>,
    /// The share of the true poses that lie inside the belief's 3σ ellipsoid.
    pub inside_3_sigma: Option<f64>,
    /// The NEES over its honest value, or 1 without a truth.
    #[serde(skip)]
    pub(super) overconfidence: f64,
    /// What the user should know.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    paths: [Vec<Belief>; 2],
}

impl Replayed {
    /// Adds the estimated and the true path to a picture.
    pub fn drawn_on(&self, plot: Plot) -> Plot {
        plot.replay(&self.paths[0], &self.paths[1])
    }
}

/// A path that thins itself out, so that it takes the same memory however long it gets.
#[derive(Default)]
struct Trail {
    points: Vec<Belief>,
    offered: u64,
    halvings: u32,
}

impl Trail {
    fn offer(&mut self, point: Belief) {
        if self.offered.trailing_zeros() >= self.halvings {
            self.points.push(point);
        }
        self.offered += 1;
        if self.points.len() > MAX_POINTS {
            (self.points, self.halvings) = (self.points.iter().step_by(2).copied().collect(), self.halvings + 1);
        }
    }
}

/// The squared errors of position and heading, the NEES, and whether that is inside 3σ.
fn score(belief: &Belief, truth: &Pose) -> Option<Vector<4>> {
    let held = belief.covariance.diagonal().map(|variance| f64::from(variance > 0.0));
    let error =
        (belief.pose.position() - truth.position()).push(wrap(belief.pose.yaw - truth.yaw)).component_mul(&held);
    let nees =
        error.dot(&(inverse_spd(&(belief.covariance + Matrix::from_diagonal(&held.map(|it| 1.0 - it))))? * error));
    let limit = THREE_SIGMA.get((held.sum() as usize).checked_sub(1)?)?;
    Some([error.xyz().norm_squared(), error.w.powi(2), nees, f64::from(nees < *limit)].into())
}

/// Runs the filter over the recording.
pub fn replay(recording: &Recording, report: Report) -> Result<Replayed, Error> {
    let mut executor = recording.executor(&recording.config.settings)?;
    let (mut estimates, mut truths, mut span) = (Trail::default(), Trail::default(), None);
    let (mut measured, mut sigmas, mut samples, mut sums) = (0u64, 0.0, 0u64, Vector::<4>::zeros());
    let mut truth = None;
    let mut compare = |belief: Option<Belief>, truth: Option<(f64, Pose)>| {
        if let Some(scores) = belief.zip(truth).and_then(|(belief, (_, pose))| score(&belief, &pose)) {
            (samples, sums) = (samples + 1, sums + scores);
        }
    };
    let warnings = recording.play(report, &mut |time, event| {
        span = Some((span.map_or(time, |(first, _)| first), time));
        // A true pose is compared once all else with its stamp has been fused.
        compare(executor.belief(), truth.take_if(|(then, _)| *then != time));
        let outcome = event.tell(&mut executor, time);
        match (event, executor.belief()) {
            (BagEvent::Truth(pose), _) => {
                truths.offer((*pose).into());
                truth = Some((time, *pose));
            }
            (BagEvent::Measured(Measurement::Odometry { .. } | Measurement::Pose(_)), belief) => {
                measured += 1;
                sigmas += belief.map_or(0.0, |belief| belief.covariance.diagonal().xy().sum().sqrt());
                belief.into_iter().for_each(|belief| estimates.offer(belief));
            }
            _ => {}
        }
        outcome
    })?;
    compare(executor.belief(), truth);
    if estimates.offered == 0 || (samples == 0 && recording.has(Input::Truth)) {
        let problem = "the filter never had a pose to show or to score: give --start X,Y,YAW, and check the map and the landmarks";
        return Err(recording.refuse([&warnings[..], &[problem.into()]].concat().join("\n")));
    }
    let axes = estimates.points[0].covariance.diagonal().map(|variance| f64::from(variance > 0.0)).sum();
    let means = (samples > 0).then(|| sums / samples as f64);
    Ok(Replayed {
        seconds: span.map_or(0.0, |(first, last)| last - first),
        localised: estimates.offered as f64 / measured as f64,
        stated_sigma: sigmas / estimates.offered as f64,
        samples,
        rmse: means.map(|means| means.x.sqrt()),
        yaw_rmse: means.map(|means| means.y.sqrt()),
        nees: means.map(|means| means.z),
        inside_3_sigma: means.map(|means| means.w),
        overconfidence: means.map_or(1.0, |means| means.z / axes),
        warnings,
        paths: [estimates.points, truths.points],
    })
}
