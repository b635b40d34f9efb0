//! The lidar's settings.

use std::f64::consts::TAU;

use crate::Error;
use crate::belief::Pose;
use crate::error::{require_groups, require_topics, require_within};
use crate::section::section;

section! {
    /// A planar laser scanner. Plans and the simulator go by these values; a live scan's own fields and pose win.
    LidarSettings {
        /// Whether the robot has this sensor.
        enabled: bool = false,
        /// Each frame on each of these topics is one scanner.
        topics: Vec<String> = vec!["scan".into()],
        /// Whether its scans are matched to the map. False where AMCL or SLAM gives the pose.
        localise: bool = true,
        /// Whether the robot keeps clear of what it sees.
        avoid: bool = true,
        /// Scans per second.
        rate: f64 = 10.0,
        /// The farthest that it sees, m.
        max_range: f64 = 12.0,
        /// The whole angle of view, rad. From 2π up it sees all round.
        field_of_view: f64 = TAU,
        /// Its pose on the robot: [x, y, z, yaw].
        mount: Vec<f64> = vec![0.0; 4],
        /// Standard deviation of a range, m.
        range_sigma: f64 = 0.02,
    }
}

impl LidarSettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_topics("sensors.lidar.topics", &self.topics)?;
        require_groups("sensors.lidar.mount", &self.mount, &["x", "y", "z", "yaw"], 1)?;
        require_within("sensors.lidar.rate", self.rate, 0.1, 1000.0)?;
        require_within("sensors.lidar.max_range", self.max_range, 0.5, 1000.0)?;
        require_within("sensors.lidar.field_of_view", self.field_of_view, 0.5, 6.3)?;
        require_within("sensors.lidar.range_sigma", self.range_sigma, 1e-3, 1.0)
    }

    /// Whether there is a lidar whose scans are matched to the map.
    pub(crate) fn localises(&self) -> bool {
        self.enabled && self.localise
    }

    /// Whether there is a lidar that keeps the robot clear of what it sees.
    pub(crate) fn avoids(&self) -> bool {
        self.enabled && self.avoid
    }

    /// The sensor's pose on the robot.
    #[inline]
    pub(crate) fn mount(&self) -> Pose {
        Pose::from_coordinates(&self.mount).unwrap_or_default()
    }

    pub(super) fn sees_all_round(&self) -> bool {
        self.field_of_view >= TAU - 0.01
    }
}
