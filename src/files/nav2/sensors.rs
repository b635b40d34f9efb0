//! The scanners and depth cameras, from AMCL and the costmaps' observation sources, and what localises the robot.

use super::draft::Draft;
use super::servers::{COSTMAPS, Servers, Stated, is_topic_name};
use crate::Error;
use crate::files::text::quoted;
use crate::sensor::lidar::LidarSettings;

/// From this range on, AMCL's `laser_max_range` stands for the scan's own, m.
const UNSET_RANGE: f64 = 100.0;
/// 2π, rounded up.
const FULL_TURN: f64 = 6.3;
/// A costmap layer's default `max_obstacle_height`, m.
const OBSTACLE_HEIGHT: f64 = 2.0;

#[derive(Default)]
struct ObservationSources {
    scans: Vec<Stated<String>>,
    clouds: Vec<Stated<String>>,
    /// The heights up to which the clouds mark obstacles.
    heights: Vec<Stated<f64>>,
}

pub(super) fn import(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    let mut sources = ObservationSources::default();
    for costmap in COSTMAPS {
        for layer in layers(servers, costmap)? {
            sources.add_layer(servers, costmap, &layer, draft)?;
        }
    }
    // AMCL's scan may show parts of the robot, which the costmaps' filtered one does not.
    let is_listed = |scan: &Stated<String>| sources.scans.iter().any(|other| is_same(other, scan));
    match servers.topic("amcl", "scan_topic")?.filter(|scan| !is_listed(scan)) {
        Some(scan) if sources.scans.is_empty() => sources.scans.push(scan),
        Some(scan) => draft.notes.push(format!("The costmaps' scans localise the robot, not AMCL's `{}`", scan.value)),
        None => {}
    }
    if distinct(&[&sources.scans[..], &sources.clouds].concat()).is_some_and(|topics| topics.value.len() > 1) {
        draft.notes.push("The robot stands while any listed topic is silent, so remove those that it lacks".into());
    }
    draft.assume("sensors.range_bearing.enabled", false, "Nav2 uses no landmarks");
    let has_lidar = !sources.scans.is_empty() || sources.clouds.is_empty();
    if has_lidar {
        import_lidar(servers, &sources.scans, draft)?;
    }
    if let Some(topics) = distinct(&sources.clouds) {
        draft.take("sensors.depth.enabled", topics.clone().map(|_| true));
        draft.take("sensors.depth.topics", topics);
        let highest = sources.heights.into_iter().max_by(|a, b| a.value.total_cmp(&b.value));
        draft.take_or_default("robot.height", highest, OBSTACLE_HEIGHT);
    }
    if draft.has("mapless") {
        return Ok(());
    }
    match servers.flag("amcl", "tf_broadcast")? {
        _ if !has_lidar => draft.assume("pose_from_tf", true, "there is no scan, so another node must localise"),
        Some(broadcast) if !broadcast.value => draft.take("pose_from_tf", broadcast.map(|_| true)),
        _ => draft.assume("publish_tf", true, "csbrm takes AMCL's place; beside SLAM, set `pose_from_tf: true`"),
    }
    Ok(())
}

fn import_lidar(servers: &Servers, scans: &[Stated<String>], draft: &mut Draft) -> Result<(), Error> {
    match distinct(scans) {
        Some(topics) => {
            draft.take("sensors.lidar.enabled", topics.clone().map(|_| true));
            draft.take("sensors.lidar.topics", topics);
        }
        None => draft.assume("sensors.lidar.enabled", true, "no sensor is stated; a scanner on `scan`"),
    }
    let defaults = LidarSettings::default();
    match servers.number("amcl", "laser_max_range")?.filter(|range| range.value > 0.0 && range.value < UNSET_RANGE) {
        Some(range) => draft.take("sensors.lidar.max_range", range),
        None => draft.assume("sensors.lidar.max_range", defaults.max_range, "not stated; set your scanner's, in m"),
    }
    draft.assume("sensors.lidar.field_of_view", FULL_TURN, "not stated; set your scanner's, in rad");
    draft.assume("sensors.lidar.rate", defaults.rate, "not stated; set your scanner's, in Hz");
    Ok(())
}

/// The layers that a costmap loads. A section that its list does not name has no effect.
fn layers(servers: &Servers, costmap: &str) -> Result<Vec<String>, Error> {
    let mut layers = Vec::new();
    let listed = servers.names(costmap, "plugins")?;
    for layer in if listed.is_empty() { vec!["obstacle_layer".into()] } else { listed } {
        // A plugin container has layers of its own.
        let inner = servers.names(costmap, &format!("{layer}.plugins"))?;
        layers.extend(inner.iter().map(|inner| format!("{layer}.{inner}")));
        layers.push(layer);
    }
    Ok(layers)
}

impl ObservationSources {
    fn add_layer(&mut self, servers: &Servers, costmap: &str, layer: &str, draft: &mut Draft) -> Result<(), Error> {
        let is_off = |key: &str| Ok::<_, Error>(servers.flag(costmap, key)?.is_some_and(|flag| !flag.value));
        if servers.states(costmap, &format!("{layer}.topics")) {
            draft.notes.push(format!("csbrm does not read the range sensors of `{costmap}: {layer}`"));
        }
        let sources = servers.names(costmap, &format!("{layer}.observation_sources"))?;
        if sources.is_empty() || is_off(&format!("{layer}.enabled"))? {
            return Ok(());
        }
        for name in sources {
            let key = |key: &str| format!("{layer}.{name}.{key}");
            if is_off(&key("marking"))? {
                continue;
            }
            // In Nav2, a source's name is its default topic.
            let source = format!("{costmap}: {layer}.observation_sources");
            let topic = match servers.topic(costmap, &key("topic"))? {
                Some(topic) => topic,
                None if is_topic_name(&name) => Stated { value: name.clone(), source },
                None => return Err(Error::setting(source, format!("names {}, which has no `topic`", quoted(&name)))),
            };
            let is_cloud = servers.get(costmap, &key("data_type"), "LaserScan or PointCloud2", |kind| {
                ["LaserScan", "PointCloud2"].contains(&kind.as_str()?).then(|| kind == "PointCloud2")
            })?;
            if is_cloud.is_some_and(|is_cloud| is_cloud.value) {
                self.clouds.push(topic);
                self.heights.extend(servers.number(costmap, &key("max_obstacle_height"))?);
            } else {
                self.scans.push(topic);
            }
        }
        Ok(())
    }
}

/// `scan` and `/scan` are one topic.
fn is_same(one: &Stated<String>, other: &Stated<String>) -> bool {
    one.value.trim_start_matches('/') == other.value.trim_start_matches('/')
}

/// Each topic once.
fn distinct(topics: &[Stated<String>]) -> Option<Stated<Vec<String>>> {
    let mut kept: Vec<&Stated<String>> = Vec::new();
    for topic in topics {
        if !kept.iter().any(|other| is_same(other, topic)) {
            kept.push(topic);
        }
    }
    let source = Vec::from_iter(kept.iter().map(|topic| &*topic.source)).join(", ");
    (!kept.is_empty()).then(|| Stated { value: kept.iter().map(|topic| topic.value.clone()).collect(), source })
}
