//! Odometry, observations and pose fixes, scans and clouds.

use nalgebra::Isometry3;
use r2r::csbrm::msg as own;
use r2r::geometry_msgs::msg::{PoseWithCovariance, TwistWithCovariance};
use r2r::sensor_msgs::msg::{self as sensors, LaserScan, PointCloud2, Range};
use r2r::std_msgs::msg::Header;

use super::{belief_of, covariance_message, point_message, position_of, text, twist_message, vector_of};
use crate::frames::{bare, mounted_observations, mounted_odometry, mounted_scan};
use crate::sensor::sonar::cone;
use crate::sensor::{Packing, PointField};
use crate::{Belief, Cloud, Error, Matrix, Measurement, Observation, Scan, Twist, Vector};

/// The velocity of the base, from that of a frame fixed to it at `frame`.
pub(in crate::ros) fn odometry_of(message: &TwistWithCovariance, frame: &Isometry3<f64>) -> Result<Measurement, Error> {
    let (linear, angular) =
        (vector_of("the velocity", &message.twist.linear)?, vector_of("the turn rate", &message.twist.angular)?);
    mounted_odometry(&linear, &angular, &message.covariance, frame)
}

pub(in crate::ros) fn odometry_message(twist: &Twist, variances: &Vector<4>) -> TwistWithCovariance {
    TwistWithCovariance {
        twist: twist_message(twist),
        covariance: covariance_message(&Matrix::<4>::from_diagonal(variances)),
    }
}

/// `sensor` is the sensor's pose on the base.
pub(in crate::ros) fn observations_of(
    message: own::ObservationArray,
    sensor: &Isometry3<f64>,
) -> Result<Measurement, Error> {
    let convert = |seen: own::Observation| {
        Ok(Observation::new(seen.id, position_of(&seen.position, &Isometry3::identity())?.into()))
    };
    Ok(mounted_observations(message.observations.into_iter().map(convert).collect::<Result<_, Error>>()?, sensor))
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

/// `sensor` is the scanner's pose on the base.
pub(in crate::ros) fn scan_of(message: LaserScan, topic: &str, sensor: &Isometry3<f64>) -> Result<Measurement, Error> {
    let (topic, frame) = (topic.into(), bare(&message.header.frame_id).into());
    let scan =
        Scan::new(message.angle_min.into(), message.angle_increment.into(), message.range_max.into(), message.ranges);
    mounted_scan(
        Scan {
            time_increment: message.time_increment.into(),
            range_min: message.range_min.into(),
            topic,
            frame,
            ..scan
        },
        sensor,
    )
}

/// `sensor` is the sonar's pose on the base.
pub(in crate::ros) fn range_of(message: Range, topic: &str, sensor: &Isometry3<f64>) -> Result<Measurement, Error> {
    let (topic, frame) = (topic.into(), bare(&message.header.frame_id).into());
    let scan = cone(message.field_of_view.into(), message.max_range.into(), message.range);
    mounted_scan(Scan { range_min: message.min_range.into(), topic, frame, ..scan }, sensor)
}

pub(in crate::ros) fn scan_message(header: Header, scan: &Scan) -> LaserScan {
    LaserScan {
        header,
        angle_min: scan.angle_min as f32,
        angle_max: (scan.angle_min + scan.angle_increment * scan.ranges.len().saturating_sub(1) as f64) as f32,
        angle_increment: scan.angle_increment as f32,
        time_increment: scan.time_increment as f32,
        range_min: scan.range_min as f32,
        range_max: scan.range_max as f32,
        ranges: scan.ranges.clone(),
        ..Default::default()
    }
}

/// `mount` is the pose of the cloud's frame on the base. The points are not copied, and not yet checked.
pub(in crate::ros) fn cloud_of(message: PointCloud2, topic: &str, mount: &Isometry3<f64>) -> Measurement {
    let PointCloud2 { header, width, height, point_step, row_step, is_bigendian, fields, data, .. } = message;
    let fields = fields
        .into_iter()
        .map(|sensors::PointField { name, offset, datatype, .. }| PointField { name, offset, datatype })
        .collect();
    let packing = Packing { width, height, point_step, row_step, is_bigendian, fields };
    Measurement::Cloud(Cloud {
        mount: *mount,
        topic: topic.into(),
        frame: bare(&header.frame_id).into(),
        packing,
        data,
    })
}

pub(in crate::ros) fn cloud_message(header: Header, cloud: &Cloud) -> PointCloud2 {
    let Packing { width, height, point_step, row_step, is_bigendian, fields } = cloud.packing.clone();
    let fields = fields
        .into_iter()
        .map(|PointField { name, offset, datatype }| sensors::PointField { name, offset, datatype, count: 1 })
        .collect();
    PointCloud2 {
        header,
        width,
        height,
        point_step,
        row_step,
        is_bigendian,
        fields,
        data: cloud.data.clone(),
        is_dense: true,
    }
}
