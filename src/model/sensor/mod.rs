//! What each sensor tells the robot, as a plan may count on it.
//!
//! A sensor speaks of the pose and the velocity alone, so every sensor fits every robot.

pub(crate) mod landmark_fix;
mod odometry;
mod pose_fix;
pub(crate) mod range_bearing;

use crate::belief::{Matrix, Pose, Vector};
use crate::settings::SensorSettings;
use crate::world::Scene;

/// Inverse covariances per second.
#[derive(Debug, Default)]
pub(crate) struct Information {
    /// Over (x, y, z, yaw).
    pub(crate) pose: Matrix<4>,
    /// Over the twist's four parts, which are independent.
    pub(crate) twist: Vector<4>,
}

/// Where a plan puts the robot, and how far from there it may really be.
pub(crate) struct View<'a> {
    pub(crate) scene: &'a Scene,
    /// The landmarks that may be in range.
    pub(crate) landmarks: &'a [usize],
    pub(crate) pose: Pose,
    /// Up to two offsets of the position, each to be taken both ways, from which a landmark must still be in view.
    pub(crate) offsets: &'a [Vector<3>],
    /// Likewise for the heading, rad.
    pub(crate) yaw_offset: f64,
}

/// A source of information.
pub(crate) trait Sensor: Send + Sync {
    /// Adds what the sensor surely gives at this view.
    fn inform(&self, view: &View, information: &mut Information);

    /// Adds what the sensor gives where it works well. The lowest covariance level comes from this.
    fn inform_typically(&self, information: &mut Information);
}

/// The sensors that the settings enable.
pub(super) fn enabled(settings: &SensorSettings) -> Vec<Box<dyn Sensor>> {
    let all: [(bool, Box<dyn Sensor>); 4] = [
        (settings.odometry.enabled, Box::new(settings.odometry.clone())),
        (settings.range_bearing.enabled, Box::new(settings.range_bearing.clone())),
        (settings.pose_fix.enabled, Box::new(settings.pose_fix.clone())),
        (settings.landmark_fix.enabled, Box::new(settings.landmark_fix.clone())),
    ];
    all.into_iter().filter_map(|(enabled, sensor)| enabled.then_some(sensor)).collect()
}
