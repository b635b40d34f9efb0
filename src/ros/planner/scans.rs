//! Takes scans, matches them off the main thread, and publishes what they show and the map lacks.

use std::sync::mpsc;
use std::time::Duration;

use nalgebra::Isometry3;
use r2r::WrappedTypesupport;
use r2r::sensor_msgs::msg::{LaserScan, Range};
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;

use super::inputs::Used;
use super::state::{PlannerNode, Scans};
use crate::ros::convert::{depth_marker, obstacles_message, range_of, scan_of, track_markers};
use crate::ros::node::{Node, Started, latched, sensor, workers};
use crate::sensor::lidar::MatchResult;
use crate::{Error, Measurement, Settings};

/// The seconds between two messages on `obstacles` and `tracks`.
const SHOW_PERIOD: f64 = 0.25;
/// The longest that a control step on simulated time waits for a match.
const PATIENCE: Duration = Duration::from_millis(30);

impl Scans {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &Settings) -> Started<Self> {
        listen(node, &settings.sensors.lidar.topics, |scan: &LaserScan| &scan.header, scan_of)?;
        listen(node, &settings.sensors.sonar.topics, |range: &Range| &range.header, range_of)?;
        let pool = workers("match", 2, &node.mailbox)?;
        let (obstacles, tracks) =
            (node.ros.create_publisher("obstacles", latched())?, node.ros.create_publisher("tracks", latched())?);
        Ok(Self { pool, tracking: None, shown_at: f64::NEG_INFINITY, obstacles, tracks })
    }
}

/// From a message, its topic and its frame's pose on the base.
type Conversion<T> = fn(T, &str, &Isometry3<f64>) -> Result<Measurement, Error>;

/// Subscribes to the topics of a source of obstacles whose messages are small enough for the main thread.
fn listen<T>(
    node: &mut Node<PlannerNode>,
    topics: &[String],
    header: fn(&T) -> &Header,
    convert: Conversion<T>,
) -> Started<()>
where
    T: WrappedTypesupport + Send + 'static,
{
    topics.iter().cloned().try_for_each(|topic| {
        node.subscribe(&topic.clone(), sensor(), move |node, message: T| {
            let header = header(&message).clone();
            let used = node.use_sweep(&topic, &header, |mount| convert(message, &topic, mount));
            node.drops.accept(&topic, used);
        })
    })
}

impl PlannerNode {
    fn use_sweep(
        &mut self,
        topic: &String,
        header: &Header,
        convert: impl FnOnce(&Isometry3<f64>) -> Result<Measurement, Error>,
    ) -> Used {
        // Most robots publish scans, also where this planner is not set up for them.
        if !self
            .config
            .settings
            .sensors
            .enabled()
            .filter_map(|sensor| sensor.streams())
            .any(|it| it.topics.contains(topic))
        {
            return Ok(());
        }
        let time = self.time_of(header);
        let mount = self.frame_in(&self.config.node.base_frame, &header.frame_id, time)?;
        self.measure(time, convert(&mount)?)?;
        self.start_matching();
        self.show_surroundings();
        Ok(())
    }

    /// Publishes `obstacles` and `tracks`, if they are due.
    pub(super) fn show_surroundings(&mut self) {
        let (now, header) = (self.now(), self.map_header());
        let is_due = (now - self.scans.shown_at).abs() >= SHOW_PERIOD;
        let Some(surroundings) = self.driver.executor.as_ref().filter(|_| is_due).map(|it| it.surroundings()) else {
            return;
        };
        self.scans.shown_at = now;
        let mut markers = track_markers(&header, surroundings.movers());
        markers.extend(depth_marker(&header, surroundings.points_off_the_scan_plane()));
        let _ = self.scans.obstacles.publish(&obstacles_message(header, &Vec::from_iter(surroundings.points())));
        let _ = self.scans.tracks.publish(&MarkerArray { markers });
    }

    fn start_matching(&mut self) {
        while let Some(task) = self.driver.executor.as_mut().and_then(|executor| executor.task()) {
            let (mailbox, (sender, receiver)) = (self.mailbox.clone(), mpsc::channel());
            if task.is_search() {
                self.scans.pool.spawn(move || {
                    let done = task.run();
                    mailbox.post(move |node| node.finish_match(done));
                });
                continue;
            }
            self.scans.tracking = Some(receiver);
            self.scans.pool.spawn(move || {
                let _ = sender.send(task.run());
                mailbox.post(|node| node.collect_match(Duration::ZERO));
            });
        }
    }

    /// A simulated clock can run so fast that a match of a millisecond would come several control steps late.
    pub(super) fn keep_matching_in_step(&mut self) {
        if self.config.node.use_sim_time {
            self.collect_match(PATIENCE);
        }
    }

    fn collect_match(&mut self, patience: Duration) {
        if let Some(done) = self.scans.tracking.as_ref().and_then(|receiver| receiver.recv_timeout(patience).ok()) {
            self.scans.tracking = None;
            self.finish_match(done);
        }
    }

    fn finish_match(&mut self, done: MatchResult) {
        let was_localised = self.belief().is_some();
        if let Some(executor) = &mut self.driver.executor {
            executor.finish(done);
        }
        self.note_localisation(was_localised);
        self.start_matching();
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
