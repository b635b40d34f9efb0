//! The sensors. Each is one folder that meets the [`Sensor`] contract: its settings, what a plan may count on, how a
//! reading updates the filter, and its simulation.

mod beacon;
mod cloud;
mod contract;
mod depth;
mod landmark_fix;
pub(crate) mod lidar;
mod measurement;
mod odometry;
mod persistence;
mod pose_fix;
mod range_bearing;
mod reading;
pub(crate) mod sonar;
mod sweep;

pub use cloud::Cloud;
#[cfg(feature = "ros")]
pub(crate) use cloud::{Packing, PointField};
pub(crate) use contract::{
    Checked, Information, MAX_SOURCES, Reach, SLOW_RATE, ScanFlaws, Sensor, Simulated, Truth, View,
};
pub(crate) use measurement::checked_covariance;
pub use measurement::{Measurement, Observation, Scan};
pub(crate) use pose_fix::MeasuredPose;
pub(crate) use reading::{ANY_HEADING, Axes, Fix, NO_HEADING, Reading, Row, Source};
pub(crate) use sweep::{Beam, Fan, RangeNoise, SourceName, Streams, Sweep};

use crate::Error;
use crate::belief::Pose;
use crate::world::Scene;

/// Declares the section `sensors` of the settings, from each sensor's folder and the type of its settings.
macro_rules! sensors {
    ($($(#[$about:meta])* $folder:ident: $kind:ident,)*) => {
        pub(crate) mod settings {
            $(pub use super::$folder::$kind;)*

            crate::section::section! {
                /// What the robot measures. Any combination of sensors may be enabled.
                SensorSettings {
                    $($(#[$about])* $folder: $kind = $kind::default(),)*
                }
            }
        }

        impl settings::SensorSettings {
            /// Every sensor, in the order in which they report at one instant.
            fn all(&self) -> impl Iterator<Item = &dyn Sensor> {
                [$(&self.$folder as &dyn Sensor),*].into_iter()
            }

            /// Their keys in the settings, in the same order.
            const NAMES: &[&str] = &[$(stringify!($folder)),*];
        }
    };
}

sensors! {
    /// The robot's own velocity.
    odometry: OdometrySettings,
    /// Ranges to beacons at known places, as from UWB anchors.
    beacon: BeaconSettings,
    /// Range and bearing to the landmarks in view.
    range_bearing: RangeBearingSettings,
    /// A pose of stated accuracy, as from AMCL, GNSS or motion capture.
    pose_fix: PoseFixSettings,
    /// The paper's sensor: a pose from every landmark, better the nearer it is.
    landmark_fix: LandmarkFixSettings,
    /// Sonars and infrared rangers.
    sonar: SonarSettings,
    /// A planar laser scanner.
    lidar: LidarSettings,
    /// Depth cameras and 3-D lidars.
    depth: DepthSettings,
}

impl settings::SensorSettings {
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.all().try_for_each(Sensor::check)
    }

    #[inline]
    pub(crate) fn enabled(&self) -> impl Iterator<Item = &dyn Sensor> {
        self.all().filter(|sensor| sensor.is_enabled())
    }

    /// The key of the first enabled sensor that shows obstacles, if there is one.
    pub(crate) fn with_streams(&self) -> Option<&'static str> {
        let shows = |sensor: &dyn Sensor| sensor.is_enabled() && sensor.streams().is_some();
        self.all().zip(Self::NAMES).find(|(sensor, _)| shows(*sensor)).map(|(_, key)| *key)
    }

    /// Whether the robot keeps clear of what one of its sensors shows.
    pub(crate) fn show_obstacles(&self) -> bool {
        self.enabled().filter_map(Sensor::streams).any(|streams| streams.is_avoided)
    }

    /// How far the enabled sensors see.
    pub(crate) fn reach(&self) -> Reach {
        self.enabled().map(Sensor::reach).fold(Reach::default(), Reach::with)
    }

    /// Whether a sensor reports so seldom that plans must take its reports one by one.
    pub(crate) fn has_slow(&self) -> bool {
        self.enabled().any(|sensor| sensor.rate() < SLOW_RATE)
    }

    /// The first enabled sensor that takes a measurement, or else the first disabled one, with its key in the settings.
    pub(crate) fn reader(&self, measurement: &Measurement) -> Option<(&dyn Sensor, &'static str)> {
        let takers = self.all().zip(Self::NAMES.iter().copied()).filter(|(sensor, _)| sensor.takes(measurement));
        takers.min_by_key(|(sensor, _)| !sensor.is_enabled())
    }

    /// The pose of the first enabled sensor that takes `observations`, if there is one.
    pub(crate) fn observer_mount(&self) -> Option<Pose> {
        self.enabled().find_map(Sensor::observer_mount)
    }

    /// Gives a measurement to its reader. A sensor that is not enabled is one that plans
    /// do not count on, and it still reads what no other does.
    pub(crate) fn read(&self, measurement: &Measurement, scene: &Scene) -> Result<Checked, Error> {
        // The paper's sensor sends its fixes as poses too, and they always hold a heading.
        if let (Measurement::Pose(belief), true) = (measurement, self.landmark_fix.enabled) {
            return self.pose_fix.checked(belief, true, 0.0);
        }
        let read = self.reader(measurement).and_then(|(sensor, _)| sensor.read(measurement, scene));
        read.unwrap_or_else(|| Err(Error::invalid("no enabled sensor takes this measurement")))
    }
}
