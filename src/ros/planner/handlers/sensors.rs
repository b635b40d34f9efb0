//! The sensors' topics, and the scan matches and clouds that come back from their threads.

use std::time::Duration;

use nalgebra::Isometry3;
use r2r::csbrm::msg::ObservationArray;
use r2r::sensor_msgs::msg::{LaserScan, Range};
use r2r::std_msgs::msg::{Bool, Header};
use r2r::{QosProfile, WrappedTypesupport};

use crate::ros::convert::{observations_of, range_of, scan_of};
use crate::ros::node::{Node, Started, latched, sensor};
use crate::ros::planner::clouds::ReadCloud;
use crate::ros::planner::context::Used;
use crate::ros::planner::fixes::{PoseUse, use_first_pose};
use crate::ros::planner::matching::MatchEvent;
use crate::ros::planner::state::PlannerNode;
use crate::sensor::lidar::MatchResult;
use crate::{Error, Measurement, Settings};

/// Clouds are large, so few of them wait in the middleware.
const CLOUD_QUEUE: usize = 4;

/// From a message, its topic and its frame's pose on the base.
type Conversion<T> = fn(T, &str, &Isometry3<f64>) -> Result<Measurement, Error>;

pub(in crate::ros::planner) fn subscribe(node: &mut Node<PlannerNode>, settings: &Settings) -> Started<()> {
    let sensors = &settings.sensors;
    take(node, "observations", sensor(), use_observations)?;
    take(node, "bumper", sensor(), use_bumper)?;
    take(node, "odom", sensor(), |node, message| node.odometry.take(message, &mut node.host, &mut node.context))?;
    subscribe_to_poses(node)?;
    listen(node, &sensors.lidar.topics, |scan: &LaserScan| &scan.header, scan_of)?;
    listen(node, &sensors.sonar.topics, |range: &Range| &range.header, range_of)?;
    // Nobody should pay for the traffic of a camera that is not used.
    for topic in sensors.depth.topics.iter().filter(|_| sensors.depth.enabled) {
        let name = topic.clone();
        take(node, topic, sensor().keep_last(CLOUD_QUEUE), move |node, message| {
            node.clouds.start(&name, message, &node.host, &node.context)
        })?;
    }
    Ok(())
}

/// Subscribes to a topic. A message that cannot be used is dropped with a warning.
fn take<T>(
    node: &mut Node<PlannerNode>,
    topic: &str,
    qos: QosProfile,
    using: impl Fn(&mut PlannerNode, T) -> Used + Send + Sync + 'static,
) -> Started<()>
where
    T: WrappedTypesupport + Send + 'static,
{
    let name = topic.to_owned();
    node.subscribe(topic, qos, move |node, message| {
        let used = using(node, message);
        node.context.drops.accept(&name, used);
    })
}

fn subscribe_to_poses(node: &mut Node<PlannerNode>) -> Started<()> {
    // AMCL latches its pose, and sends no other while the robot stands. Only the first subscription hears that, and
    // only the second hears a publisher that is volatile or best effort.
    for (qos, is_latched) in [(latched(), true), (sensor(), false)] {
        node.subscribe("pose", qos, move |node, message| {
            let used = node.fixes.take(message, is_latched, &mut node.host, &node.context);
            note_pose(node, "pose", used);
        })?;
    }
    node.subscribe("initialpose", QosProfile::default(), |node, message| {
        let used = use_first_pose(&message, &mut node.host, &node.context);
        note_pose(node, "initialpose", used);
    })
}

/// Warns of a pose that was dropped, and reports one that the filter starts from.
pub(super) fn note_pose(node: &mut PlannerNode, topic: &str, used: Used<PoseUse>) {
    if node.context.drops.accept(topic, used) == Some(PoseUse::Start) {
        node.report();
    }
}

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
        take(node, &topic.clone(), sensor(), move |node, message: T| {
            let header = header(&message).clone();
            use_sweep(node, &topic, &header, |mount| convert(message, &topic, mount))
        })
    })
}

fn use_sweep(
    node: &mut PlannerNode,
    topic: &String,
    header: &Header,
    convert: impl FnOnce(&Isometry3<f64>) -> Result<Measurement, Error>,
) -> Used {
    // Most robots publish scans, also where this planner is not set up for them.
    let sensors = &node.context.config.settings.sensors;
    if !sensors.enabled().filter_map(|sensor| sensor.streams()).any(|streams| streams.topics.contains(topic)) {
        return Ok(());
    }
    measure_in_frame(node, header, convert)?;
    start_matching(node);
    show_obstacles(node);
    Ok(())
}

fn use_observations(node: &mut PlannerNode, message: ObservationArray) -> Used {
    measure_in_frame(node, &message.header.clone(), |mount| observations_of(message, mount))
}

fn use_bumper(node: &mut PlannerNode, message: Bool) -> Used {
    node.host.measure(node.context.now(), Measurement::Bumper(message.data), &node.context)?;
    show_obstacles(node);
    Ok(())
}

/// Hands the executor a measurement that was made in the header's frame. `convert` gets that frame's pose on the base.
pub(super) fn measure_in_frame(
    node: &mut PlannerNode,
    header: &Header,
    convert: impl FnOnce(&Isometry3<f64>) -> Result<Measurement, Error>,
) -> Used {
    let time = node.context.clock.time_of(header);
    let mount = node.context.frames.in_base(&header.frame_id, time)?;
    node.host.measure(time, convert(&mount)?, &node.context)
}

fn show_obstacles(node: &mut PlannerNode) {
    node.obstacle_display.show_if_due(node.host.executor(), &node.context);
}

pub(in crate::ros::planner) fn on_cloud_read(node: &mut PlannerNode, cloud: ReadCloud) {
    node.clouds.finish(cloud, &mut node.host, &mut node.context);
    show_obstacles(node);
}

pub(in crate::ros::planner) fn on_match_event(node: &mut PlannerNode, event: MatchEvent) {
    match event {
        MatchEvent::Searched(done) => finish_match(node, *done),
        MatchEvent::Tracked => collect_match(node, Duration::ZERO),
    }
}

/// Takes the match that tracks the pose, if it ends within this time.
pub(super) fn collect_match(node: &mut PlannerNode, wait: Duration) {
    if let Some(done) = node.matching.collect(wait) {
        finish_match(node, done);
    }
}

fn start_matching(node: &mut PlannerNode) {
    if let Some(executor) = node.host.executor_mut() {
        node.matching.start(executor);
    }
}

fn finish_match(node: &mut PlannerNode, done: MatchResult) {
    let was_localised = node.host.belief().is_some();
    if let Some(executor) = node.host.executor_mut() {
        executor.finish(done);
    }
    note_localisation(node, was_localised);
    start_matching(node);
}

fn note_localisation(node: &PlannerNode, was_localised: bool) {
    let log = &node.context.log;
    match (was_localised, node.host.belief().map(|belief| belief.pose)) {
        (false, Some(pose)) => {
            log.info(format_args!(
                "the scans put the robot at ({:.2}, {:.2}), heading {:.2}",
                pose.x, pose.y, pose.yaw
            ));
        }
        (true, None) => log.warn("the scans contradict the pose: searching the map"),
        _ => return,
    }
    node.report();
}
