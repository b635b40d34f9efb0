//! The ROS messages that a recording is read for.

use nalgebra::Isometry3;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::cdr::{CdrCovariance, CdrPose, CdrTime, CdrVector, decode};
use crate::frames::pose_of;
use crate::{Grid, Landmark, Observation, Scan, Vector};

pub(super) const ODOMETRY: &str = "nav_msgs/msg/Odometry";
pub(super) const SCAN: &str = "sensor_msgs/msg/LaserScan";
pub(super) const OBSERVATIONS: &str = "csbrm/msg/ObservationArray";
pub(super) const BELIEF: &str = "geometry_msgs/msg/PoseWithCovarianceStamped";
pub(super) const POSE: &str = "geometry_msgs/msg/PoseStamped";
pub(super) const TRANSFORM: &str = "geometry_msgs/msg/TransformStamped";
pub(super) const TRANSFORMS: &str = "tf2_msgs/msg/TFMessage";
pub(super) const MAP: &str = "nav_msgs/msg/OccupancyGrid";
pub(super) const LANDMARKS: &str = "csbrm/msg/LandmarkArray";

/// Something with a header.
pub(super) struct Stamped<T> {
    /// Seconds, or zero for the time of recording.
    pub(super) time: f64,
    pub(super) frame: String,
    pub(super) content: T,
}

/// A frame's name, and its pose.
pub(super) type NamedPose = (String, Isometry3<f64>);

pub(super) struct Placed {
    pub(super) pose: Isometry3<f64>,
    pub(super) has_heading: bool,
    pub(super) covariance: CdrCovariance,
}

pub(super) struct OdometryMessage {
    pub(super) child: String,
    pub(super) pose: Isometry3<f64>,
    pub(super) linear: Vector<3>,
    pub(super) angular: Vector<3>,
    pub(super) covariance: CdrCovariance,
}

/// A header, and the fields after it.
#[derive(Deserialize)]
struct Headed<F> {
    stamp: CdrTime,
    frame: String,
    fields: F,
}

impl<F> Headed<F> {
    fn convert<T>(self, content: impl FnOnce(F) -> Option<T>) -> Option<Stamped<T>> {
        Some(Stamped { time: self.stamp.seconds(), frame: self.frame, content: content(self.fields)? })
    }
}

fn stamped<F: DeserializeOwned, T>(bytes: &[u8], content: impl FnOnce(F) -> Option<T>) -> Option<Stamped<T>> {
    decode::<Headed<F>>(bytes)?.convert(content)
}

/// The stamp of a message that begins with a header, in seconds.
pub(super) fn stamp(bytes: &[u8]) -> Option<f64> {
    decode::<CdrTime>(bytes).map(|stamp| stamp.seconds())
}

/// The pose in a message of any kind that holds one.
pub(super) fn placed(bytes: &[u8], kind: &str) -> Option<Stamped<Placed>> {
    let placed = |pose: CdrPose, covariance| {
        Some(Placed { pose: pose.checked()?, has_heading: pose.rotation().is_some(), covariance })
    };
    match kind {
        BELIEF => stamped(bytes, |(pose, covariance)| placed(pose, covariance)),
        ODOMETRY | TRANSFORM => stamped(bytes, |(_child, pose): (String, _)| placed(pose, Default::default())),
        _ => stamped(bytes, |pose| placed(pose, Default::default())),
    }
}

pub(super) fn odometry(bytes: &[u8]) -> Option<Stamped<OdometryMessage>> {
    #[derive(Deserialize)]
    struct OdometryFields {
        child: String,
        pose: CdrPose,
        _pose_covariance: CdrCovariance,
        linear: CdrVector,
        angular: CdrVector,
        covariance: CdrCovariance,
    }
    stamped(bytes, |OdometryFields { child, pose, linear, angular, covariance, .. }| {
        let (pose, linear, angular) = (pose.checked()?, linear.checked()?, angular.checked()?);
        Some(OdometryMessage { child, pose, linear, angular, covariance })
    })
}

pub(super) fn scan(bytes: &[u8]) -> Option<Stamped<Scan>> {
    #[derive(Deserialize)]
    struct ScanFields {
        angle_min: f32,
        _angle_max: f32,
        angle_increment: f32,
        time_increment: f32,
        _scan_time: f32,
        range_min: f32,
        range_max: f32,
        ranges: Vec<f32>,
    }
    stamped(bytes, |it: ScanFields| {
        let scan = Scan::new(it.angle_min.into(), it.angle_increment.into(), it.range_max.into(), it.ranges);
        Some(Scan { time_increment: it.time_increment.into(), range_min: it.range_min.into(), ..scan })
    })
}

/// The ids and positions of an ObservationArray or a LandmarkArray.
type NamedPoints = Vec<(String, [f64; 3])>;

pub(super) fn observations(bytes: &[u8]) -> Option<Stamped<Vec<Observation>>> {
    stamped(bytes, |list: NamedPoints| Some(list.into_iter().map(|(id, at)| Observation::new(id, at)).collect()))
}

pub(super) fn landmarks(bytes: &[u8]) -> Option<Stamped<Vec<Landmark>>> {
    stamped(bytes, |list: NamedPoints| Some(list.into_iter().map(|(id, at)| Landmark::new(id, at)).collect()))
}

pub(super) fn transforms(bytes: &[u8]) -> Option<Vec<Stamped<NamedPose>>> {
    let links = decode::<Vec<Headed<(String, CdrPose)>>>(bytes)?;
    links.into_iter().map(|link| link.convert(|(child, pose)| Some((child, pose.checked()?)))).collect()
}

pub(super) fn map(bytes: &[u8]) -> Option<Stamped<Grid>> {
    #[derive(Deserialize)]
    struct MapFields {
        _load_time: CdrTime,
        resolution: f32,
        width: u32,
        height: u32,
        origin: CdrPose,
        cells: Vec<i8>,
    }
    stamped(bytes, |MapFields { resolution, width, height, origin, cells, .. }| {
        let origin = pose_of(&origin.checked()?);
        Grid::new(width as usize, height as usize, resolution.into(), [origin.x, origin.y, origin.yaw], cells).ok()
    })
}
