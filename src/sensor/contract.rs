//! The contract that every sensor meets.
//!
//! A sensor speaks of the pose and the velocity alone, so every sensor fits every robot.

use super::measurement::Measurement;
use super::reading::{Axes, Reading};
use super::sweep::Streams;
use crate::Error;
use crate::belief::random::Random;
use crate::belief::{Matrix, Pose, Twist, Vector};
use crate::world::{Cuboid, Scene, Sphere};

/// Under this many reports per second, the gaps between them matter to a plan.
pub(crate) const SLOW_RATE: f64 = 1.0;

/// The most sources of repeating errors that the filter tells apart at one time. More add no information.
pub(crate) const MAX_SOURCES: usize = 32;

/// A kind of sensor. Its section of the settings implements this.
pub(crate) trait Sensor: Send + Sync {
    fn is_enabled(&self) -> bool;

    /// Refuses the first setting that is outside what is allowed.
    fn check(&self) -> Result<(), Error>;

    /// Reports per second.
    fn rate(&self) -> f64;

    /// How far it sees, so that a change of the world redoes only the edges that it touches.
    fn reach(&self) -> Reach {
        Reach::default()
    }

    /// Adds the information per second that a plan may count on at this view. Reports whose errors repeat count as one.
    fn inform(&self, _view: &View, _information: &mut Information) {}

    /// Adds the information per second where the sensor works well. The lowest covariance level comes from this.
    fn inform_typically(&self, _information: &mut Information) {}

    /// What messages call one of its fixes, as in "no landmark for 2 s". `None` if it does not fix the pose.
    fn fix_name(&self) -> Option<&'static str> {
        None
    }

    /// Its streams, if it shows obstacles. It then reads each measurement as a [`Reading::Sweep`].
    fn streams(&self) -> Option<Streams<'_>> {
        None
    }

    /// Whether this measurement is of its kind. The first enabled sensor that takes a measurement reads it.
    fn takes(&self, measurement: &Measurement) -> bool;

    /// Its pose on the robot, if it takes [`Measurement::Landmarks`]. Recordings then read `observations`, and use this
    /// pose where their TF has none.
    fn observer_mount(&self) -> Option<Pose> {
        None
    }

    /// Checks a measurement that it takes, and fills in the defaults. `None` for any other.
    fn read(&self, _measurement: &Measurement, _scene: &Scene) -> Option<Result<Checked, Error>> {
        None
    }

    /// The sensor of a simulated robot.
    fn simulated(&self) -> Box<dyn Simulated>;
}

/// What can be used of a measurement, and why the rest cannot.
pub(crate) type Checked = (Reading, Option<Error>);

/// How far a sensor sees, m. Zero for what it does not use.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reach {
    /// To a landmark.
    pub(crate) landmarks: f64,
    /// To a landmark that an obstacle can hide.
    pub(crate) occluded_landmarks: f64,
    /// To the surface of an obstacle in the map.
    pub(crate) surfaces: f64,
    /// From the robot's origin to the sensor.
    pub(crate) lever: f64,
}

impl Reach {
    /// The reach of two sensors together.
    pub(super) fn with(self, other: Self) -> Self {
        Self {
            landmarks: self.landmarks.max(other.landmarks),
            occluded_landmarks: self.occluded_landmarks.max(other.occluded_landmarks),
            surfaces: self.surfaces.max(other.surfaces),
            lever: self.lever.max(other.lever),
        }
    }
}

/// Inverse covariances per second.
#[derive(Debug, Default)]
pub(crate) struct Information {
    /// Over (x, y, z, yaw).
    pub(crate) pose: Matrix<4>,
    /// Over the twist's four parts, which are independent.
    pub(crate) twist: Vector<4>,
}

/// Where a plan puts the robot, and how far from there it may really be.
pub(crate) struct View<'a> {
    pub(crate) scene: &'a Scene,
    /// The landmarks that may be in range.
    pub(crate) landmarks: &'a [usize],
    pub(crate) pose: Pose,
    /// The variance that each of x, y, z and yaw gains in a second of motion.
    pub(crate) slip: Vector<4>,
    /// Whether a landmark counts by its chance of being seen. Otherwise it must be in view from every offset.
    pub(crate) is_by_chance: bool,
    /// Up to two offsets of the position, each to be taken both ways.
    pub(crate) offsets: &'a [Vector<3>],
    /// Likewise for the heading, rad.
    pub(crate) yaw_offset: f64,
}

impl<'a> View<'a> {
    /// The view of a robot that is exactly at this pose.
    pub(crate) fn exact(scene: &'a Scene, landmarks: &'a [usize], pose: Pose) -> Self {
        Self { scene, landmarks, pose, slip: Vector::zeros(), is_by_chance: false, offsets: &[], yaw_offset: 0.0 }
    }
}

/// A sensor on a simulated robot.
pub(crate) trait Simulated: Send {
    /// One report with its errors, unless the sensor has nothing to report.
    fn capture(&mut self, truth: &Truth, random: &mut Random) -> Option<Reading>;

    /// The seconds by which a report's stamp is older than the report.
    fn stamp_age(&self, _truth: &Truth) -> f64 {
        0.0
    }
}

/// The true state of a simulated robot, and its world.
pub(crate) struct Truth<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) pose: Pose,
    pub(crate) twist: Twist,
    pub(crate) pose_axes: Axes,
    pub(crate) twist_axes: Axes,
    /// The share of observations that carry another landmark's id.
    pub(crate) wrong_id: f64,
    pub(crate) people: &'a [Sphere],
    /// Obstacles that have a top and an underside, and that the scene lacks.
    pub(crate) raised_boxes: &'a [Cuboid],
    /// The pose that the robot had so many seconds ago.
    pub(crate) pose_ago: &'a dyn Fn(f64) -> Pose,
    pub(crate) flaws: ScanFlaws,
}

/// How a simulated lidar differs from its settings. `SimulationSettings` has the meanings.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ScanFlaws {
    pub(crate) mount_error: Pose,
    pub(crate) range_scale: f64,
    pub(crate) duration: f64,
    pub(crate) time_offset: f64,
    pub(crate) false_returns: f64,
}

impl Truth<'_> {
    /// Metres from a sensor's pose, level along its heading, to the first thing at its height. Infinite where nothing is
    /// within `limit`.
    pub(super) fn cast(&self, from: &Pose, limit: f64) -> f64 {
        let (origin, (sin, cos)) = (from.position(), from.yaw.sin_cos());
        let direction = Vector::<3>::new(cos, sin, 0.0);
        let raised = self.raised_boxes.iter().filter_map(|block| block.crossing(&origin, &direction));
        let upright = self.cast_level(&origin.xy(), &direction.xy(), limit);
        raised.map(|(enters, _)| enters).filter(|&range| range < limit).chain(upright).fold(f64::INFINITY, f64::min)
    }

    /// Metres along a level unit direction to the first wall or person, if one is within `limit`.
    pub(super) fn cast_level(&self, from: &Vector<2>, direction: &Vector<2>, limit: f64) -> Option<f64> {
        let people = self.people.iter().filter_map(|person| person.cast(&from.push(0.0), &direction.push(0.0)));
        let wall = self.scene.world().cast(&from.push(0.0), direction, limit);
        people.filter(|&range| range < limit).chain(wall).reduce(f64::min)
    }
}
