//! Points, poses, twists and covariances.
//!
//! A `frame` argument is the pose of the message's frame in the frame that the result is wanted in.

use nalgebra::{Isometry3, Point3, Quaternion, UnitQuaternion};
use r2r::geometry_msgs::msg as geometry;
use r2r::std_msgs::msg::Header;

pub(in crate::ros) use crate::frames::pose_of;
use crate::frames::{covariance_of, yaw_of};
use crate::{Belief, Error, Matrix, Pose, Twist, Vector};

/// Where x, y, z and yaw stand among ROS's six axes.
pub(super) const AXES: [usize; 4] = [0, 1, 2, 5];

/// Past this a coordinate is a mistake, and its square would soon overflow.
const MAX_MAGNITUDE: f64 = 1e12;

pub(super) fn finite<const N: usize>(what: &str, values: [f64; N]) -> Result<Vector<N>, Error> {
    if values.iter().all(|value| value.abs() <= MAX_MAGNITUDE) {
        return Ok(values.into());
    }
    Err(Error::invalid(format!("{what} {values:?} must be finite, and at most {MAX_MAGNITUDE:e}")))
}

pub(in crate::ros) fn position_of(point: &geometry::Point, frame: &Isometry3<f64>) -> Result<Vector<3>, Error> {
    Ok((frame * Point3::from(finite("the position", [point.x, point.y, point.z])?)).coords)
}

pub(in crate::ros) fn vector_of(what: &str, vector: &geometry::Vector3) -> Result<Vector<3>, Error> {
    finite(what, [vector.x, vector.y, vector.z])
}

/// `None` for the all-zero quaternion of a message whose orientation was never set.
fn rotation_of(message: &geometry::Quaternion) -> Result<Option<UnitQuaternion<f64>>, Error> {
    let coordinates = finite("the orientation", [message.x, message.y, message.z, message.w])?;
    Ok(UnitQuaternion::try_new(Quaternion::from(coordinates), 1e-9))
}

/// A position, and the heading if there is one.
pub(in crate::ros) fn place_of(
    pose: &geometry::Pose,
    frame: &Isometry3<f64>,
) -> Result<(Vector<3>, Option<f64>), Error> {
    let yaw = rotation_of(&pose.orientation)?.map(|rotation| yaw_of(&(frame.rotation * rotation)));
    Ok((position_of(&pose.position, frame)?, yaw))
}

/// An all-zero orientation is no rotation.
pub(in crate::ros) fn isometry_of_pose(pose: &geometry::Pose) -> Result<Isometry3<f64>, Error> {
    let position = position_of(&pose.position, &Isometry3::identity())?;
    Ok(Isometry3::from_parts(position.into(), rotation_of(&pose.orientation)?.unwrap_or_default()))
}

pub(in crate::ros) fn isometry_of_transform(transform: &geometry::Transform) -> Result<Isometry3<f64>, Error> {
    let rotation = rotation_of(&transform.rotation)?.ok_or_else(|| Error::invalid("the rotation is all zero"))?;
    Ok(Isometry3::from_parts(vector_of("the translation", &transform.translation)?.into(), rotation))
}

pub(in crate::ros) fn isometry(pose: &Pose) -> Isometry3<f64> {
    Isometry3::new(pose.position(), Vector::<3>::z() * pose.yaw)
}

/// A belief, and whether the message gave a heading. Without one the yaw is zero.
pub(in crate::ros) fn belief_of(
    message: &geometry::PoseWithCovariance,
    frame: &Isometry3<f64>,
) -> Result<(Belief, bool), Error> {
    let (position, yaw) = place_of(&message.pose, frame)?;
    let pose = Pose { x: position.x, y: position.y, z: position.z, yaw: yaw.unwrap_or(0.0) };
    Ok((Belief::new(pose, covariance_of(&message.covariance, frame)?), yaw.is_some()))
}

pub(in crate::ros) fn twist_of(message: &geometry::Twist) -> Result<Twist, Error> {
    let (linear, angular) =
        (vector_of("the velocity", &message.linear)?, vector_of("the turn rate", &message.angular)?);
    Ok(Twist { x: linear.x, y: linear.y, z: linear.z, yaw: angular.z })
}

pub(super) fn point_message(position: &Vector<3>) -> geometry::Point {
    geometry::Point { x: position.x, y: position.y, z: position.z }
}

pub(super) fn vector_message(vector: &Vector<3>) -> geometry::Vector3 {
    geometry::Vector3 { x: vector.x, y: vector.y, z: vector.z }
}

/// With no heading the orientation is all zero.
pub(in crate::ros) fn place_message(position: &Vector<3>, yaw: Option<f64>) -> geometry::Pose {
    let (z, w) = yaw.map_or((0.0, 0.0), |yaw| (yaw / 2.0).sin_cos());
    geometry::Pose { position: point_message(position), orientation: geometry::Quaternion { x: 0.0, y: 0.0, z, w } }
}

pub(in crate::ros) fn pose_message(pose: &Pose) -> geometry::Pose {
    place_message(&pose.position(), Some(pose.yaw))
}

pub(super) fn covariance_message(covariance: &Matrix<4>) -> Vec<f64> {
    let mut values = vec![0.0; 36];
    for (row, ros_row) in AXES.into_iter().enumerate() {
        for (column, ros_column) in AXES.into_iter().enumerate() {
            values[6 * ros_row + ros_column] = covariance[(row, column)];
        }
    }
    values
}

/// With no belief the orientation is all zero.
pub(in crate::ros) fn belief_message(header: Header, belief: Option<&Belief>) -> geometry::PoseWithCovarianceStamped {
    let pose = belief.map_or_else(|| place_message(&Vector::<3>::zeros(), None), |belief| pose_message(&belief.pose));
    let covariance = covariance_message(&belief.map_or_else(Matrix::<4>::zeros, |belief| belief.covariance));
    geometry::PoseWithCovarianceStamped { header, pose: geometry::PoseWithCovariance { pose, covariance } }
}

pub(in crate::ros) fn twist_message(twist: &Twist) -> geometry::Twist {
    geometry::Twist {
        linear: geometry::Vector3 { x: twist.x, y: twist.y, z: twist.z },
        angular: geometry::Vector3 { x: 0.0, y: 0.0, z: twist.yaw },
    }
}

pub(in crate::ros) fn transform_message(
    header: Header,
    child: &str,
    pose: &Isometry3<f64>,
) -> geometry::TransformStamped {
    let rotation =
        geometry::Quaternion { x: pose.rotation.i, y: pose.rotation.j, z: pose.rotation.k, w: pose.rotation.w };
    let transform = geometry::Transform { translation: vector_message(&pose.translation.vector), rotation };
    geometry::TransformStamped { header, child_frame_id: child.into(), transform }
}
