//! From a recorded message, or a transform, to what the executor takes, as the planner node would.

use std::collections::BTreeSet;

use nalgebra::Isometry3;

use super::messages::{self, Stamped};
use super::raw::Topic;
use super::topics::Input;
use crate::frames::{
    Transforms, VelocitySource, covariance_of, mounted_observations, mounted_odometry, mounted_scan, pose_of,
};
use crate::sensor::{ANY_HEADING, NO_HEADING};
use crate::{Belief, Config, Error, Executor, Measurement, Pose, Scan, Vector};

/// A damaged recording can name a new frame in every message.
const MAX_ASSUMPTIONS: usize = 16;
/// A scan that claims to take longer is played at its stamp, s.
const MAX_SWEEP: f64 = 1.0;

/// What happened at one time.
#[derive(Clone)]
pub(super) enum BagEvent {
    Measured(Measurement),
    FirstPose(Belief),
    Truth(Pose),
}

/// How long after its stamp a scan is played. A driver sends it only when the sweep has ended.
pub(super) fn sweep_seconds(scan: &Scan) -> f64 {
    Some(scan.duration()).filter(|seconds| (0.0..=MAX_SWEEP).contains(seconds)).unwrap_or(0.0)
}

impl BagEvent {
    /// Tells an executor. An error says why it passed a measurement over.
    pub(super) fn tell(&self, executor: &mut Executor, time: f64) -> Result<(), Error> {
        executor.tick(time);
        match self {
            Self::Measured(measurement @ Measurement::Scan(scan)) => {
                executor.measure(time - sweep_seconds(scan), measurement.clone())
            }
            Self::Measured(measurement) => executor.measure(time, measurement.clone()),
            Self::FirstPose(belief) => executor.initialise(time, belief),
            Self::Truth(_) => Ok(()),
        }
    }
}

pub(super) struct Interpreter<'a> {
    config: &'a Config,
    pub(super) tree: Transforms,
    velocities: VelocitySource,
    /// A warning for each frame whose place on the robot was assumed.
    pub(super) assumptions: BTreeSet<String>,
}

impl<'a> Interpreter<'a> {
    pub(super) fn new(config: &'a Config, has_odometry_on_tf: bool) -> Self {
        let velocities = if has_odometry_on_tf { VelocitySource::of_poses() } else { VelocitySource::default() };
        Self { config, tree: Transforms::default(), velocities, assumptions: BTreeSet::new() }
    }

    /// The input at a time when TF has a new pose of the base.
    pub(super) fn transform(&mut self, input: Input, time: f64) -> Result<BagEvent, Error> {
        let node = &self.config.node;
        let fixed = if input == Input::Odometry { &node.odom_frame } else { &node.map_frame };
        let pose = pose_of(&self.frame_in(fixed, &node.base_frame, time)?);
        Ok(match input {
            Input::Odometry => {
                let unstated = Measurement::Odometry { twist: Default::default(), variances: Vector::<4>::zeros() };
                BagEvent::Measured(self.velocities.checked(time, &pose, unstated, &self.config.settings.robot))
            }
            Input::Truth => BagEvent::Truth(pose),
            _ => BagEvent::Measured(Measurement::Pose(pose.into())),
        })
    }

    pub(super) fn message(&mut self, input: Input, topic: &Topic, time: f64, bytes: &[u8]) -> Result<BagEvent, Error> {
        let malformed = || Error::invalid(format!("it is no valid {}", topic.kind));
        let (settings, sensors) = (&self.config.settings, &self.config.settings.sensors);
        Ok(BagEvent::Measured(match input {
            Input::Odometry => {
                let odometry = messages::odometry(bytes).ok_or_else(malformed)?.content;
                let frame = self.mount(&odometry.child, Pose::default(), time)?;
                let stated =
                    mounted_odometry(&odometry.linear, &odometry.angular, odometry.covariance.as_flattened(), &frame)?;
                self.velocities.checked(time, &pose_of(&(odometry.pose * frame.inverse())), stated, &settings.robot)
            }
            Input::Scan => {
                let Stamped { frame, content, .. } = messages::scan(bytes).ok_or_else(malformed)?;
                mounted_scan(content, &self.mount(&frame, sensors.lidar.mount(), time)?)?
            }
            Input::Observations => {
                let Stamped { frame, content, .. } = messages::observations(bytes).ok_or_else(malformed)?;
                mounted_observations(content, &self.mount(&frame, sensors.observer_mount().unwrap_or_default(), time)?)
            }
            _ => {
                let Stamped { frame, content, .. } = messages::placed(bytes, &topic.kind).ok_or_else(malformed)?;
                // Motion capture names its own frame, which TF seldom has.
                let is_own = input == Input::Truth && !self.tree.knows(&frame);
                let frame = self.frame_in(&self.config.node.map_frame, if is_own { "" } else { &frame }, time)?;
                let mut belief = Belief::new(
                    pose_of(&(frame * content.pose)),
                    covariance_of(content.covariance.as_flattened(), &frame)?,
                );
                if !content.has_heading {
                    belief.covariance[(3, 3)] = if input == Input::Fix { NO_HEADING } else { ANY_HEADING };
                }
                match input {
                    Input::Truth => return Ok(BagEvent::Truth(belief.pose)),
                    Input::FirstPose => return Ok(BagEvent::FirstPose(belief)),
                    _ => Measurement::Pose(belief),
                }
            }
        }))
    }

    fn frame_in(&self, target: &str, source: &str, time: f64) -> Result<Isometry3<f64>, Error> {
        let source = if source.is_empty() { target } else { source };
        let found = self.tree.lookup(target, source, time, self.config.node.transform_tolerance);
        found.map_err(|failure| Error::invalid(failure.message))
    }

    /// A sensor's pose on the robot. A recording without TF has only the settings to say where that is.
    fn mount(&mut self, frame: &str, configured: Pose, time: f64) -> Result<Isometry3<f64>, Error> {
        let base = &self.config.node.base_frame;
        match self.frame_in(base, frame, time) {
            Err(_) if !self.tree.knows(frame) => {
                let Pose { x, y, z, yaw } = configured;
                if self.assumptions.len() < MAX_ASSUMPTIONS {
                    self.assumptions.insert(format!(
                        "TF does not have the frame {frame:?}, so it is assumed to be at [{x}, {y}, {z}, {yaw}] on \
                         {base:?}; if it is not, record /tf_static or set the sensor's `mount`"
                    ));
                }
                Ok(Isometry3::new(configured.position(), [0.0, 0.0, yaw].into()))
            }
            found => found,
        }
    }
}
