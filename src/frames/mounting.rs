//! From a sensor's frame to the robot's. A `frame` or `sensor` argument is the pose of the first in the second.

use std::ops::Range;

use nalgebra::{Isometry3, UnitQuaternion};

use crate::{Error, Matrix, Measurement, Observation, Pose, Scan, Twist, Vector};

/// The cosine of the most that a scanner's plane may be tilted.
const MIN_LEVEL: f64 = 0.98;

/// The variance of an axis that is not measured. On a heading, the filter takes it for none.
const UNMEASURED: f64 = crate::sensor::NO_HEADING;
/// A smaller variance is a zero with a rounding error, as AMCL's first is.
const ROUNDING: f64 = 1e-11;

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
///
/// Drivers mark an axis that they do not measure in many ways. A huge or infinite variance becomes [`UNMEASURED`]. A
/// variance that is zero but for rounding becomes zero, and so does a negative or NaN one out of the plane.
pub(crate) fn covariance_of(values: &[f64], frame: &Isometry3<f64>) -> Result<Matrix<4>, Error> {
    with_marks(values, frame, 2..5)
}

/// As [`covariance_of`], where the `optional` axes may have a negative or NaN variance.
fn with_marks(values: &[f64], frame: &Isometry3<f64>, optional: Range<usize>) -> Result<Matrix<4>, Error> {
    let not_finite = || Error::invalid("the covariance is not finite");
    let mut given =
        Matrix::<6>::from_row_slice(Some(values).filter(|values| values.len() == 36).ok_or_else(not_finite)?);
    for axis in 0..6 {
        let variance = match given[(axis, axis)] {
            variance if variance >= UNMEASURED => UNMEASURED,
            variance if variance.abs() < ROUNDING => 0.0,
            variance if optional.contains(&axis) && (variance < 0.0 || variance.is_nan()) => 0.0,
            _ => continue,
        };
        given.fill_row(axis, 0.0);
        given.fill_column(axis, 0.0);
        given[(axis, axis)] = variance;
    }
    if !given.iter().all(|value| value.is_finite()) {
        return Err(not_finite());
    }
    let rotation = frame.rotation.to_rotation_matrix().into_inner();
    let mut onto = Matrix::<4, 6>::zeros();
    onto.fixed_view_mut::<3, 3>(0, 0).copy_from(&rotation);
    onto.fixed_view_mut::<1, 3>(3, 3).copy_from(&rotation.row(2));
    Ok(onto * given * onto.transpose())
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
        variances: with_marks(covariance, frame, 0..6)?.diagonal(),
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
