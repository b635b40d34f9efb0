//! The settings of depth cameras and 3-D lidars.

use crate::Error;
use crate::error::{require_groups, require_topics, require_within};
use crate::section::section;

section! {
    /// Depth cameras and 3-D lidars. They show obstacles of any height, and say nothing of the pose.
    DepthSettings {
        /// Whether the robot keeps clear of what the clouds show.
        enabled: bool = false,
        /// Each frame on each of these topics is one source.
        topics: Vec<String> = vec!["points".into()],
        /// Clouds per second, of the slowest source.
        rate: f64 = 10.0,
        /// The sensor may miss what is nearer than this, so an obstacle there is remembered, m.
        min_range: f64 = 0.5,
        /// Points further away are left out, m.
        max_range: f64 = 4.0,
        /// What is no higher than this is part of the floor, m.
        min_height: f64 = 0.04,
        /// The simulated camera's pose on the robot: [x, y, z, pitch], where a positive pitch looks down.
        mount: Vec<f64> = vec![0.1, 0.0, 0.25, 0.25],
    }
}

impl DepthSettings {
    pub(super) fn check_values(&self) -> Result<(), Error> {
        require_topics("sensors.depth.topics", &self.topics)?;
        require_within("sensors.depth.rate", self.rate, 1.0, 1000.0)?;
        require_within("sensors.depth.max_range", self.max_range, 0.5, 50.0)?;
        require_within("sensors.depth.min_range", self.min_range, 0.0, self.max_range)?;
        require_within("sensors.depth.min_height", self.min_height, 0.005, 1.0)?;
        require_groups("sensors.depth.mount", &self.mount, &["x", "y", "z", "pitch"], 1)
    }
}
