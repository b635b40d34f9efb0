//! What a robot's covariances settle to at cruise where its sensors work well, and all that follows from that.

use crate::belief::small::congruent;
use crate::belief::{Matrix, Pose, Twist, Vector, corrected};
use crate::model::Robot;
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::{LEVELS, Profile};
use crate::roadmap::tuning::edges::{
    CRUISE_SHARE, LOWEST_LEVEL, MAX_HEADROOM, MIN_LEVEL_RATIO, SETTLING_TIME, TOP_YAW_SIGMA,
};
use crate::steering::{Linear, Weights, riccati};

/// The two covariances of a belief, after the measurement at its time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Covariances<const N: usize> {
    /// Of the truth about the estimate.
    pub(super) error: Matrix<N>,
    /// Of the estimate about the mean.
    pub(super) spread: Matrix<N>,
}

/// A robot's levels, and what its controllers look ahead to.
pub(super) struct Settled<const N: usize> {
    pub(super) levels: [Covariances<N>; LEVELS],
    /// The cost to go while cruising along the x axis.
    cruising: Matrix<N>,
}

impl<const N: usize> Settled<N> {
    pub(super) fn of<const U: usize>(robot: &Robot<N, U>, weights: &Weights<N, U>) -> (Self, Profile) {
        let (Robot { model, layout, settings, .. }, spacing) = (robot, robot.settings.roadmap.spacing);
        let along_x = |speed| layout.state::<N>(&Pose::default(), &Twist { x: speed, ..Twist::default() });
        let (settled, gain) = settle(robot, weights, &along_x(cruise(robot, 1.0)));
        let feedback = congruent(&gain, &settled.spread).diagonal();
        let sigmas = |variances: f64| variances.max(0.0).sqrt() * settings.robot.limit_margin;
        let headroom = model
            .load(&(settled.error + settled.spread).diagonal().map(sigmas), &(model.trim() + feedback.map(sigmas)));
        let allowed = 1.0 - headroom.min(MAX_HEADROOM);
        let cruise = cruise(robot, allowed);
        let allowed = allowed.max(model.load(&along_x(cruise), &model.trim()) / CRUISE_SHARE).min(1.0);

        let lowest =
            [settled.error, settled.spread].map(|covariance| alike_all_round(robot, &covariance) * LOWEST_LEVEL);
        let top =
            layout.spread::<N>(&Vector::<3>::repeat(spacing.powi(2)).push(TOP_YAW_SIGMA.powi(2)), &Vector::zeros());
        let ratio = top.component_div(&lowest[0]).max().powf(1.0 / (LEVELS - 1) as f64).max(MIN_LEVEL_RATIO);
        let levels = std::array::from_fn(|level| {
            let [error, spread] =
                lowest.map(|variances| Matrix::from_diagonal(&(variances * ratio.powi(level as i32))));
            Covariances { error, spread }
        });
        let absent = Matrix::from_diagonal(&layout.pose.map(|index| f64::from(index.is_none())).into());
        let profile = Profile {
            settings: settings.clone(),
            layout: *layout,
            sensors: settings.sensors.reach(),
            cruise,
            turning_radius: if layout.capabilities.is_car_like() { model.turning_radius() / allowed } else { 0.0 },
            allowed,
            saturates: headroom > MAX_HEADROOM,
            settled: layout.position(&(lowest[0] + lowest[1])).x / LOWEST_LEVEL,
            levels: levels.map(|level| [level.error, level.spread].map(|bound| layout.pose_block(&bound) + absent)),
        };
        (Self { levels, cruising: look_ahead(robot, weights, &along_x(cruise)) }, profile)
    }

    /// The cost of a spread that an edge leaves at this place.
    pub(super) fn cost_to_go<const U: usize>(
        &self,
        robot: &Robot<N, U>,
        weights: &Weights<N, U>,
        place: &Place,
        state: &Vector<N>,
    ) -> Matrix<N> {
        let backs_up = robot.layout.capabilities.rolls() && place.twist.x < 0.0;
        if matches!(place.bounds, Bounds::Own(_)) || place.speed() == 0.0 || backs_up {
            return look_ahead(robot, weights, state);
        }
        let (mut turn, (sin, cos)) = (Matrix::<N>::identity(), place.pose.yaw.sin_cos());
        for (x, y) in robot.layout.map_vectors() {
            (turn[(x, x)], turn[(x, y)], turn[(y, x)], turn[(y, y)]) = (cos, -sin, sin, cos);
        }
        congruent(&turn, &self.cruising)
    }
}

/// The speed at the roadmap's poses: as high as the limits allow, and as lets the robot take a corner between them.
fn cruise<const N: usize, const U: usize>(robot: &Robot<N, U>, allowed: f64) -> f64 {
    let (limits, spacing) = (&robot.settings.robot, robot.settings.roadmap.spacing);
    if limits.cruise_speed > 0.0 {
        return limits.cruise_speed;
    }
    let fastest = (limits.max_speed * allowed * CRUISE_SHARE).min(spacing / (6.0 * limits.step));
    let (radius, turning) = (spacing / 4.0, (3.0 * std::f64::consts::PI / limits.useful_accelerations().1).sqrt());
    let capabilities = robot.layout.capabilities;
    if !capabilities.stops {
        robot.model.command(&Vector::zeros(), &robot.model.trim(), limits.step).x.max(1e-3)
    } else if capabilities.moves_sideways {
        fastest.min((radius * allowed * limits.max_acceleration).sqrt())
    } else {
        fastest.min(radius * limits.max_turn_rate).min(0.6 * spacing / turning)
    }
}

fn linearised<const N: usize, const U: usize>(
    robot: &Robot<N, U>,
    state: &Vector<N>,
    seconds: f64,
) -> Vec<Linear<N, U>> {
    let dt = robot.settings.robot.step;
    let (a, b) = robot.model.jacobians(state, &robot.model.trim(), dt);
    vec![Linear { a, b }; (seconds / dt).round() as usize]
}

fn look_ahead<const N: usize, const U: usize>(
    robot: &Robot<N, U>,
    weights: &Weights<N, U>,
    state: &Vector<N>,
) -> Matrix<N> {
    riccati(&linearised(robot, state, robot.settings.cost.lookahead), weights, &Matrix::zeros()).1
}

/// The covariances of stationary LQG about a state, and its gain.
pub(super) fn settle<const N: usize, const U: usize>(
    robot: &Robot<N, U>,
    weights: &Weights<N, U>,
    state: &Vector<N>,
) -> (Covariances<N>, Matrix<U, N>) {
    let (dt, steps) = (robot.settings.robot.step, linearised(robot, state, SETTLING_TIME));
    let gain = riccati(&steps, weights, &Matrix::zeros()).0[0];
    let information = robot.typical_information(state) * dt;
    let (mut error, mut spread) = (Matrix::<N>::zeros(), Matrix::<N>::zeros());
    for Linear { a, b } in steps {
        let prior = congruent(&a, &error) + robot.noise(dt);
        error = corrected(&prior, &information).map_or(prior, |corrected| corrected.error);
        spread = congruent(&(a + b * gain), &spread) + prior - error;
    }
    (Covariances { error, spread }, gain)
}

/// Variances that hold the covariance's own at any heading, and no less than one step's noise.
fn alike_all_round<const N: usize, const U: usize>(robot: &Robot<N, U>, covariance: &Matrix<N>) -> Vector<N> {
    let mut variances = covariance.diagonal().sup(&robot.noise(robot.settings.robot.step).diagonal());
    for (x, y) in robot.layout.map_vectors() {
        variances[x] = variances[x].max(variances[y]);
        variances[y] = variances[x];
    }
    variances
}
