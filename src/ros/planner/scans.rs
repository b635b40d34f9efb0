//! Takes scans, matches them off the main thread, and publishes what they show and the map lacks.

use r2r::Publisher;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::visualization_msgs::msg::MarkerArray;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::PlannerNode;
use super::inputs::Used;
use crate::ros::convert::{obstacles_message, scan_of, track_markers};
use crate::ros::node::{Node, Started, latched, sensor};

/// The seconds between two messages on `obstacles` and `tracks`.
const SHOW_PERIOD: f64 = 0.25;

pub(super) struct Scans {
    /// One thread can track the pose while the other searches the map.
    pool: ThreadPool,
    /// When the last good scan was captured.
    pub(super) time: Option<f64>,
    shown_at: f64,
    obstacles: Publisher<OccupancyGrid>,
    tracks: Publisher<MarkerArray>,
}

impl Scans {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        node.subscribe("scan", sensor(), |node, message| node.take("scan", PlannerNode::use_scan, message))?;
        let pool = ThreadPoolBuilder::new().num_threads(2).thread_name(|index| format!("match-{index}")).build()?;
        let (obstacles, tracks) =
            (node.ros.create_publisher("obstacles", latched())?, node.ros.create_publisher("tracks", latched())?);
        Ok(Self { pool, time: None, shown_at: f64::NEG_INFINITY, obstacles, tracks })
    }
}

impl PlannerNode {
    fn use_scan(&mut self, message: LaserScan) -> Used {
        // Most robots publish scans, also where this planner is not set up for them.
        if !self.config.settings.sensors.lidar.enabled {
            return Ok(());
        }
        let time = self.time_of(&message.header);
        let sensor = self.frame_in(&self.config.node.base_frame, &message.header.frame_id, time)?;
        self.measure(time, scan_of(message, &sensor)?)?;
        self.scans.time = self.driver.executor.is_some().then(|| self.on_own_clock(time));
        self.start_matching();
        if (time - self.scans.shown_at).abs() >= SHOW_PERIOD {
            self.scans.shown_at = time;
            self.show_surroundings();
        }
        Ok(())
    }

    fn show_surroundings(&self) {
        let Some(surroundings) = self.driver.executor.as_ref().map(|executor| executor.surroundings()) else { return };
        let _ = self
            .scans
            .obstacles
            .publish(&obstacles_message(self.map_header(), &Vec::from_iter(surroundings.points().copied())));
        let _ = self
            .scans
            .tracks
            .publish(&MarkerArray { markers: track_markers(&self.map_header(), surroundings.movers()) });
    }

    fn start_matching(&mut self) {
        while let Some(task) = self.driver.executor.as_mut().and_then(|executor| executor.task()) {
            let mailbox = self.mailbox.clone();
            self.scans.pool.spawn(move || {
                let done = task.run();
                mailbox.post(move |node| {
                    let was_localised = node.belief().is_some();
                    if let Some(executor) = &mut node.driver.executor {
                        executor.finish(done);
                    }
                    node.note_localisation(was_localised);
                    node.start_matching();
                });
            });
        }
    }

    fn note_localisation(&self, was_localised: bool) {
        match (was_localised, self.belief()) {
            (false, Some(belief)) => {
                let pose = belief.pose;
                self.log.info(format_args!(
                    "the scans put the robot at ({:.2}, {:.2}), heading {:.2}",
                    pose.x, pose.y, pose.yaw
                ));
            }
            (true, None) => self.log.warn("the scans contradict the pose: searching the map"),
            _ => return,
        }
        self.report();
    }
}
