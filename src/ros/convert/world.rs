//! Maps and landmarks.

use nalgebra::Isometry3;
use r2r::csbrm::msg as own;
use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid};
use r2r::std_msgs::msg::Header;

use super::{isometry_of_pose, point_message, pose_message, pose_of, position_of, text};
use crate::execute::surroundings::OBSTACLE_CELL;
use crate::world::index_by_id;
use crate::{Error, Grid, Landmark, Pose, Vector};

pub(in crate::ros) fn grid_of(message: OccupancyGrid, frame: &Isometry3<f64>) -> Result<Grid, Error> {
    let MapMetaData { width, height, resolution, origin, .. } = message.info;
    let origin = frame * isometry_of_pose(&origin)?;
    if (origin.rotation * Vector::<3>::z()).z < 0.999 {
        return Err(Error::invalid("the map is not level in the map frame"));
    }
    let Pose { x, y, yaw, .. } = pose_of(&origin);
    // A yaw comes back from its quaternion with rounding errors, and the same map must have the same cache key.
    let yaw = (yaw * 1e12).round() / 1e12;
    Grid::new(width as usize, height as usize, resolution.into(), [x, y, yaw], message.data)
}

pub(in crate::ros) fn grid_message(header: Header, grid: &Grid) -> OccupancyGrid {
    let [x, y, yaw] = grid.origin();
    let info = MapMetaData {
        map_load_time: header.stamp.clone(),
        resolution: grid.resolution() as f32,
        width: grid.width() as u32,
        height: grid.height() as u32,
        origin: pose_message(&Pose::planar(x, y, yaw)),
    };
    OccupancyGrid { header, info, data: grid.cells().to_vec() }
}

/// The smallest grid that holds the points, with 100 in their cells and 0 elsewhere. Points that lie far apart get
/// larger cells, so that the message stays small.
pub(in crate::ros) fn obstacles_message(header: Header, points: &[Vector<2>]) -> OccupancyGrid {
    const MAX_SIDE: f64 = 600.0;
    let (low, high) =
        points.iter().map(|point| (*point, *point)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).unwrap_or_default();
    let cell = OBSTACLE_CELL * ((high - low).max() / OBSTACLE_CELL / MAX_SIDE).ceil().max(1.0);
    let first = (low / cell).map(f64::floor);
    let index = |point: &Vector<2>| ((point / cell).map(f64::floor) - first).map(|cells| cells as usize);
    let size = index(&high).add_scalar(1);
    let mut data = vec![0; size.product()];
    points.iter().map(index).for_each(|at| data[at.y * size.x + at.x] = 100);
    let (map_load_time, origin) =
        (header.stamp.clone(), pose_message(&Pose::planar(first.x * cell, first.y * cell, 0.0)));
    let info =
        MapMetaData { map_load_time, resolution: cell as f32, width: size.x as u32, height: size.y as u32, origin };
    OccupancyGrid { header, info, data }
}

pub(in crate::ros) fn landmarks_of(
    message: own::LandmarkArray,
    frame: &Isometry3<f64>,
) -> Result<Vec<Landmark>, Error> {
    let convert =
        |landmark: own::Landmark| Ok(Landmark::new(landmark.id, position_of(&landmark.position, frame)?.into()));
    let landmarks = message.landmarks.into_iter().map(convert).collect::<Result<Vec<_>, Error>>()?;
    index_by_id(&landmarks)?;
    Ok(landmarks)
}

pub(in crate::ros) fn landmarks_message(header: Header, landmarks: &[Landmark]) -> own::LandmarkArray {
    let convert =
        |landmark: &Landmark| own::Landmark { id: text(&landmark.id), position: point_message(&landmark.position) };
    own::LandmarkArray { header, landmarks: landmarks.iter().map(convert).collect() }
}
