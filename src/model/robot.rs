//! A model of motion together with its noise and its sensors.

use std::sync::Arc;

use super::{Gait, Layout, Model};
use crate::Error;
use crate::belief::{Matrix, Vector};
use crate::sensor::{Information, View};
use crate::settings::Settings;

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
        let is_ground_robot = !layout.flies() && layout.has_heading() && layout.gait != Gait::Winged;
        if let Some((key, _)) = planar.into_iter().find(|&(_, is_set)| is_set && !is_ground_robot) {
            return Err(Error::setting(key, "needs a robot that stays on the floor, has a heading and can stop"));
        }
        if !model.input_range().iter().all(|&range| range > 0.0 && range.is_finite()) {
            return Err(Error::invalid("a model's input ranges must be finite and above 0"));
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

    /// The information about the state that a plan may count on in each second at this view.
    #[inline]
    pub(crate) fn information(&self, state: &Vector<N>, view: &View) -> Matrix<N> {
        let mut information = Information::default();
        self.settings.sensors.enabled().for_each(|sensor| sensor.inform(view, &mut information));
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
        if !self.layout.turns_velocity() {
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
        let of_pose: Vector<N> = self.layout.spread(&Vector::<4>::repeat(1.0), &Vector::<4>::zeros());
        let others = self.drift.zip_map(&of_pose, |drift, of_pose| drift * (1.0 - of_pose) * self.settings.robot.step);
        self.layout.embed_pose(pose) + Matrix::from_diagonal(&others)
    }
}
