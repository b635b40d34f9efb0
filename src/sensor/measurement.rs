//! What the sensors report.

use crate::Error;
use crate::belief::{Belief, Matrix, Pose, Twist, Vector};

/// The largest coordinate, m, as for the map's origin and the landmarks.
pub(super) const MAX_COORDINATE: f64 = 1e8;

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

/// The belief's covariance with `default` variances where it has none, once both it and the pose make sense.
pub(crate) fn checked_covariance(belief: &Belief, default: &Vector<4>) -> Result<Matrix<4>, Error> {
    let covariance = belief.covariance_or(default)?;
    if belief.pose.vector().amax() > MAX_COORDINATE || covariance.amax() > MAX_COORDINATE.powi(2) {
        return Err(Error::invalid("the pose and its standard deviations must be within 1e8"));
    }
    Ok(covariance)
}
