//! Landmarks, by id and by place.

use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::FxHashMap;

use crate::Error;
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

/// Finds points by their place, seen from above.
#[derive(Debug, Default)]
pub(crate) struct Places(RTree<GeomWithData<[f64; 2], usize>>);

impl Places {
    pub(crate) fn new(points: impl IntoIterator<Item = Vector<3>>) -> Self {
        let entries = points.into_iter().enumerate().map(|(index, point)| GeomWithData::new([point.x, point.y], index));
        Self(RTree::bulk_load(entries.collect()))
    }

    /// The indices of the points within `radius`, in ascending order.
    pub(crate) fn within(&self, centre: &Vector<3>, radius: f64) -> Vec<usize> {
        let found = self.0.locate_within_distance([centre.x, centre.y], radius * radius);
        let mut indices: Vec<usize> = found.map(|entry| entry.data).collect();
        indices.sort_unstable();
        indices
    }

    /// The indices of all points, nearest first.
    pub(crate) fn nearest(&self, centre: &Vector<3>) -> impl Iterator<Item = usize> {
        self.0.nearest_neighbor_iter(&[centre.x, centre.y]).map(|entry| entry.data)
    }
}

/// Each landmark's index by its id, once all are known to be valid.
pub(crate) fn index_by_id(landmarks: &[Landmark]) -> Result<FxHashMap<String, usize>, Error> {
    if landmarks.len() > Landmark::MAX_COUNT {
        let (count, limit) = (landmarks.len(), Landmark::MAX_COUNT);
        return Err(Error::invalid(format!("there are {count} landmarks, past the limit of {limit}")));
    }
    let mut indices = FxHashMap::default();
    for (index, Landmark { id, position }) in landmarks.iter().enumerate() {
        if !position.iter().all(|value| value.abs() <= 1e8) {
            return Err(Error::invalid(format!("the position of landmark {id:?} must be finite and within 1e8 m")));
        }
        if indices.insert(id.clone(), index).is_some() {
            return Err(Error::invalid(format!("two landmarks have the id {id:?}")));
        }
    }
    Ok(indices)
}
