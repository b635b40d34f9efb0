//! Measurements that have been checked, in the form that the filter takes.

use std::fmt::Debug;
use std::sync::Arc;

use super::measurement::{Measurement, Scan};
use crate::belief::{Matrix, Pose, Twist, Vector};
use crate::world::World;

/// The variance that marks a fix as holding no heading, rad².
pub(crate) const NO_HEADING: f64 = 1e6;

/// Which of x, y, z and yaw a robot's state has.
pub(crate) type Axes = [bool; 4];

/// A finite measurement, with its defaults filled in and its landmarks looked up.
#[derive(Debug, Clone)]
pub(crate) enum Reading {
    Odometry {
        twist: Twist,
        variances: Vector<4>,
    },
    Fix {
        fix: Arc<dyn Fix>,
        /// The share of its information that counts. It is under 1 where its error repeats an earlier one's.
        weight: f64,
    },
    /// A scan that is still to be matched.
    Scan(Arc<Scan>),
    /// A fix that its sensor has checked against the map. It is never an outlier: if it surprises, the wheels slipped.
    Match(Arc<dyn Fix>),
}

impl Reading {
    pub(super) fn of(fix: impl Fix) -> Self {
        Self::Fix { fix: Arc::new(fix), weight: 1.0 }
    }

    /// The measurement that would be read as this, if a sensor reports any such.
    pub(crate) fn measurement(&self, world: &World) -> Option<Measurement> {
        match self {
            Self::Odometry { twist, variances } => Some(Measurement::Odometry { twist: *twist, variances: *variances }),
            Self::Scan(scan) => Some(Measurement::Scan(Scan::clone(scan))),
            Self::Fix { fix, .. } | Self::Match(fix) => fix.measurement(world),
        }
    }
}

/// A reading that says something about the pose.
pub(crate) trait Fix: Debug + Send + Sync + 'static {
    /// The number of parts that are each accepted or refused whole.
    fn parts(&self) -> usize {
        1
    }

    /// What one part says about (x, y, z, yaw) near this pose. The rows are a square root of its information matrix,
    /// which is singular where there are fewer rows than axes.
    fn rows(&self, part: usize, at: &Pose, axes: Axes) -> [Option<Row<4>>; 4];

    /// The pose and its covariance, if the reading states them outright.
    fn stated(&self) -> Option<(Pose, Matrix<4>)> {
        None
    }

    /// A pose that explains this part and the next, for a robot that is lost.
    fn guess(&self, _part: usize) -> Option<Pose> {
        None
    }

    /// The measurement that the simulator reports for it.
    fn measurement(&self, _: &World) -> Option<Measurement> {
        None
    }
}

/// One measured number, independent of all others, linearised at some state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row<const N: usize> {
    /// Its derivative by the state.
    pub(crate) slope: Vector<N>,
    /// What was measured, less what that state would give.
    pub(crate) residual: f64,
    pub(crate) variance: f64,
}
