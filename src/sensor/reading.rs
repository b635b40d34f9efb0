//! Measurements that have been checked, in the form that the filter takes.

use std::any::Any;
use std::f64::consts::PI;
use std::fmt::Debug;
use std::sync::Arc;

use super::measurement::Measurement;
use super::sweep::Sweep;
use crate::belief::{Matrix, Pose, Twist, Vector};
use crate::world::World;

/// The variance that marks a fix as holding no heading, rad².
pub(crate) const NO_HEADING: f64 = 1e6;

/// The variance of a heading that is equally likely to be anything.
pub(crate) const ANY_HEADING: f64 = PI * PI / 3.0;

/// Which of x, y, z and yaw a robot's state has.
pub(crate) type Axes = [bool; 4];

/// A finite measurement, with its defaults filled in and its landmarks looked up.
#[derive(Debug, Clone)]
pub(crate) enum Reading {
    Odometry {
        twist: Twist,
        variances: Vector<4>,
    },
    Fix(Arc<dyn Fix>),
    /// What a source of obstacles shows. A lidar's is still to be matched.
    Sweep(Arc<Sweep>),
    /// A simulated sensor's measurement that its sensor has still to read.
    Raw(Arc<Measurement>),
    /// A fix that its sensor has checked against the map. It is never an outlier: a large innovation means that the
    /// wheels slipped.
    Match(Arc<dyn Fix>),
}

impl Reading {
    pub(super) fn of(fix: impl Fix) -> Self {
        Self::Fix(Arc::new(fix))
    }

    /// The measurement that would be read as this, if a sensor reports any such.
    pub(crate) fn measurement(&self, world: &World) -> Option<Measurement> {
        match self {
            Self::Odometry { twist, variances } => Some(Measurement::Odometry { twist: *twist, variances: *variances }),
            Self::Raw(measurement) => Some(Measurement::clone(measurement)),
            Self::Sweep(_) => None,
            Self::Fix(fix) | Self::Match(fix) => fix.measurement(world),
        }
    }
}

/// A reading that says something about the pose.
pub(crate) trait Fix: Any + Debug + Send + Sync {
    /// The number of parts that are each accepted or refused whole.
    fn parts(&self) -> usize {
        1
    }

    /// What one part says about (x, y, z, yaw) near this pose. The rows are a square root of its information matrix,
    /// which is singular where there are fewer rows than axes.
    fn rows(&self, part: usize, at: &Pose, axes: Axes) -> [Option<Row<4>>; 4];

    /// Where one part's error comes from, if it repeats from one reading to the next.
    fn source(&self, _part: usize) -> Option<Source> {
        None
    }

    /// The pose and its covariance, if the reading states them outright.
    fn stated(&self) -> Option<(Pose, Matrix<4>)> {
        None
    }

    /// A pose that explains this part and the next, for a robot that is lost.
    fn guess(&self, _part: usize) -> Option<Pose> {
        None
    }

    /// The covariance of the error that a match shares with all the matches near it, so that no filter averages it away.
    fn systematic(&self) -> Matrix<4> {
        Matrix::zeros()
    }

    /// The measurement that the simulator reports for it.
    fn measurement(&self, _: &World) -> Option<Measurement> {
        None
    }
}

/// The cause of errors that repeat, such as one landmark's place in the survey.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source {
    /// It need only differ from the other sources of the same type of fix.
    pub(crate) id: usize,
    /// Its readings within this many seconds are together worth one.
    pub(crate) correlation_time: f64,
}

/// One measured number, independent of all others, linearised at some state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row<const N: usize> {
    /// Its derivative by the state.
    pub(crate) slope: Vector<N>,
    /// What was measured, less what that state would give.
    pub(crate) residual: f64,
    pub(crate) variance: f64,
    /// Its derivative by the sensor's two errors of calibration, each in units of its prior standard deviation.
    pub(crate) by_calibration: Vector<2>,
}

impl<const N: usize> Row<N> {
    /// A row of a sensor that has no error of calibration.
    pub(crate) fn new(slope: Vector<N>, residual: f64, variance: f64) -> Self {
        Self { slope, residual, variance, by_calibration: Vector::zeros() }
    }
}
