//! Maps and landmarks.

use nalgebra::Isometry3;
use r2r::csbrm::msg as own;
use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid};
use r2r::std_msgs::msg::Header;

use super::{isometry_of_pose, point_message, pose_message, pose_of, position_of, text};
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
