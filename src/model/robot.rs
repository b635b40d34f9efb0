//! A model of motion together with its noise and its sensors.

use std::sync::Arc;

use super::{Layout, Model};
use crate::Error;
use crate::belief::{Matrix, Vector};
use crate::sensor::{Information, SLOW_RATE, View};
use crate::settings::Settings;

/// The turn rate from which the heading drifts as much as stated, rad/s.
const FULL_TURN_RATE: f64 = 0.5;
/// A slow robot drifts as much as stated from this share of its top speed up.
const FULL_SHARE: f64 = 0.75;
/// The share of the drift that is left at rest, so that every covariance has an inverse.
const LEAST_DRIFT: f64 = 1e-6;

/// All that is known of one robot, whatever world it is in. Cloning it is cheap.
#[derive(Clone)]
pub(crate) struct Robot<const N: usize, const U: usize> {
    pub(crate) model: Arc<dyn Model<N, U>>,
    pub(crate) layout: Layout,
    pub(crate) settings: Arc<Settings>,
    /// The variance that each state gains in a second of motion.
    pub(crate) drift: Vector<N>,
}

impl<const N: usize, const U: usize> Robot<N, U> {
    pub(crate) fn new(model: impl Model<N, U>, settings: &Settings) -> Result<Self, Error> {
        settings.check()?;
        let layout = model.layout();
        layout.check(N)?;
        let planar = [
            ("sensors.lidar.enabled", settings.sensors.lidar.enabled),
            ("robot.footprint", !settings.robot.footprint.is_empty()),
        ];
        if let Some((key, _)) = planar.into_iter().find(|&(_, is_set)| is_set && !layout.is_ground_robot()) {
            return Err(Error::setting(key, "needs a robot that stays on the floor, has a heading and can stop"));
        }
        if !model.input_range().iter().all(|&range| range > 0.0 && range.is_finite()) {
            return Err(Error::invalid("a model's input ranges must be finite and above 0"));
        }
        let turns = layout.is_ground_robot() && model.turning_radius() > 0.0 && model.turning_radius().is_finite();
        if layout.capabilities.is_car_like() && !turns {
            return Err(Error::invalid(
                "a model that stops but cannot turn on the spot needs a turning radius, and no z",
            ));
        }
        let noise = &settings.robot.noise;
        let sigmas: Vector<N> = layout.spread(
            &Vector::<3>::repeat(noise.position).push(noise.yaw),
            &Vector::<3>::repeat(noise.velocity).push(noise.turn_rate),
        );
        Ok(Self {
            model: Arc::new(model),
            layout,
            // A state outside the layout drifts as a velocity does.
            drift: sigmas.map(|sigma| if sigma > 0.0 { sigma } else { noise.velocity }.powi(2)),
            settings: Arc::new(settings.clone()),
        })
    }

    /// The covariance of the motion noise over `dt` seconds.
    #[inline]
    pub(crate) fn noise(&self, dt: f64) -> Matrix<N> {
        Matrix::from_diagonal(&(self.drift * dt))
    }

    /// The variance that each state gains per second on the way between two states, from which feedback makes the
    /// robot depart with this `spread`.
    #[inline]
    pub(crate) fn drift_between(&self, from: &Vector<N>, to: &Vector<N>, spread: &Matrix<N>) -> Vector<N> {
        let (robot, layout) = (&self.settings.robot, &self.layout);
        let full_speed = robot.noise.full_speed.min(FULL_SHARE * robot.max_speed);
        if full_speed == 0.0 || !layout.is_ground_robot() || layout.velocity == [None; 4] {
            return self.drift;
        }
        let rate = |axis: usize| layout.velocity[axis].map_or(0.0, |state| 0.5 * (from[state] + to[state]));
        let square = |axis: usize| {
            rate(axis).powi(2) + layout.velocity[axis].map_or(0.0, |state| spread[(state, state)].max(0.0))
        };
        let linear = ((square(0) + square(1)).sqrt() / full_speed).clamp(LEAST_DRIFT, 1.0);
        let turn_rate = if layout.speed_and_curvature().is_some() { rate(0) * rate(3) } else { rate(3) };
        let shares = Vector::<3>::repeat(linear).push((linear + turn_rate.abs() / FULL_TURN_RATE).min(1.0));
        let less = shares.add_scalar(-1.0);
        self.drift.component_mul(&layout.spread::<N>(&less, &less).add_scalar(1.0))
    }

    /// The information about the state in each second, from the odometry alone.
    pub(crate) fn blind_information(&self, state: &Vector<N>) -> Matrix<N> {
        let mut information = Information::default();
        self.settings.sensors.enabled().for_each(|sensor| sensor.inform_typically(&mut information));
        self.about_state(state, &Information { pose: Matrix::zeros(), ..information })
    }

    /// The information about the state that a plan may count on in each second at this view.
    ///
    /// `reports` gives, from a slow sensor's rate, the multiple of its mean information that comes just now.
    #[inline]
    pub(crate) fn information(&self, state: &Vector<N>, view: &View, reports: impl Fn(f64) -> f64) -> Matrix<N> {
        let mut information = Information::default();
        for sensor in self.settings.sensors.enabled() {
            if sensor.rate() >= SLOW_RATE {
                sensor.inform(view, &mut information);
                continue;
            }
            let (mut own, multiple) = (Information::default(), reports(sensor.rate()));
            sensor.inform(view, &mut own);
            information.pose += own.pose * multiple;
            information.twist += own.twist * multiple;
        }
        if self.settings.mapless || view.scene.is_overlay_only() {
            information.pose += self.settings.sensors.lidar.relative_information();
        }
        self.about_state(state, &information)
    }

    /// The information in each second where the sensors work well.
    pub(crate) fn typical_information(&self, state: &Vector<N>) -> Matrix<N> {
        let mut information = Information::default();
        self.settings.sensors.enabled().for_each(|sensor| sensor.inform_typically(&mut information));
        if self.settings.mapless && !self.settings.sensors.lidar.localise {
            information.pose += self.settings.sensors.lidar.relative_information();
        }
        self.about_state(state, &information)
    }

    #[inline]
    fn about_state(&self, state: &Vector<N>, information: &Information) -> Matrix<N> {
        if !self.layout.turns_velocity() && self.layout.speed_and_curvature().is_none() {
            let mut total = self.layout.embed_pose(&information.pose);
            for (state, precision) in self.layout.velocity.into_iter().zip(&information.twist) {
                state.into_iter().for_each(|state| total[(state, state)] = *precision);
            }
            return total;
        }
        let twist = self.layout.twist_jacobian(state);
        let weighted = Matrix::<N, 4>::from_fn(|row, axis| twist[(axis, row)] * information.twist[axis]);
        self.layout.embed_pose(&information.pose) + weighted * twist
    }

    /// The error covariance of a state whose pose has this covariance, and whose velocity is known as well as it
    /// is after a step.
    pub(crate) fn covariance_from(&self, pose: &Matrix<4>) -> Matrix<N> {
        self.covariance_under(pose, &self.drift)
    }

    /// The same at the start of a plan, where a robot that stands is known to stand.
    pub(crate) fn start_covariance(&self, pose: &Matrix<4>, state: &Vector<N>) -> Matrix<N> {
        self.covariance_under(pose, &self.drift_between(state, state, &Matrix::zeros()))
    }

    fn covariance_under(&self, pose: &Matrix<4>, drift: &Vector<N>) -> Matrix<N> {
        let of_pose: Vector<N> = self.layout.spread(&Vector::<4>::repeat(1.0), &Vector::<4>::zeros());
        let others = drift.zip_map(&of_pose, |drift, of_pose| drift * (1.0 - of_pose) * self.settings.robot.step);
        self.layout.embed_pose(pose) + Matrix::from_diagonal(&others)
    }
}
