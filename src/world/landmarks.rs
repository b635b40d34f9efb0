//! Landmarks, by id and by place.

use crate::belief::Vector;

/// A point that the robot's sensor can recognise.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Landmark {
    /// The name that observations know it by.
    pub id: String,
    /// In the map frame, metres.
    pub position: Vector<3>,
}

impl Landmark {
    /// The most landmarks that a world may hold.
    pub const MAX_COUNT: usize = 100_000;

    /// A landmark at (x, y, z).
    pub fn new(id: impl Into<String>, position: [f64; 3]) -> Self {
        Self { id: id.into(), position: position.into() }
    }
}
