//! Poses, velocities and beliefs in the form that every robot shares.

use std::f64::consts::{PI, TAU};

use super::{Matrix, Vector, inverse_spd};
use crate::Error;

/// The same angle in [−π, π].
#[inline]
pub(crate) fn wrap(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// A vector turned anticlockwise about the z axis.
#[inline]
pub(crate) fn turned(vector: &Vector<3>, yaw: f64) -> Vector<3> {
    let (sin, cos) = yaw.sin_cos();
    Vector::<3>::new(cos * vector.x - sin * vector.y, sin * vector.x + cos * vector.y, vector.z)
}

/// A position and heading in the map frame. A planar robot ignores `z`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Pose {
    /// Metres.
    pub x: f64,
    /// Metres.
    pub y: f64,
    /// Metres, upwards.
    pub z: f64,
    /// Radians, anticlockwise from the x axis.
    pub yaw: f64,
}

impl Pose {
    /// A pose at `z` = 0.
    pub fn planar(x: f64, y: f64, yaw: f64) -> Self {
        Self { x, y, z: 0.0, yaw }
    }

    /// From `[x, y, yaw]` or `[x, y, z, yaw]`, as files and the command line write a pose.
    pub fn from_coordinates(coordinates: &[f64]) -> Option<Self> {
        match *coordinates {
            [x, y, yaw] => Some(Self::planar(x, y, yaw)),
            [x, y, z, yaw] => Some(Self { x, y, z, yaw }),
            _ => None,
        }
    }

    pub(crate) fn at(position: &Vector<3>, yaw: f64) -> Self {
        Self { x: position.x, y: position.y, z: position.z, yaw }
    }

    pub(crate) fn position(&self) -> Vector<3> {
        Vector::<3>::new(self.x, self.y, self.z)
    }

    pub(crate) fn vector(&self) -> Vector<4> {
        Vector::<4>::new(self.x, self.y, self.z, self.yaw)
    }

    /// The pose that is `step` in this one's frame.
    pub(crate) fn then(&self, step: &Self) -> Self {
        Self::at(&(self.position() + turned(&step.position(), self.yaw)), self.yaw + step.yaw)
    }

    /// This pose in the frame of another.
    pub(crate) fn seen_from(&self, frame: &Self) -> Self {
        Self::at(&turned(&(self.position() - frame.position()), -frame.yaw), wrap(self.yaw - frame.yaw))
    }

    /// Takes points in the plane from this pose's frame to the outer one.
    #[inline]
    pub(crate) fn isometry(&self) -> nalgebra::Isometry2<f64> {
        nalgebra::Isometry2::new(Vector::<2>::new(self.x, self.y), self.yaw)
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.vector().iter().all(|value| value.is_finite())
    }
}

/// A velocity in the robot's own frame.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Twist {
    /// Forwards, m/s.
    pub x: f64,
    /// To the left, m/s.
    pub y: f64,
    /// Upwards, m/s.
    pub z: f64,
    /// Anticlockwise, rad/s.
    pub yaw: f64,
}

impl Twist {
    /// Where the robot is after holding this velocity for `dt` seconds, in the frame that it had before.
    pub(crate) fn held_for(&self, dt: f64) -> Pose {
        let half = 0.5 * self.yaw * dt;
        let chord = if half.abs() < 1e-6 { dt } else { dt * half.sin() / half };
        Pose::at(&turned(&(self.linear() * chord), half), 2.0 * half)
    }

    pub(crate) fn of(linear: &Vector<3>, yaw: f64) -> Self {
        Self { x: linear.x, y: linear.y, z: linear.z, yaw }
    }

    pub(crate) fn from_vector(vector: &Vector<4>) -> Self {
        Self::of(&vector.xyz(), vector.w)
    }

    /// Of the path that it drives, 1/m. It is zero at rest, where a twist cannot tell how the wheels are steered.
    pub(crate) fn curvature(&self) -> f64 {
        if self.x.abs() > 1e-9 { self.yaw / self.x } else { 0.0 }
    }

    pub(crate) fn linear(&self) -> Vector<3> {
        Vector::<3>::new(self.x, self.y, self.z)
    }

    pub(crate) fn vector(&self) -> Vector<4> {
        Vector::<4>::new(self.x, self.y, self.z, self.yaw)
    }
}

/// A Gaussian belief about a pose.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Belief {
    /// The mean.
    pub pose: Pose,
    /// The covariance of (x, y, z, yaw). A variance of zero stands for the configured default on that axis.
    pub covariance: Matrix<4>,
}

impl Belief {
    /// A belief of the given mean and covariance.
    pub fn new(pose: Pose, covariance: Matrix<4>) -> Self {
        Self { pose, covariance }
    }

    /// The covariance, with `default` variances on the axes that have none, once it is known to be valid.
    pub(crate) fn covariance_or(&self, default: &Vector<4>) -> Result<Matrix<4>, Error> {
        if !self.pose.is_finite() || self.covariance.iter().any(|value| !value.is_finite()) {
            return Err(Error::invalid("the pose or its covariance is not finite"));
        }
        let mut covariance = self.covariance;
        for axis in (0..4).filter(|&axis| self.covariance[(axis, axis)] == 0.0) {
            covariance[(axis, axis)] = default[axis];
        }
        let skew = (covariance - covariance.transpose()).amax();
        if skew > 1e-6 * covariance.amax() || inverse_spd(&covariance).is_none() {
            return Err(Error::invalid("the covariance must be symmetric and positive definite"));
        }
        Ok(super::symmetric(&covariance))
    }
}

impl From<Pose> for Belief {
    /// A belief with the configured default covariance.
    fn from(pose: Pose) -> Self {
        Self::new(pose, Matrix::zeros())
    }
}
