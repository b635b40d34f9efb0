//! What the sensors report, and its checks.

use super::{NO_HEADING, Reading, Sight, polar};
use crate::Error;
use crate::belief::{Belief, Matrix, Pose, Twist, Vector};
use crate::model::sensor::range_bearing::MIN_RANGE;
use crate::settings::{SensorSettings, Settings};
use crate::world::Scene;

/// The most observations in one measurement.
const MAX_OBSERVATIONS: usize = 1000;

/// The largest coordinate, m, as for the map's origin and the landmarks.
const MAX_COORDINATE: f64 = 1e8;

/// Odometry past this many times the robot's limits is a glitch.
const MAX_OVERSPEED: f64 = 10.0;

/// What one sensor reports at one time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Measurement {
    /// The robot's own velocity.
    Odometry {
        /// In the robot's frame.
        twist: Twist,
        /// Of the twist's four parts. A zero stands for the configured default.
        variances: Vector<4>,
    },
    /// The landmarks in view.
    Landmarks {
        /// The sensor's pose on the robot.
        mount: Pose,
        /// At most 1,000, each of another landmark.
        observations: Vec<Observation>,
    },
    /// A pose in the map frame. A variance of zero stands for that of `sensors.pose_fix`.
    Pose(Belief),
}

/// One landmark in view.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The landmark's id.
    pub id: String,
    /// Where it is in the sensor's frame, m.
    pub position: Vector<3>,
}

impl Observation {
    /// A landmark seen at (x, y, z) in the sensor's frame.
    pub fn new(id: impl Into<String>, position: [f64; 3]) -> Self {
        Self { id: id.into(), position: position.into() }
    }
}

impl Measurement {
    /// What can be used of the measurement, and why the rest cannot.
    pub(super) fn check(&self, settings: &Settings, scene: &Scene) -> Result<(Reading, Option<Error>), Error> {
        match self {
            Self::Odometry { twist, variances } => Ok((odometry(twist, variances, settings)?, None)),
            Self::Landmarks { mount, observations } => landmarks(mount, observations, scene),
            Self::Pose(belief) => Ok((fix(belief, &settings.sensors)?, None)),
        }
    }
}

/// The belief's covariance with `default` variances where it has none, once both it and the pose make sense.
pub(super) fn checked_covariance(belief: &Belief, default: &Vector<4>) -> Result<Matrix<4>, Error> {
    let covariance = belief.covariance_or(default)?;
    if belief.pose.vector().amax() > MAX_COORDINATE || covariance.amax() > MAX_COORDINATE.powi(2) {
        return Err(Error::invalid("the pose and its standard deviations must be within 1e8"));
    }
    Ok(covariance)
}

fn odometry(twist: &Twist, variances: &Vector<4>, settings: &Settings) -> Result<Reading, Error> {
    if !twist.vector().iter().all(|value| value.is_finite()) || !variances.iter().all(|v| v.is_finite() && *v >= 0.0) {
        return Err(Error::invalid("the odometry must be finite, with no negative variance"));
    }
    let (robot, sensor) = (&settings.robot, &settings.sensors.odometry);
    let (speed, turn_rate) = (twist.linear().norm(), twist.yaw.abs());
    if speed > MAX_OVERSPEED * (robot.max_speed + sensor.velocity_sigma)
        || turn_rate > MAX_OVERSPEED * (robot.max_turn_rate + sensor.turn_rate_sigma)
    {
        return Err(Error::invalid(format!(
            "the odometry reads {speed:.3e} m/s and {turn_rate:.3e} rad/s, over {MAX_OVERSPEED} times the robot's limits"
        )));
    }
    let given_or = |given: f64, default| if given > 0.0 { given.max(1e-10) } else { default };
    Ok(Reading::Odometry { twist: *twist, variances: variances.zip_map(&sensor.variances(), given_or) })
}

fn landmarks(mount: &Pose, observations: &[Observation], scene: &Scene) -> Result<(Reading, Option<Error>), Error> {
    if observations.len() > MAX_OBSERVATIONS {
        let count = observations.len();
        return Err(Error::invalid(format!("there are {count} observations, past the limit of {MAX_OBSERVATIONS}")));
    }
    let coordinates = observations.iter().flat_map(|observation| observation.position.iter());
    if !coordinates.chain(&mount.vector()).all(|value| value.abs() <= MAX_COORDINATE) {
        return Err(Error::invalid("the observations and the sensor's pose must be finite and within 1e8 m"));
    }
    let (mut sights, mut complaint) = (Vec::new(), None);
    for Observation { id, position } in observations {
        let Some(landmark) = scene.world().landmark_index(id) else {
            complaint = Some(Error::invalid(format!("no landmark has the id {id:?}")));
            continue;
        };
        if observations.iter().filter(|other| other.id == *id).count() > 1 {
            complaint = Some(Error::invalid(format!("two observations have the id {id:?}")));
        } else if position.xy().norm() >= MIN_RANGE {
            let position = if scene.dimensions() == 3 { *position } else { position.xy().push(0.0) };
            let place = scene.world().landmarks()[landmark].position;
            sights.push(Sight { landmark, place, seen: polar(&position) });
        }
    }
    Ok((Reading::Landmarks { mount: *mount, sights }, complaint))
}

fn fix(belief: &Belief, sensors: &SensorSettings) -> Result<Reading, Error> {
    let mut covariance = checked_covariance(belief, &sensors.pose_fix.variances().map(|v| v.min(NO_HEADING)))?;
    // The paper's sensor sends its fixes the same way, and they always hold a heading.
    if sensors.pose_fix.yaw_sigma == 0.0 && !sensors.landmark_fix.enabled {
        covariance[(3, 3)] = covariance[(3, 3)].max(NO_HEADING);
    }
    Ok(Reading::Pose { pose: belief.pose, covariance })
}
