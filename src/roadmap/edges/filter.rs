//! The Kalman filter along a mean trajectory, on the measurements that the robot can count on.

use multiversion::multiversion;

use super::{Connector, Covariances, unpacked_inputs};
use crate::belief::small::{congruent, plus, times};
use crate::belief::{Corrected, Matrix, Vector, corrected};
use crate::roadmap::nodes::Place;
use crate::roadmap::profile::SIGHT_SHARE;
use crate::sensor::View;
use crate::steering::{Linear, Regulator};
use crate::world::Scene;

/// A landmark counts only if it stays in view this many standard deviations to each side of the mean.
const SIGHT_SIGMAS: f64 = 3.0;

/// A mean trajectory, linearised, with all that its levels share.
pub(super) struct Track<const N: usize, const U: usize> {
    pub(super) states: Vec<Vector<N>>,
    pub(super) inputs: Vec<Vector<U>>,
    pub(super) steps: Vec<Linear<N, U>>,
    pub(super) regulator: Regulator<N, U>,
    /// A + B K, under which the filter foresees the spread. At first these are plain LQR's.
    pub(super) closed_loops: Vec<Matrix<N>>,
    /// At each state.
    pub(super) stations: Vec<Station>,
    /// The landmarks that may be in range somewhere.
    pub(super) landmarks: Vec<usize>,
}

/// Where a state is in the world.
pub(super) struct Station {
    pub(super) position: Vector<3>,
    pub(super) configuration: Vector<3>,
    /// Of the robot's whole outline.
    pub(super) gap: f64,
    /// Unit directions across the way: to the left, and upwards.
    pub(super) across: [Vector<3>; 2],
    /// Metres per step.
    pub(super) pace: f64,
}

/// The filter's covariances at each state of a track.
pub(super) struct Filtered<const N: usize> {
    pub(super) errors: Vec<Matrix<N>>,
    /// The spread at the start, then what each measurement adds to it.
    pub(super) additions: Vec<Matrix<N>>,
    /// For each step, what its measurement keeps of the error.
    pub(super) kept: Vec<Matrix<N>>,
    /// At the end, under the track's closed loops.
    pub(super) last_spread: Matrix<N>,
}

impl<const N: usize, const U: usize> Track<N, U> {
    pub(super) fn close_loops<'a>(
        steps: &[Linear<N, U>],
        gains: impl Iterator<Item = &'a Matrix<U, N>>,
    ) -> Vec<Matrix<N>> {
        steps.iter().zip(gains).map(|(step, gain)| plus(&step.a, 1.0, &times(&step.b, gain))).collect()
    }
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The track of a motion's stored inputs.
    pub(super) fn track(&self, scene: &Scene, from: &Place, to: &Place, inputs: &[f32]) -> Track<N, U> {
        let inputs = unpacked_inputs(inputs);
        let states = self.roll_out(self.state_at(from), &inputs);
        let terminal = self.settled.cost_to_go(&self.robot, &self.weights, to, &states[inputs.len()]);
        self.track_of(scene, states, inputs, &terminal)
    }

    pub(super) fn track_of(
        &self,
        scene: &Scene,
        states: Vec<Vector<N>>,
        inputs: Vec<Vector<U>>,
        terminal: &Matrix<N>,
    ) -> Track<N, U> {
        let jacobians =
            states.iter().zip(&inputs).map(|(state, input)| self.robot.model.jacobians(state, input, self.dt));
        let steps: Vec<_> = jacobians.map(|(a, b)| Linear { a, b }).collect();
        let regulator = Regulator::new(&steps, &self.weights, terminal);
        let positions = self.positions(&states);
        let station = |k: usize| {
            let (before, after) = (k.saturating_sub(1), (k + 1).min(inputs.len()));
            let way = positions[after] - positions[before];
            let left = Vector::<3>::new(-way.y, way.x, 0.0).try_normalize(1e-9).unwrap_or_else(Vector::<3>::y);
            let up = way.cross(&left).try_normalize(1e-9).unwrap_or_else(Vector::<3>::z);
            let pace = way.norm() / (after - before).max(1) as f64;
            let configuration = scene.configuration(&self.robot.layout.pose(&states[k]));
            Station {
                position: positions[k],
                configuration,
                gap: scene.body_gap(&configuration),
                across: [left, up],
                pace,
            }
        };
        let middle = positions[positions.len() / 2];
        let extent = positions.iter().map(|position| (position - middle).norm_squared()).fold(0.0, f64::max).sqrt();
        let reach = self.profile.sensors;
        let range = extent + reach.occluded_landmarks + reach.lever;
        Track {
            closed_loops: Track::close_loops(&steps, regulator.gains()),
            stations: (0..states.len()).map(station).collect(),
            landmarks: if reach.occluded_landmarks > 0.0 {
                scene.world().landmarks_within(&middle, range)
            } else {
                Vec::new()
            },
            states,
            inputs,
            steps,
            regulator,
        }
    }

    /// What the measurement at a state tells a robot whose truth has this covariance about the mean.
    ///
    /// The robot is taken to be no further from the mean than a share of `reach`, nor than it could be without colliding.
    #[inline(always)]
    pub(super) fn information(
        &self,
        scene: &Scene,
        track: &Track<N, U>,
        k: usize,
        total: &Matrix<N>,
        reach: f64,
    ) -> Matrix<N> {
        let (layout, Station { gap, across, .. }) = (&self.robot.layout, &track.stations[k]);
        let position = layout.position_block(total);
        let offsets = across.map(|side| {
            let variance = side.dot(&times(&position, &side)).max(self.profile.settled);
            side * (SIGHT_SIGMAS * variance.sqrt()).min(gap.min(SIGHT_SHARE * reach))
        });
        let view = View {
            scene,
            landmarks: &track.landmarks,
            pose: layout.pose(&track.states[k]),
            offsets: &offsets[..scene.dimensions() - 1],
            yaw_offset: layout.pose[3].map_or(0.0, |yaw| SIGHT_SIGMAS * total[(yaw, yaw)].sqrt()),
        };
        self.robot.information(&track.states[k], &view) * self.dt
    }

    /// Runs the filter from `start`, and shows `note` each step's information.
    pub(super) fn filter_along(
        &self,
        scene: &Scene,
        track: &Track<N, U>,
        start: &Covariances<N>,
        reach: f64,
        note: &mut dyn FnMut(&Matrix<N>),
    ) -> Option<Filtered<N>> {
        run(self, scene, track, start, reach, note)
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn run<const N: usize, const U: usize>(
    connector: &Connector<N, U>,
    scene: &Scene,
    track: &Track<N, U>,
    start: &Covariances<N>,
    reach: f64,
    note: &mut dyn FnMut(&Matrix<N>),
) -> Option<Filtered<N>> {
    let (Covariances { mut error, mut spread }, noise) = (*start, connector.robot.noise(connector.dt));
    let sized = || Vec::with_capacity(track.states.len());
    let (mut errors, mut additions, mut all_kept) = (sized(), sized(), sized());
    errors.push(error);
    additions.push(spread);
    for (k, (step, closed_loop)) in track.steps.iter().zip(&track.closed_loops).enumerate() {
        let prior = plus(&congruent(&step.a, &error), 1.0, &noise);
        spread = congruent(closed_loop, &spread);
        let information = connector.information(scene, track, k + 1, &plus(&prior, 1.0, &spread), reach);
        note(&information);
        let Corrected { error: posterior, kept } = corrected(&prior, &information)?;
        let addition = plus(&prior, -1.0, &posterior);
        (error, spread) = (posterior, plus(&spread, 1.0, &addition));
        errors.push(error);
        additions.push(addition);
        all_kept.push(kept);
    }
    Some(Filtered { errors, additions, kept: all_kept, last_spread: spread })
}
