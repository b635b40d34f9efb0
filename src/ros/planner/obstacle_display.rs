//! Publishes what the sensors show and the map lacks, on `obstacles` and `tracks`.

use r2r::Publisher;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::visualization_msgs::msg::MarkerArray;

use super::context::Context;
use crate::Executor;
use crate::ros::convert::{depth_marker, obstacles_message, track_markers};
use crate::ros::node::{Node, Started, latched};

/// The seconds between two messages on each topic.
const PERIOD: f64 = 0.25;

pub(super) struct ObstacleDisplay {
    shown_at: f64,
    obstacles: Publisher<OccupancyGrid>,
    tracks: Publisher<MarkerArray>,
}

impl ObstacleDisplay {
    pub(super) fn new<S>(node: &mut Node<S>) -> Started<Self> {
        Ok(Self {
            shown_at: f64::NEG_INFINITY,
            obstacles: node.ros.create_publisher("obstacles", latched())?,
            tracks: node.ros.create_publisher("tracks", latched())?,
        })
    }

    pub(super) fn show_if_due(&mut self, executor: Option<&Executor>, context: &Context) {
        let (now, header) = (context.now(), context.map_header());
        let is_due = (now - self.shown_at).abs() >= PERIOD;
        let Some(surroundings) = executor.filter(|_| is_due).map(Executor::surroundings) else { return };
        self.shown_at = now;
        let mut markers = track_markers(&header, surroundings.movers());
        markers.extend(depth_marker(&header, surroundings.points_off_the_scan_plane()));
        let _ = self.obstacles.publish(&obstacles_message(header, &Vec::from_iter(surroundings.points())));
        let _ = self.tracks.publish(&MarkerArray { markers });
    }
}
