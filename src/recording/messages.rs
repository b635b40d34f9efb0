//! The ROS messages that a recording is read for.

use nalgebra::Isometry3;

use super::cdr::Cdr;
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
    pub(super) covariance: [f64; 36],
}

pub(super) struct OdometryMessage {
    pub(super) child: String,
    pub(super) pose: Isometry3<f64>,
    pub(super) linear: Vector<3>,
    pub(super) angular: Vector<3>,
    pub(super) covariance: [f64; 36],
}

fn stamped<T>(cdr: &mut Cdr, content: impl Fn(&mut Cdr) -> Option<T>) -> Option<Stamped<T>> {
    Some(Stamped { time: cdr.stamp()?, frame: cdr.text()?, content: content(cdr)? })
}

/// The pose in a message of any kind that holds one.
pub(super) fn placed(cdr: &mut Cdr, kind: &str) -> Option<Stamped<Placed>> {
    stamped(cdr, |cdr| {
        if [ODOMETRY, TRANSFORM].contains(&kind) {
            cdr.text()?;
        }
        let (pose, has_heading) = cdr.pose()?;
        Some(Placed { pose, has_heading, covariance: if kind == BELIEF { cdr.doubles()? } else { [0.0; 36] } })
    })
}

pub(super) fn odometry(cdr: &mut Cdr) -> Option<Stamped<OdometryMessage>> {
    stamped(cdr, |cdr| {
        let (child, (pose, _), _covariance) = (cdr.text()?, cdr.pose()?, cdr.doubles::<36>()?);
        Some(OdometryMessage { child, pose, linear: cdr.vector()?, angular: cdr.vector()?, covariance: cdr.doubles()? })
    })
}

pub(super) fn scan(cdr: &mut Cdr) -> Option<Stamped<Scan>> {
    stamped(cdr, |cdr| {
        let fields: Vec<f64> = (0..7).map(|_| cdr.float().map(f64::from)).collect::<Option<_>>()?;
        let [angle_min, _, increment, time_increment, _, range_min, range_max] = fields[..] else { return None };
        Some(Scan { time_increment, range_min, ..Scan::new(angle_min, increment, range_max, cdr.list(Cdr::float)?) })
    })
}

pub(super) fn observations(cdr: &mut Cdr) -> Option<Stamped<Vec<Observation>>> {
    stamped(cdr, |cdr| cdr.list(|cdr| Some(Observation::new(cdr.text()?, cdr.doubles()?))))
}

pub(super) fn landmarks(cdr: &mut Cdr) -> Option<Stamped<Vec<Landmark>>> {
    stamped(cdr, |cdr| cdr.list(|cdr| Some(Landmark::new(cdr.text()?, cdr.doubles()?))))
}

pub(super) fn transforms(cdr: &mut Cdr) -> Option<Vec<Stamped<NamedPose>>> {
    cdr.list(|cdr| stamped(cdr, |cdr| Some((cdr.text()?, cdr.pose()?.0))))
}

pub(super) fn map(cdr: &mut Cdr) -> Option<Stamped<Grid>> {
    stamped(cdr, |cdr| {
        let (_loaded_at, resolution, width, height) = (cdr.stamp()?, cdr.float()?, cdr.count()?, cdr.count()?);
        let (origin, count) = (pose_of(&cdr.pose()?.0), cdr.count()?);
        let cells = cdr.take(count)?.iter().map(|&cell| cell as i8).collect();
        Grid::new(width, height, resolution.into(), [origin.x, origin.y, origin.yaw], cells).ok()
    })
}
