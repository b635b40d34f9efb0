//! What the sensors report.

use super::cloud::Cloud;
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
    /// One sweep of a planar lidar. Its time of capture is that of its first beam.
    Scan(Scan),
    /// The points of a depth camera or a 3-D lidar.
    Cloud(Cloud),
    /// Whether the bumper touches something.
    Bumper(bool),
}

/// One sweep of a planar lidar, with the fields of `sensor_msgs/LaserScan`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scan {
    /// The sensor's pose on the robot.
    pub mount: Pose,
    /// The first beam's angle, anticlockwise as seen from above, rad. For a scanner that hangs upside down, negate
    /// this and the increment.
    pub angle_min: f64,
    /// From one beam to the next, rad. It may be negative.
    pub angle_increment: f64,
    /// From one beam to the next, s.
    pub time_increment: f64,
    /// A shorter range is no measurement, m.
    pub range_min: f64,
    /// A range from this up means that the beam met nothing, m.
    pub range_max: f64,
    /// Metres. −∞ is an obstacle too near to measure. +∞, NaN and zero are no return.
    pub ranges: Vec<f32>,
    /// With the frame, this tells one scanner from another. Empty for the first of `sensors.lidar.topics`.
    pub topic: String,
    /// The scanner's frame.
    pub frame: String,
}

impl Scan {
    /// A scan whose beams were all taken at once, by a sensor at the robot's origin.
    pub fn new(angle_min: f64, angle_increment: f64, range_max: f64, ranges: Vec<f32>) -> Self {
        Self {
            mount: Pose::default(),
            angle_min,
            angle_increment,
            time_increment: 0.0,
            range_min: 0.0,
            range_max,
            ranges,
            topic: String::new(),
            frame: String::new(),
        }
    }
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
