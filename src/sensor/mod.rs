//! The sensors. Each is one folder that meets the [`Sensor`] contract: its settings, what a plan may count on, how a
//! reading updates the filter, and its simulation.

mod beacon;
mod contract;
mod landmark_fix;
pub(crate) mod lidar;
mod measurement;
mod odometry;
mod persistence;
mod pose_fix;
mod range_bearing;
mod reading;

pub(crate) use contract::{Checked, Information, Reach, SLOW_RATE, Sensor, Simulated, Truth, View};
pub(crate) use measurement::checked_covariance;
pub use measurement::{Measurement, Observation, Scan};
pub(crate) use pose_fix::MeasuredPose;
pub(crate) use reading::{ANY_HEADING, Axes, Fix, NO_HEADING, Reading, Row, Source};

use crate::Error;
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
            #[cfg(feature = "ros")]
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
    /// A planar laser scanner.
    lidar: LidarSettings,
}

impl settings::SensorSettings {
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.all().try_for_each(Sensor::check)
    }

    #[inline]
    pub(crate) fn enabled(&self) -> impl Iterator<Item = &dyn Sensor> {
        self.all().filter(|sensor| sensor.is_enabled())
    }

    /// How far the enabled sensors see.
    pub(crate) fn reach(&self) -> Reach {
        self.enabled().map(Sensor::reach).fold(Reach::default(), Reach::with)
    }

    /// Whether a sensor reports so seldom that plans must take its reports one by one.
    pub(crate) fn has_slow(&self) -> bool {
        self.enabled().any(|sensor| sensor.rate() < SLOW_RATE)
    }

    /// The key of the sensor that would read a measurement, if that sensor is not enabled.
    #[cfg(feature = "ros")]
    pub(crate) fn disabled_reader(&self, measurement: &Measurement) -> Option<&'static str> {
        let is_wanted = self.enabled().any(|sensor| sensor.takes(measurement));
        self.all().zip(Self::NAMES).find(|(sensor, _)| !is_wanted && sensor.takes(measurement)).map(|(_, name)| *name)
    }

    /// Gives a measurement to the first enabled sensor that takes it. A sensor that is not enabled is one that plans
    /// do not count on, and it still reads what no other does.
    pub(crate) fn read(&self, measurement: &Measurement, scene: &Scene) -> Result<Checked, Error> {
        // The paper's sensor sends its fixes as poses too, and they always hold a heading.
        if let (Measurement::Pose(belief), true) = (measurement, self.landmark_fix.enabled) {
            return self.pose_fix.checked(belief, true, 0.0);
        }
        let reader = self.enabled().chain(self.all()).find(|sensor| sensor.takes(measurement));
        let read = reader.and_then(|sensor| sensor.read(measurement, scene));
        read.unwrap_or_else(|| Err(Error::invalid("no enabled sensor takes this measurement")))
    }
}
