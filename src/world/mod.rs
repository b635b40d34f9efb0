//! Obstacles and landmarks.

mod change;
mod deadline;
#[cfg(feature = "ros")]
mod edits;
mod field;
mod footprint;
mod grid;
mod landmarks;
mod opaque;
mod overlay;
mod scene;
mod settings;
mod solids;
mod surfaces;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

pub(crate) use change::Change;
#[cfg(any(test, feature = "ros"))]
pub(crate) use deadline::Cancel;
pub(crate) use deadline::Deadline;
use field::Field;
pub(crate) use footprint::Footprint;
pub use grid::Grid;
pub use landmarks::Landmark;
pub(crate) use landmarks::{Places, index_by_id};
pub(crate) use overlay::Overlay;
pub(crate) use scene::Scene;
pub use settings::WorldSettings;
pub(crate) use solids::{Cuboid, Sphere, distance_to_segment};
pub(crate) use surfaces::{Face, Surfaces};

use crate::Error;
use crate::belief::Vector;

/// A map, the obstacles of the settings, and landmarks. It never changes, and cloning it is cheap.
#[derive(Debug, Clone)]
pub struct World(Arc<Contents>);

#[derive(Debug)]
struct Contents {
    settings: WorldSettings,
    map: Option<(Grid, Field)>,
    /// The map with its keep-out zones as obstacles, if it has any. They stop the robot, but no ray.
    barred: Option<(Grid, Field)>,
    surfaces: OnceLock<Surfaces>,
    walls: Option<Cuboid>,
    spheres: Vec<Sphere>,
    boxes: Vec<Cuboid>,
    landmarks: Vec<Landmark>,
    ids: FxHashMap<String, usize>,
    places: Places,
}

impl World {
    /// A world of a map, the settings' bounds, or both. Without `landmarks` it takes those of the settings.
    pub fn new(grid: Option<Grid>, landmarks: Vec<Landmark>, settings: &WorldSettings) -> Result<Self, Error> {
        Self::with_keep_out(grid, None, landmarks, settings)
    }

    /// As [`new`](Self::new). `barred` is the same map with its keep-out zones as obstacles.
    pub(crate) fn with_keep_out(
        grid: Option<Grid>,
        barred: Option<Grid>,
        mut landmarks: Vec<Landmark>,
        settings: &WorldSettings,
    ) -> Result<Self, Error> {
        let with_field = |grid: Grid| (grid.clone(), Field::new(&grid, settings));
        settings.check()?;
        if grid.is_none() && settings.bounds.is_empty() {
            return Err(Error::invalid("the world needs a map, or `world.bounds` in the configuration"));
        }
        if landmarks.is_empty() {
            let listed = settings.landmarks.chunks(3).zip(1..);
            landmarks = listed.map(|(at, id)| Landmark::new(id.to_string(), [at[0], at[1], at[2]])).collect();
        }
        Ok(Self(Arc::new(Contents {
            ids: index_by_id(&landmarks)?,
            places: Places::new(landmarks.iter().map(|landmark| landmark.position)),
            landmarks,
            map: grid.map(with_field),
            barred: barred.map(with_field),
            surfaces: OnceLock::new(),
            walls: settings.bounds.chunks(6).map(Cuboid::of).next(),
            spheres: settings.spheres.chunks(4).map(Sphere::of).collect(),
            boxes: settings.boxes.chunks(6).map(Cuboid::of).collect(),
            settings: settings.clone(),
        })))
    }

    /// An empty floor for a `mapless` robot. It ends at the settings' bounds, or else 10 km from the origin.
    pub fn mapless(settings: &WorldSettings) -> Result<Self, Error> {
        let bounds = if settings.bounds.is_empty() {
            vec![-1e4, -1e4, 0.0, 1e4, 1e4, settings.ceiling]
        } else {
            settings.bounds.clone()
        };
        Self::new(None, Vec::new(), &WorldSettings { bounds, ..settings.clone() })
    }

    /// The map, if there is one.
    pub fn grid(&self) -> Option<&Grid> {
        self.0.map.as_ref().map(|(grid, _)| grid)
    }

    /// The landmarks.
    pub fn landmarks(&self) -> &[Landmark] {
        &self.0.landmarks
    }

    /// Metres from a point to the nearest obstacle or side of the world, and 0 inside one. Floor and ceiling do
    /// not count.
    #[inline]
    pub fn clearance(&self, point: &Vector<3>) -> f64 {
        let mut clearance = self.floor().map_or(f64::INFINITY, |(_, field)| field.distance(point.x, point.y));
        if let Some(walls) = &self.0.walls {
            clearance = clearance.min(walls.depth(point, 2));
        }
        for sphere in &self.0.spheres {
            clearance = clearance.min(sphere.distance(point));
        }
        for cuboid in &self.0.boxes {
            clearance = clearance.min(cuboid.distance(point));
        }
        clearance.max(0.0)
    }

    #[inline]
    fn field(&self) -> Option<&Field> {
        self.0.map.as_ref().map(|(_, field)| field)
    }

    /// The map as the robot's body meets it, keep-out zones included.
    #[inline]
    fn floor(&self) -> Option<&(Grid, Field)> {
        self.0.barred.as_ref().or(self.0.map.as_ref())
    }

    /// The map with its keep-out zones as obstacles, if it has any.
    pub(crate) fn barred(&self) -> Option<&Grid> {
        self.0.barred.as_ref().map(|(grid, _)| grid)
    }

    /// The surfaces that beams meet in the map, if there is a map.
    pub(crate) fn surfaces(&self) -> Option<&Surfaces> {
        self.grid().map(|grid| self.0.surfaces.get_or_init(|| Surfaces::new(grid, &self.0.settings)))
    }

    /// Metres along a level unit direction to the first obstacle within `limit` that a lidar's beam would meet.
    pub(crate) fn cast(&self, from: &Vector<3>, direction: &Vector<2>, limit: f64) -> Option<f64> {
        let way = direction.push(0.0);
        let on_map = self.surfaces().and_then(|surfaces| surfaces.cast(&from.xy(), direction, limit));
        let spheres = self.0.spheres.iter().filter_map(|sphere| sphere.cast(from, &way));
        let boxes = self.0.boxes.iter().filter_map(|cuboid| cuboid.crossing(from, &way)).map(|(enters, _)| enters);
        let walls = self.0.walls.and_then(|walls| walls.crossing(from, &way)).map(|(_, leaves)| leaves);
        spheres.chain(boxes).chain(walls).chain(on_map).filter(|&range| range < limit).reduce(f64::min)
    }

    pub(crate) fn settings(&self) -> &WorldSettings {
        &self.0.settings
    }

    pub(crate) fn spheres(&self) -> &[Sphere] {
        &self.0.spheres
    }

    pub(crate) fn boxes(&self) -> &[Cuboid] {
        &self.0.boxes
    }

    /// The index of the landmark with this id.
    pub(crate) fn landmark_index(&self, id: &str) -> Option<usize> {
        self.0.ids.get(id).copied()
    }

    /// The indices of the landmarks within `radius`, seen from above.
    pub(crate) fn landmarks_within(&self, centre: &Vector<3>, radius: f64) -> Vec<usize> {
        self.0.places.within(centre, radius)
    }

    /// The lowest and the highest corner of a box that holds the world.
    pub(crate) fn bounds(&self) -> (Vector<3>, Vector<3>) {
        let (mut low, mut high) = (Vector::<3>::repeat(f64::MIN), Vector::<3>::repeat(f64::MAX));
        if let Some((grid, field)) = &self.0.map {
            let (width, height) = (grid.width() as f64, grid.height() as f64);
            (low, high) = (high, low);
            for (column, row) in [(0.0, 0.0), (width, 0.0), (0.0, height), (width, height)] {
                let [x, y] = field.in_map(column, row);
                let corner = Vector::<3>::new(x, y, 0.0);
                (low, high) = (low.inf(&corner), high.sup(&corner));
            }
            high.z = self.0.settings.ceiling;
        }
        if let Some(walls) = &self.0.walls {
            (low, high) = (low.sup(&walls.low), high.inf(&walls.high));
            (low.z, high.z) = (walls.low.z, walls.high.z);
        }
        (low, high.sup(&low))
    }
}
