//! The risk of a part of a finished plan, under the controllers that it has.

use std::ops::Range;

use super::filter::{Filtered, Track};
use super::risk::Hazard;
use super::sampling::Stretch;
use super::{Connector, Covariances};
use crate::belief::small::congruent;
use crate::belief::{Matrix, corrected};
use crate::roadmap::Course;
use crate::steering::Feedback;
use crate::world::Scene;

/// The runs that a departure is sampled with.
const DEPARTURE_RUNS: u32 = 2000;

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The collision probability from one step on, with what this world lets the robot see. `None` if it is blocked.
    pub(super) fn risk_ahead(&self, scene: &Scene, course: &Course<N, U>, from: usize) -> Option<f64> {
        let start = Covariances { error: *course.errors.get(from)?, spread: course.spreads[from] };
        Some(self.hazard_ahead(scene, course, from, start)?.probability())
    }

    /// The sums of the hazards of the sensed obstacles, up to each state. `None` if they block the course.
    ///
    /// The scans show those relative to the robot, so the error of its pose in the map plays no part.
    pub(super) fn sensed_hazards(&self, sensed: &Scene, course: &Course<N, U>) -> Option<Vec<f64>> {
        let one_scan = self.robot.settings.sensors.lidar.relative_information() * self.dt;
        let error = corrected(&course.errors[0], &self.robot.layout.embed_pose(&one_scan))?.error;
        Some(self.hazard_ahead(sensed, course, 0, Covariances { error, spread: course.spreads[0] })?.sums)
    }

    fn hazard_ahead<'a>(
        &'a self,
        scene: &'a Scene,
        course: &Course<N, U>,
        from: usize,
        mut belief: Covariances<N>,
    ) -> Option<Hazard<'a, N, U>> {
        let mut hazard = Hazard::new(self, scene, f64::INFINITY, true);
        for ends in course.nodes.windows(2).filter(|ends| ends[1] > from) {
            let steps = ends[0].max(from)..ends[1];
            let (track, filtered) = self.replay(scene, course, steps.clone(), &belief)?;
            let mut spreads = vec![belief.spread];
            for (k, closed_loop) in track.closed_loops.iter().enumerate() {
                spreads.push(congruent(closed_loop, &spreads[k]) + filtered.additions[k + 1]);
            }
            belief = Covariances { error: filtered.errors[steps.len()], spread: filtered.last_spread };
            let feedback =
                Feedback { gains: course.gains[steps].to_vec(), multiplier: Matrix::zeros(), cost: 0.0, spreads };
            hazard.along(&track, &filtered, &feedback, ends[1] == course.inputs.len());
        }
        Some(hazard)
    }

    /// The share of sampled runs that collide within the first steps.
    pub(super) fn sample_departure(&self, scene: &Scene, course: &Course<N, U>, steps: usize) -> Option<f64> {
        let start = Covariances { error: course.errors[0], spread: course.spreads[0] };
        let (track, filtered) = self.replay(scene, course, 0..steps, &start)?;
        let stretch = Stretch::new(&track, &filtered, &course.gains[..steps]);
        Some(self.sampled_risk(scene, &[stretch], &start, true, DEPARTURE_RUNS))
    }

    fn replay(
        &self,
        scene: &Scene,
        course: &Course<N, U>,
        steps: Range<usize>,
        start: &Covariances<N>,
    ) -> Option<(Track<N, U>, Filtered<N>)> {
        let states = Some(&course.states[steps.start..=steps.end]).filter(|states| self.is_clear(scene, states))?;
        let mut track = self.track_of(scene, states.to_vec(), course.inputs[steps.clone()].to_vec(), &Matrix::zeros());
        track.closed_loops = Track::close_loops(&track.steps, course.gains[steps].iter());
        let filtered = self.filter_along(scene, &track, start, f64::INFINITY, &mut |_| ())?;
        Some((track, filtered))
    }
}
