//! Settings for the world.

use crate::Error;
use crate::error::{require_groups, require_within};
use crate::section::section;

/// The most spheres, and the most boxes. Each is visited on every look at the clearance.
const MAX_SOLIDS: usize = 1000;

section! {
    /// How the map is read, and obstacles beside it.
    WorldSettings {
        /// The lowest occupancy, of 100, at which a cell is an obstacle.
        occupied_threshold: u8 = 50,
        /// Whether the robot may enter unknown cells.
        allow_unknown: bool = false,
        /// The height of the ceiling over a map, for a robot that flies, m. The map's obstacles reach up to it.
        ceiling: f64 = 3.0,
        /// The box that the robot stays in: [x, y, z] of its lowest corner, then of its highest. With it, no map
        /// is needed.
        bounds: Vec<f64> = Vec::new(),
        /// Obstacles: [x, y, z, radius] of each.
        spheres: Vec<f64> = Vec::new(),
        /// Obstacles: [x, y, z] of the lowest corner, then of the highest, of each.
        boxes: Vec<f64> = Vec::new(),
        /// Landmarks, where none come from a file or a topic: [x, y, z] of each. Their ids count from 1.
        landmarks: Vec<f64> = Vec::new(),
    }
}

impl WorldSettings {
    /// Whether a cell is known to hold an obstacle.
    #[inline]
    pub(super) fn is_occupied(&self, cell: i8) -> bool {
        (self.occupied_threshold as i8..=100).contains(&cell)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let corners = ["low x", "low y", "low z", "high x", "high y", "high z"];
        require_within("world.occupied_threshold", self.occupied_threshold.into(), 1.0, 100.0)?;
        require_within("world.ceiling", self.ceiling, 0.1, 1e5)?;
        require_groups("world.bounds", &self.bounds, &corners, 1)?;
        require_groups("world.spheres", &self.spheres, &["x", "y", "z", "radius"], MAX_SOLIDS)?;
        require_groups("world.boxes", &self.boxes, &corners, MAX_SOLIDS)?;
        require_groups("world.landmarks", &self.landmarks, &["x", "y", "z"], MAX_SOLIDS)?;
        if self.spheres.chunks(4).any(|sphere| sphere[3] <= 0.0) {
            return Err(Error::setting("world.spheres", "must have radii above 0"));
        }
        for (key, values) in [("world.bounds", &self.bounds), ("world.boxes", &self.boxes)] {
            if values.chunks(6).any(|corners| (0..3).any(|axis| corners[axis] >= corners[axis + 3])) {
                return Err(Error::setting(key, "must have its lowest corner first, below the highest on every axis"));
            }
        }
        Ok(())
    }
}
