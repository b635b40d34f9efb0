//! From a sensor's frame to the robot's. A `frame` or `sensor` argument is the pose of the first in the second.

use nalgebra::{Isometry3, UnitQuaternion};

use crate::{Error, Matrix, Measurement, Observation, Pose, Scan, Twist, Vector};

/// The cosine of the most that a scanner's plane may be tilted.
const MIN_LEVEL: f64 = 0.98;

/// The direction in which the rotated x axis points, seen from above.
pub(crate) fn yaw_of(rotation: &UnitQuaternion<f64>) -> f64 {
    let forwards = rotation * Vector::<3>::x();
    forwards.y.atan2(forwards.x)
}

pub(crate) fn pose_of(isometry: &Isometry3<f64>) -> Pose {
    let position = isometry.translation;
    Pose { x: position.x, y: position.y, z: position.z, yaw: yaw_of(&isometry.rotation) }
}

/// The covariance of (x, y, z, yaw) in the outer frame, from ROS's 36 values.
pub(crate) fn covariance_of(values: &[f64], frame: &Isometry3<f64>) -> Result<Matrix<4>, Error> {
    if values.len() != 36 || !values.iter().all(|value| value.is_finite()) {
        return Err(Error::invalid("the covariance is not finite"));
    }
    let rotation = frame.rotation.to_rotation_matrix().into_inner();
    let mut onto = Matrix::<4, 6>::zeros();
    onto.fixed_view_mut::<3, 3>(0, 0).copy_from(&rotation);
    onto.fixed_view_mut::<1, 3>(3, 3).copy_from(&rotation.row(2));
    Ok(onto * Matrix::<6>::from_row_slice(values) * onto.transpose())
}

/// The velocity of the base, from that of a frame fixed to it.
pub(crate) fn mounted_odometry(
    linear: &Vector<3>,
    angular: &Vector<3>,
    covariance: &[f64],
    frame: &Isometry3<f64>,
) -> Result<Measurement, Error> {
    let angular = frame.rotation * angular;
    let linear = frame.rotation * linear + frame.translation.vector.cross(&angular);
    Ok(Measurement::Odometry {
        twist: Twist::of(&linear, angular.z),
        variances: covariance_of(covariance, frame)?.diagonal(),
    })
}

/// The sensor may be tilted, as a camera's optical frame is, so the sightings are turned to a level mount at the same
/// place.
pub(crate) fn mounted_observations(mut observations: Vec<Observation>, sensor: &Isometry3<f64>) -> Measurement {
    observations.iter_mut().for_each(|seen| seen.position = sensor.rotation * seen.position);
    Measurement::Landmarks { mount: Pose::at(&sensor.translation.vector, 0.0), observations }
}

/// The scanner may hang upside down.
pub(crate) fn mounted_scan(scan: Scan, sensor: &Isometry3<f64>) -> Result<Measurement, Error> {
    let up = (sensor.rotation * Vector::<3>::z()).z;
    if up.abs() < MIN_LEVEL {
        let tilt = up.abs().acos().to_degrees();
        return Err(Error::invalid(format!("TF tilts the scanner by {tilt:.0}°, but it must be level")));
    }
    let (angle_min, angle_increment) = (up.signum() * scan.angle_min, up.signum() * scan.angle_increment);
    Ok(Measurement::Scan(Scan { mount: pose_of(sensor), angle_min, angle_increment, ..scan }))
}
