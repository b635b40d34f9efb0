//! An extended Kalman filter for a scanner's mount and time offset, which show only against the odometry.
//!
//! A mount that is turned makes the scans move sideways. One that is shifted makes them swing in a turn. A time offset
//! puts them ahead or behind in proportion to the velocity. The odometry's own errors are states too, so that they are
//! not put down to the scanner. This filter is apart from the robot's, whose state must stay small.

use crate::belief::{Matrix, Pose, Twist, Vector, symmetric, turned, wrap};

const STATES: usize = 10;
/// The robot's x, y and yaw come first. These are the indices of the rest.
const YAW: usize = 2;
const MOUNT: usize = 3;
const TIME_OFFSET: usize = 6;
const DISTANCE_SCALE: usize = 7;
const TURN_SCALE: usize = 8;
const CURVATURE: usize = 9;

/// The prior standard deviations, which fit a scanner that is screwed on by hand and cheap wheels: m, rad, s, two
/// shares, and rad/m.
const SHIFT_SIGMA: f64 = 0.01;
const TURN_SIGMA: f64 = 0.02;
const TIME_SIGMA: f64 = 0.03;
const DISTANCE_SCALE_SIGMA: f64 = 0.03;
const TURN_SCALE_SIGMA: f64 = 0.1;
const CURVATURE_SIGMA: f64 = 0.03;
/// Each quantity may wander by its prior standard deviation in this many seconds of motion.
const WANDER_TIME: f64 = 3000.0;
/// Successive matches share part of their error, so each counts for this share of its information.
const MATCH_SHARE: f64 = 0.5;
/// Only scans that follow each other within this many seconds teach anything. Over a longer step the odometry's own
/// errors outweigh the scanner's, and are not of the few kinds that this filter knows.
const MAX_STEP: f64 = 0.3;
/// A match whose normalised innovation squared is over this teaches nothing: the robot slipped or was moved.
const GATE: f64 = 25.0;

/// A number and its standard deviation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Offset {
    pub(super) value: f64,
    pub(super) sigma: f64,
}

/// One match, as it would be with no correction of the mount.
pub(super) struct MatchedPose<'a> {
    pub(super) time: f64,
    pub(super) odometry: Pose,
    pub(super) velocity: Twist,
    /// The time offset that `time` includes, s.
    pub(super) used_offset: f64,
    pub(super) pose: Pose,
    /// Over (x, y, z, yaw), with errors that are independent and of unit variance.
    pub(super) slopes: &'a [Vector<4>],
}

#[derive(Debug, Clone, Copy)]
struct LastMatch {
    time: f64,
    odometry: Pose,
    is_standing: bool,
}

#[derive(Debug, Clone)]
pub(super) struct MountFilter {
    mean: Vector<STATES>,
    covariance: Matrix<STATES>,
    /// Zero for the pose, and for what the settings fix.
    prior_variances: Vector<STATES>,
    last: Option<LastMatch>,
}

impl MountFilter {
    /// Drivers stamp a sweep anywhere in its `duration`, so that widens the prior of the time offset.
    pub(super) fn new(known_error: Option<Pose>, known_offset: Option<f64>, likely_offset: f64, duration: f64) -> Self {
        let (mut mean, mut sigmas) = (Vector::<STATES>::zeros(), Vector::<STATES>::zeros());
        match known_error {
            Some(error) => mean.fixed_rows_mut::<3>(MOUNT).copy_from_slice(&[error.x, error.y, error.yaw]),
            None => sigmas.fixed_rows_mut::<3>(MOUNT).copy_from_slice(&[SHIFT_SIGMA, SHIFT_SIGMA, TURN_SIGMA]),
        }
        mean[TIME_OFFSET] = known_offset.unwrap_or(likely_offset);
        sigmas[TIME_OFFSET] = if known_offset.is_some() { 0.0 } else { TIME_SIGMA.hypot(0.4 * duration) };
        sigmas.fixed_rows_mut::<3>(DISTANCE_SCALE).copy_from_slice(&[
            DISTANCE_SCALE_SIGMA,
            TURN_SCALE_SIGMA,
            CURVATURE_SIGMA,
        ]);
        let prior_variances = sigmas.component_mul(&sigmas);
        Self { mean, covariance: Matrix::from_diagonal(&prior_variances), prior_variances, last: None }
    }

    /// The scanner's true mount is its stated one, moved by this in the robot's frame.
    pub(super) fn error(&self) -> Pose {
        Pose::planar(self.mean[MOUNT], self.mean[MOUNT + 1], self.mean[MOUNT + 2])
    }

    /// What the uncertainty of that adds to the covariance of (x, y, z, yaw), for a robot with this heading.
    pub(super) fn error_covariance(&self, heading: f64) -> Matrix<4> {
        let (sin, cos) = heading.sin_cos();
        let effect = Matrix::<4, 3>::new(cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0);
        effect * self.covariance.fixed_view::<3, 3>(MOUNT, MOUNT) * effect.transpose()
    }

    pub(super) fn time_offset(&self) -> Offset {
        Offset { value: self.mean[TIME_OFFSET], sigma: self.covariance[(TIME_OFFSET, TIME_OFFSET)].max(0.0).sqrt() }
    }

    pub(super) fn forget_pose(&mut self) {
        self.last = None;
    }

    /// `slip` has the variances that the odometry's position and heading gain in a second.
    pub(super) fn learn(&mut self, matched: &MatchedPose, is_standing: bool, slip: [f64; 2]) {
        let last = self.last.replace(LastMatch { time: matched.time, odometry: matched.odometry, is_standing });
        if let Some(last) = last
            .filter(|last| (1e-9..MAX_STEP).contains(&(matched.time - last.time)) && !(last.is_standing && is_standing))
        {
            let mut next = self.clone();
            next.predict(&matched.odometry.seen_from(&last.odometry), matched.time - last.time, slip);
            if next.update(matched) < GATE {
                *self = next;
                return;
            }
        }
        self.place_at(&matched.pose);
        self.update(matched);
    }

    fn pose(&self) -> Pose {
        Pose::planar(self.mean[0], self.mean[1], self.mean[YAW])
    }

    /// Drops all that is known of the pose, but that it is within a metre or a radian of this one.
    fn place_at(&mut self, pose: &Pose) {
        for (state, value) in [pose.x, pose.y, pose.yaw].into_iter().enumerate() {
            self.mean[state] = value;
            self.covariance.fill_row(state, 0.0);
            self.covariance.fill_column(state, 0.0);
            self.covariance[(state, state)] = 1.0;
        }
    }

    fn predict(&mut self, step: &Pose, seconds: f64, [position_slip, heading_slip]: [f64; 2]) {
        let extra_turn = step.yaw * self.mean[TURN_SCALE] + step.x * self.mean[CURVATURE];
        let counted = turned(&step.position(), self.mean[YAW] + 0.5 * extra_turn);
        let way = counted * (1.0 + self.mean[DISTANCE_SCALE]);
        let mut transition = Matrix::<STATES>::identity();
        for (row, along, across) in [(0, counted.x, -way.y), (1, counted.y, way.x)] {
            transition[(row, YAW)] = across;
            transition[(row, DISTANCE_SCALE)] = along;
            transition[(row, TURN_SCALE)] = 0.5 * across * step.yaw;
            transition[(row, CURVATURE)] = 0.5 * across * step.x;
        }
        (transition[(YAW, TURN_SCALE)], transition[(YAW, CURVATURE)]) = (step.yaw, step.x);
        self.mean[0] += way.x;
        self.mean[1] += way.y;
        self.mean[YAW] += step.yaw + extra_turn;

        let mut noise = self.prior_variances / WANDER_TIME;
        // Over a long step, a slip of the heading moves the position too.
        let sideways = heading_slip * way.norm_squared() / 3.0;
        noise.fixed_rows_mut::<3>(0).copy_from_slice(&[
            position_slip + sideways,
            position_slip + sideways,
            heading_slip,
        ]);
        self.covariance =
            transition * self.covariance * transition.transpose() + Matrix::from_diagonal(&(noise * seconds));
    }

    /// Returns the normalised innovation squared.
    fn update(&mut self, matched: &MatchedPose) -> f64 {
        let (pose, velocity) = (self.pose(), matched.velocity);
        let expected = pose.then(&velocity.held_for(self.mean[TIME_OFFSET] - matched.used_offset)).then(&self.error());
        let innovation = (matched.pose.position() - expected.position()).push(wrap(matched.pose.yaw - expected.yaw));

        let (lever, (sin, cos)) = (expected.position() - pose.position(), expected.yaw.sin_cos());
        let mut by_state = Matrix::<4, STATES>::zeros();
        by_state.set_column(0, &Vector::<4>::x());
        by_state.set_column(1, &Vector::<4>::y());
        by_state.set_column(YAW, &Vector::<4>::new(-lever.y, lever.x, 0.0, 1.0));
        by_state.set_column(MOUNT, &Vector::<4>::new(cos, sin, 0.0, 0.0));
        by_state.set_column(MOUNT + 1, &Vector::<4>::new(-sin, cos, 0.0, 0.0));
        by_state.set_column(MOUNT + 2, &Vector::<4>::w());
        by_state.set_column(TIME_OFFSET, &turned(&velocity.linear(), expected.yaw).push(velocity.yaw));

        let (mut shift, mut squared) = (Vector::<STATES>::zeros(), 0.0);
        for slope in matched.slopes {
            let row = by_state.tr_mul(slope);
            let leverage = self.covariance * row;
            let (residual, variance) =
                (slope.dot(&innovation) - row.dot(&shift), row.dot(&leverage) + 1.0 / MATCH_SHARE);
            shift += leverage * (residual / variance);
            self.covariance -= leverage * leverage.transpose() / variance;
            squared += residual * residual / variance;
        }
        (self.mean, self.covariance) = (self.mean + shift, symmetric(&self.covariance));
        squared
    }
}
