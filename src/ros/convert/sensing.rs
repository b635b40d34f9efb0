//! Odometry, observations and pose fixes.

use nalgebra::Isometry3;
use r2r::csbrm::msg as own;
use r2r::geometry_msgs::msg::{PoseWithCovariance, TwistWithCovariance};
use r2r::std_msgs::msg::Header;

use super::{belief_of, covariance_message, covariance_of, point_message, position_of, text, twist_message, vector_of};
use crate::{Belief, Error, Matrix, Measurement, Observation, Pose, Twist, Vector};

/// The velocity of the base, from that of a frame fixed to it at `frame`.
pub(in crate::ros) fn odometry_of(message: &TwistWithCovariance, frame: &Isometry3<f64>) -> Result<Measurement, Error> {
    let angular = frame.rotation * vector_of("the turn rate", &message.twist.angular)?;
    let linear =
        frame.rotation * vector_of("the velocity", &message.twist.linear)? + frame.translation.vector.cross(&angular);
    let twist = Twist { x: linear.x, y: linear.y, z: linear.z, yaw: angular.z };
    Ok(Measurement::Odometry { twist, variances: covariance_of(&message.covariance, frame)?.diagonal() })
}

pub(in crate::ros) fn odometry_message(twist: &Twist, variances: &Vector<4>) -> TwistWithCovariance {
    TwistWithCovariance {
        twist: twist_message(twist),
        covariance: covariance_message(&Matrix::<4>::from_diagonal(variances)),
    }
}

/// `sensor` is the sensor's pose on the base. It may be tilted, as a camera's optical frame is, so the sightings are
/// turned to a level mount at the same place.
pub(in crate::ros) fn observations_of(
    message: own::ObservationArray,
    sensor: &Isometry3<f64>,
) -> Result<Measurement, Error> {
    let levelling = Isometry3::from_parts(Default::default(), sensor.rotation);
    let convert =
        |seen: own::Observation| Ok(Observation::new(seen.id, position_of(&seen.position, &levelling)?.into()));
    let observations = message.observations.into_iter().map(convert).collect::<Result<_, Error>>()?;
    let place = sensor.translation;
    Ok(Measurement::Landmarks { mount: Pose { x: place.x, y: place.y, z: place.z, yaw: 0.0 }, observations })
}

pub(in crate::ros) fn observations_message(header: Header, observations: &[Observation]) -> own::ObservationArray {
    let convert = |seen: &Observation| own::Observation { id: text(&seen.id), position: point_message(&seen.position) };
    own::ObservationArray { header, observations: observations.iter().map(convert).collect() }
}

/// A belief whose yaw has the given variance where the message has no heading.
pub(in crate::ros) fn fix_of(
    message: &PoseWithCovariance,
    frame: &Isometry3<f64>,
    unknown_yaw_variance: f64,
) -> Result<Belief, Error> {
    let (mut belief, has_heading) = belief_of(message, frame)?;
    if !has_heading {
        belief.covariance.row_mut(3).fill(0.0);
        belief.covariance.column_mut(3).fill(0.0);
        belief.covariance[(3, 3)] = unknown_yaw_variance;
    }
    Ok(belief)
}
