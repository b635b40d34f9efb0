//! The Kalman filter along a mean trajectory, on the measurements that the robot can count on.

use multiversion::multiversion;

use super::{Connector, Covariances, unpacked_inputs};
use crate::belief::small::{congruent, plus, times};
use crate::belief::{Corrected, Matrix, Vector, corrected};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::tuning::edges::{
    CHANCE_SIGMAS, SAME_VIEW_ANGLE, SAME_VIEW_DISTANCE, SIGHT_SHARE, SIGHT_SIGMAS, STRAYED,
};
use crate::roadmap::tuning::risk::HORIZON_SIGMAS;
use crate::sensor::View;
use crate::steering::{Linear, Regulator, Weights};
use crate::world::Scene;

/// The states that share one list of landmarks.
const LANDMARK_STRIDE: usize = 48;

/// Which measurements the filter counts on.
#[derive(Debug, Clone, Copy)]
pub(super) enum Availability {
    /// Those that are all but sure to come, to a robot no further from the mean than a share of this reach, m.
    Sure(f64),
    /// Each by its chance. A slow sensor's information comes evenly.
    Likely,
    /// As likely, but a slow sensor reports at its times. The nominal trajectory begins at `time`, and the plan began
    /// at this `phase` of the sensor's period.
    Scheduled { time: f64, phase: f64 },
    /// The odometry alone.
    Blind,
}

/// A mean trajectory, with its linearised dynamics and its LQR regulator.
pub(super) struct Nominal<const N: usize, const U: usize> {
    pub(super) states: Vec<Vector<N>>,
    pub(super) inputs: Vec<Vector<U>>,
    pub(super) steps: Vec<Linear<N, U>>,
    pub(super) regulator: Regulator<N, U>,
    /// A + B K, under which the filter foresees the spread. At first these are plain LQR's.
    pub(super) closed_loops: Vec<Matrix<N>>,
    /// At each state.
    pub(super) points: Vec<PathPoint>,
    /// For each [`LANDMARK_STRIDE`] states, the landmarks that may be in range somewhere.
    landmarks: Vec<Vec<usize>>,
    /// Whether the planner placed both its ends. Between a user's own nodes the sensors are asked at every step.
    is_placed: bool,
}

/// Where a state is in the world.
pub(super) struct PathPoint {
    pub(super) position: Vector<3>,
    yaw: f64,
    pub(super) configuration: Vector<3>,
    /// From the robot's outline to the nearest obstacle, m.
    pub(super) gap: f64,
    /// Unit directions across the way: to the left, and upwards.
    pub(super) across: [Vector<3>; 2],
    /// Metres per step.
    pub(super) pace: f64,
}

impl PathPoint {
    /// Whether the sensors tell about as much here as at an earlier point, and no obstacle makes the difference matter.
    fn sees_as(&self, earlier: &Self) -> bool {
        let near = (self.position - earlier.position).norm() < SAME_VIEW_DISTANCE.min(self.gap - SAME_VIEW_DISTANCE);
        near && (self.yaw - earlier.yaw).abs() < SAME_VIEW_ANGLE
    }
}

/// The filter's covariances at each state of a nominal trajectory.
pub(super) struct Filtered<const N: usize> {
    pub(super) errors: Vec<Matrix<N>>,
    /// The spread at the start, then what each measurement adds to it.
    pub(super) additions: Vec<Matrix<N>>,
    /// For each step, what its measurement keeps of the error.
    pub(super) kept: Vec<Matrix<N>>,
    /// Under the nominal trajectory's closed loops.
    pub(super) spreads: Vec<Matrix<N>>,
}

impl<const N: usize, const U: usize> Nominal<N, U> {
    pub(super) fn close_loops<'a>(
        steps: &[Linear<N, U>],
        gains: impl Iterator<Item = &'a Matrix<U, N>>,
    ) -> Vec<Matrix<N>> {
        steps.iter().zip(gains).map(|(step, gain)| plus(&step.a, 1.0, &times(&step.b, gain))).collect()
    }
}

impl<const N: usize, const U: usize> Connector<N, U> {
    /// The nominal trajectory of a motion's stored inputs.
    pub(super) fn nominal(&self, scene: &Scene, from: &Place, to: &Place, inputs: &[f32]) -> Nominal<N, U> {
        let inputs = unpacked_inputs(inputs);
        let states = self.roll_out(self.state_at(from), &inputs);
        self.nominal_between(scene, [from, to], states, inputs, &self.weights)
    }

    /// The nominal trajectory of these states and inputs, under LQR with these weights.
    pub(super) fn nominal_between(
        &self,
        scene: &Scene,
        [from, to]: [&Place; 2],
        states: Vec<Vector<N>>,
        inputs: Vec<Vector<U>>,
        weights: &Weights<N, U>,
    ) -> Nominal<N, U> {
        let terminal = self.settled.cost_to_go(&self.robot, weights, to, &states[inputs.len()]);
        let mut steps = self.linearised(&states, &inputs);
        let layout = &self.robot.layout;
        let is_start = matches!(from.bounds, Bounds::Start(_)) && layout.capabilities.pivots();
        let standing = states[1..].iter().take_while(|state| (layout.position(state) - from.position()).norm() < 1e-6);
        // The robot touches nothing where it stands. While it turns there, feedback must not move it.
        if let Some(speed) = layout.velocity[0].filter(|_| is_start) {
            for Linear { b, .. } in &mut steps[..standing.count()] {
                let moving = b.row(speed).map(|effect| f64::from(effect == 0.0));
                b.row_iter_mut().for_each(|mut row| row.component_mul_assign(&moving));
            }
        }
        let regulator = Regulator::new(&steps, weights, &terminal);
        Nominal {
            is_placed: from.own().or(to.own()).is_none(),
            ..self.nominal_under(scene, states, inputs, steps, regulator)
        }
    }

    fn linearised(&self, states: &[Vector<N>], inputs: &[Vector<U>]) -> Vec<Linear<N, U>> {
        let jacobians =
            states.iter().zip(inputs).map(|(state, input)| self.robot.model.jacobians(state, input, self.dt));
        jacobians.map(|(a, b)| Linear { a, b }).collect()
    }

    pub(super) fn nominal_of(
        &self,
        scene: &Scene,
        states: Vec<Vector<N>>,
        inputs: Vec<Vector<U>>,
        terminal: &Matrix<N>,
    ) -> Nominal<N, U> {
        let steps = self.linearised(&states, &inputs);
        let regulator = Regulator::new(&steps, &self.weights, terminal);
        self.nominal_under(scene, states, inputs, steps, regulator)
    }

    fn nominal_under(
        &self,
        scene: &Scene,
        states: Vec<Vector<N>>,
        inputs: Vec<Vector<U>>,
        steps: Vec<Linear<N, U>>,
        regulator: Regulator<N, U>,
    ) -> Nominal<N, U> {
        let positions = self.positions(&states);
        let point = |k: usize| {
            let (before, after) = (k.saturating_sub(1), (k + 1).min(inputs.len()));
            let way = positions[after] - positions[before];
            let left = Vector::<3>::new(-way.y, way.x, 0.0).try_normalize(1e-9).unwrap_or_else(Vector::<3>::y);
            let up = way.cross(&left).try_normalize(1e-9).unwrap_or_else(Vector::<3>::z);
            let pace = way.norm() / (after - before).max(1) as f64;
            let pose = self.robot.layout.pose(&states[k]);
            let configuration = scene.configuration(&pose);
            PathPoint {
                position: positions[k],
                yaw: pose.yaw,
                configuration,
                gap: scene.body_gap(&configuration),
                across: [left, up],
                pace,
            }
        };
        let reach = self.profile.sensors;
        let in_range = |positions: &[Vector<3>]| {
            if reach.occluded_landmarks == 0.0 {
                return Vec::new();
            }
            let middle = positions[positions.len() / 2];
            let extent = positions.iter().map(|at| (at - middle).norm_squared()).fold(0.0, f64::max).sqrt();
            scene.world().landmarks_within(&middle, extent + reach.occluded_landmarks + reach.lever)
        };
        Nominal {
            closed_loops: Nominal::close_loops(&steps, regulator.gains()),
            points: (0..states.len()).map(point).collect(),
            landmarks: positions.chunks(LANDMARK_STRIDE).map(in_range).collect(),
            states,
            inputs,
            steps,
            regulator,
            is_placed: false,
        }
    }

    /// What the measurement at a state tells a robot whose truth has this covariance about the mean.
    ///
    /// The robot is taken to be no further from the mean than it could be without colliding.
    #[inline(always)]
    pub(super) fn information(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        k: usize,
        total: &Matrix<N>,
        availability: Availability,
    ) -> Matrix<N> {
        let (layout, PathPoint { gap, across, .. }) = (&self.robot.layout, &nominal.points[k]);
        let position = layout.position_block(total);
        // Where a late fix decides the risk, the runs that stray towards an obstacle are those that it hides the fix from.
        let lateral = across[0].dot(&times(&position, &across[0]));
        let has_strayed = nominal.is_placed && lateral > STRAYED * self.profile.settled;
        let needs_fix = has_strayed && gap * gap < HORIZON_SIGMAS.powi(2) * lateral;
        let is_by_chance = !matches!(availability, Availability::Sure(_)) && !needs_fix;
        let (sigmas, reach, least) = match availability {
            Availability::Blind => return self.robot.blind_information(&nominal.states[k]) * self.dt,
            Availability::Sure(reach) => (SIGHT_SIGMAS, reach, self.profile.settled),
            _ => (if is_by_chance { CHANCE_SIGMAS } else { SIGHT_SIGMAS }, f64::INFINITY, 0.0),
        };
        let offsets = across.map(|side| {
            let variance = side.dot(&times(&position, &side)).max(least);
            side * (sigmas * variance.sqrt()).min(gap.min(SIGHT_SHARE * reach))
        });
        let view = View {
            scene,
            landmarks: &nominal.landmarks[k / LANDMARK_STRIDE],
            pose: layout.pose(&nominal.states[k]),
            slip: layout.pose(&self.robot.drift).vector().component_mul(scene.slip()),
            is_by_chance,
            offsets: &offsets[..scene.dimensions() - 1],
            yaw_offset: layout.pose[3].map_or(0.0, |yaw| sigmas * total[(yaw, yaw)].sqrt()),
        };
        let reports = |rate: f64| {
            let Availability::Scheduled { time, phase } = availability else { return 1.0 };
            let so_far = |steps: f64| ((time + steps * self.dt) * rate + phase).floor();
            (so_far(k as f64) - so_far(k as f64 - 1.0)) / (rate * self.dt)
        };
        self.robot.information(&nominal.states[k], &view, reports) * self.dt
    }

    /// Runs the filter from `start`, and shows `note` each step's information.
    pub(super) fn filter_along(
        &self,
        scene: &Scene,
        nominal: &Nominal<N, U>,
        start: &Covariances<N>,
        availability: Availability,
        note: &mut dyn FnMut(&Matrix<N>),
    ) -> Option<Filtered<N>> {
        run(self, scene, nominal, start, availability, note)
    }
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn run<const N: usize, const U: usize>(
    connector: &Connector<N, U>,
    scene: &Scene,
    nominal: &Nominal<N, U>,
    start: &Covariances<N>,
    availability: Availability,
    note: &mut dyn FnMut(&Matrix<N>),
) -> Option<Filtered<N>> {
    let Covariances { mut error, mut spread } = *start;
    let sized = || Vec::with_capacity(nominal.states.len());
    let (mut errors, mut additions, mut all_kept, mut spreads) = (sized(), sized(), sized(), sized());
    let more_slip: Vector<N> = connector.robot.layout.spread(&scene.slip().add_scalar(-1.0), &Vector::zeros());
    let per_drift = more_slip.add_scalar(1.0) * connector.dt;
    spreads.push(spread);
    errors.push(error);
    additions.push(spread);
    let (mut information, mut looked_from) = (Matrix::zeros(), None);
    let may_hold = nominal.is_placed && !matches!(availability, Availability::Scheduled { .. });
    for (k, (step, closed_loop)) in nominal.steps.iter().zip(&nominal.closed_loops).enumerate() {
        spread = congruent(closed_loop, &spread);
        let drift = connector.robot.drift_between(&nominal.states[k], &nominal.states[k + 1], &spread);
        let prior = plus(&congruent(&step.a, &error), 1.0, &Matrix::from_diagonal(&drift.component_mul(&per_drift)));
        let point = &nominal.points[k + 1];
        if !looked_from.is_some_and(|earlier| may_hold && point.sees_as(earlier)) {
            information = connector.information(scene, nominal, k + 1, &plus(&prior, 1.0, &spread), availability);
            looked_from = Some(point);
        }
        note(&information);
        let Corrected { error: posterior, kept } = corrected(&prior, &information)?;
        let addition = plus(&prior, -1.0, &posterior);
        (error, spread) = (posterior, plus(&spread, 1.0, &addition));
        errors.push(error);
        additions.push(addition);
        all_kept.push(kept);
        spreads.push(spread);
    }
    Some(Filtered { errors, additions, kept: all_kept, spreads })
}
