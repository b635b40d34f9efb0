//! Coordinate frames as ROS has them, for the nodes and for recordings: the TF tree, and measurements that were taken
//! in a frame of their own.

mod mounting;
mod tree;
mod velocity;

#[cfg(feature = "ros")]
pub(crate) use mounting::yaw_of;
pub(crate) use mounting::{covariance_of, mounted_observations, mounted_odometry, mounted_scan, pose_of};
pub(crate) use tree::{Transforms, bare};
pub(crate) use velocity::VelocitySource;
