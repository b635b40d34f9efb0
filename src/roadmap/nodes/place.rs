//! A mean, and what bounds the covariances there.

use std::sync::Arc;

use super::Own;
use crate::belief::{Matrix, Pose, Twist, Vector, turned};

/// The mean that the levels of one pose share, or a single node.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    /// For a robot without a heading, the yaw only gives the frame of the twist.
    pub(crate) pose: Pose,
    pub(crate) twist: Twist,
    pub(crate) bounds: Bounds,
}

#[derive(Debug, Clone)]
pub(crate) enum Bounds {
    /// The levels that the robot's sensors give.
    Levels,
    /// The covariance of (x, y, z, yaw) at the start of a query.
    Start(Arc<Matrix<4>>),
    /// A user's own node.
    Own(Arc<Own>),
}

impl Place {
    pub(crate) fn at_rest(pose: Pose) -> Self {
        Self { pose, twist: Twist::default(), bounds: Bounds::Levels }
    }

    /// A place that faces along a unit direction, and moves that way.
    pub(crate) fn moving(position: &Vector<3>, direction: &Vector<3>, speed: f64) -> Self {
        Self {
            pose: Pose::at(position, direction.y.atan2(direction.x)),
            twist: Twist { x: speed * direction.xy().norm(), z: speed * direction.z, ..Twist::default() },
            bounds: Bounds::Levels,
        }
    }

    pub(crate) fn position(&self) -> Vector<3> {
        self.pose.position()
    }

    /// In the map frame.
    pub(crate) fn velocity(&self) -> Vector<3> {
        turned(&self.twist.linear(), self.pose.yaw)
    }

    pub(crate) fn speed(&self) -> f64 {
        self.twist.linear().norm()
    }

    /// The unit vector along its heading.
    pub(crate) fn facing(&self) -> Vector<3> {
        turned(&Vector::<3>::x(), self.pose.yaw)
    }

    pub(crate) fn own(&self) -> Option<&Own> {
        match &self.bounds {
            Bounds::Own(own) => Some(own),
            _ => None,
        }
    }
}
