//! Finds the inputs of a recording, and plays them in the order of their stamps.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use super::Report;
use super::bag::Bag;
use super::interpreter::{BagEvent, Interpreter, sweep_seconds};
use super::messages::{self, Stamped, TRANSFORMS};
use super::raw::{RawMessage, Topic};
use super::tf::{self, FrameParents};
use super::topics::{Feed, Input, Topics};
use crate::frames::bare;
use crate::{Config, Error, Executor, Grid, Landmark, Planner, Pose, Settings, World};

/// Messages are put in the order of their stamps within this many seconds.
const REORDERING: f64 = 2.0;
/// At most this many wait for that.
const MAX_WAITING: usize = 10_000;
/// A stamp that lies further back comes from a clock that was set back, and not from a late message, s.
const CLOCK_RESET: f64 = 10.0;
/// Nothing is planned, so the roadmap is as sparse as it may be, m.
const SPACING: f64 = 10.0;
/// The room round the landmarks in a world without a map, m.
const MARGIN: f64 = 2.0;

/// What the user gives beside the recording.
#[derive(Default)]
pub struct Options {
    /// Without one, the reference robot with the sensors that the recording has.
    pub config: Option<Config>,
    /// In place of the recording's own.
    pub map: Option<Grid>,
    /// In place of the recording's own.
    pub landmarks: Option<Vec<Landmark>>,
    /// The robot's first pose.
    pub start: Option<Pose>,
    /// The topic of the true pose.
    pub truth: Option<String>,
    /// The node's names of inputs, each with the topic that stands for it.
    pub remaps: Vec<(String, String)>,
}

/// A recording whose topics and world are known.
pub struct Recording {
    bag: Bag,
    pub(super) config: Config,
    pub(super) world: World,
    inputs: Vec<(Feed, Input)>,
    start: Option<Pose>,
    /// What the user should know of the files.
    pub warnings: Vec<String>,
}

/// An input that waits to be put in order. One from TF has no bytes.
struct Waiting {
    time: f64,
    /// Its place in the recording's inputs.
    index: usize,
    bytes: Vec<u8>,
}

impl Recording {
    /// Reads the recording through once, for its topics, its map and its landmarks.
    pub fn open(path: &Path, options: Options, report: Report) -> Result<Self, Error> {
        let (bag, mut counts) = (Bag::open(path)?, BTreeMap::<Topic, u64>::new());
        let (mut latest, mut frames) = (BTreeMap::new(), FrameParents::default());
        let warnings = bag.read(report, &mut |entry| {
            match counts.get_mut(entry.topic) {
                Some(count) => *count += 1,
                None => drop(counts.insert(entry.topic.clone(), 1)),
            }
            if [messages::MAP, messages::LANDMARKS].contains(&&*entry.topic.kind) {
                latest.insert(entry.topic.clone(), entry.bytes().unwrap_or_default());
            } else if entry.topic.kind == TRANSFORMS {
                frames.note(&entry);
            }
        })?;
        // Damage is the likely cause of whatever is missing, so it comes first.
        let refuse = |problem: String| {
            Error::invalid([&warnings[..], &[Error::file(path, problem).to_string()]].concat().join("\n"))
        };
        // The first of the configured scanners that was recorded stands for `scan`, unless the user names another.
        let mut scanners = options.config.iter().flat_map(|config| &config.settings.sensors.lidar.topics);
        let scanner = scanners.find(|name| counts.keys().any(|topic| bare(&topic.name) == bare(name)));
        let remaps =
            Vec::from_iter(scanner.map(|name| ("scan".into(), name.clone())).into_iter().chain(options.remaps));
        let topics = Topics { counts: &counts, frames: &frames, remaps: &remaps, truth: options.truth.as_deref() };
        topics.check().map_err(Error::invalid)?;
        let config = options.config.unwrap_or_else(|| {
            let mut config = Config::default();
            let has_only_scans = topics.find(Input::Observations).is_err() && topics.find(Input::Scan).is_ok();
            let sensors = &mut config.settings.sensors;
            (sensors.lidar.enabled, sensors.range_bearing.enabled) = (has_only_scans, !has_only_scans);
            config
        });
        let (settings, sensors) = (&config.settings, &config.settings.sensors);
        if settings.mapless {
            return Err(Error::setting("mapless", "takes the odometry's pose as it is, so there is no filter to run"));
        }
        let needed = [
            (Input::Odometry, sensors.odometry.enabled),
            (Input::Scan, settings.matches_scans()),
            (Input::Observations, sensors.observer_mount().is_some()),
            (Input::Fix, sensors.pose_fix.enabled || sensors.landmark_fix.enabled),
            (Input::Truth, options.truth.is_some()),
            (Input::FirstPose, topics.find(Input::FirstPose).is_ok()),
        ];
        let inputs =
            needed.into_iter().filter(|need| need.1).map(|(input, _)| Ok((topics.feed(input, &config.node)?, input)));
        let inputs = inputs.collect::<Result<_, String>>().map_err(refuse)?;

        let recorded = |input| latest.get(&topics.find(input).ok()?);
        let in_map = |frame: &str| ["", &config.node.map_frame].contains(&bare(frame));
        let map =
            options.map.or_else(|| Some(messages::map(recorded(Input::Map)?).filter(|it| in_map(&it.frame))?.content));
        let landmarks = options
            .landmarks
            .or_else(|| Some(messages::landmarks(recorded(Input::Landmarks)?).filter(|it| in_map(&it.frame))?.content));
        for (what, is_missing) in [
            ("map", map.is_none() && settings.matches_scans()),
            ("landmarks", landmarks.is_none() && settings.needs_landmarks()),
        ] {
            if is_missing {
                return Err(refuse(format!(
                    "holds no `{what}` in the frame {:?}: give --{what} FILE",
                    config.node.map_frame
                )));
            }
        }
        let world = world_of(settings, map, landmarks.unwrap_or_default())?;
        Ok(Self { bag, config, world, inputs, start: options.start, warnings })
    }

    /// The world that the robot was in.
    pub fn world(&self) -> &World {
        &self.world
    }

    pub(super) fn refuse(&self, problem: impl std::fmt::Display) -> Error {
        Error::file(&self.bag.path, problem)
    }

    pub(super) fn has(&self, input: Input) -> bool {
        self.inputs.iter().any(|entry| entry.1 == input)
    }

    /// An executor that only estimates.
    pub(super) fn executor(&self, settings: &Settings) -> Result<Executor, Error> {
        let mut settings = settings.clone();
        (settings.roadmap.spacing, settings.sensors.lidar.avoid) = (SPACING, false);
        Ok(Planner::new(&settings, self.world.clone())?.executor())
    }

    /// Shows `hear` all that happened, in the order of the stamps. Returns a warning for each mount that was assumed,
    /// and for each topic with messages that could not be used.
    ///
    /// Unless the user or the recording gives a first pose, the first true pose is taken as that.
    pub(super) fn play(
        &self,
        report: Report,
        hear: &mut dyn FnMut(f64, &BagEvent) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let has_odometry_on_tf = self.inputs.iter().any(|input| matches!(input, (Feed::Tf(_), Input::Odometry)));
        let (mut interpreter, mut queue) = (Interpreter::new(&self.config, has_odometry_on_tf), VecDeque::new());
        let (mut start, mut starts_at_truth) = (self.start, self.start.is_none() && !self.has(Input::FirstPose));
        let (mut dropped, mut last) = (BTreeMap::<usize, (u64, String)>::new(), f64::NEG_INFINITY);
        let mut pass_on = |interpreter: &mut Interpreter, Waiting { time, index, bytes }| {
            let event = match &self.inputs[index] {
                (Feed::Messages(topic), input) => interpreter.message(*input, topic, time, &bytes),
                (Feed::Tf(_), input) => interpreter.transform(*input, time),
            };
            let outcome = event.and_then(|event| {
                if (last - CLOCK_RESET..last).contains(&time) {
                    return Err(Error::invalid("it was recorded too long after its stamp"));
                }
                if let BagEvent::Truth(pose) = event
                    && std::mem::take(&mut starts_at_truth)
                {
                    start = Some(pose);
                }
                last = time;
                start.take().map_or(Ok(()), |pose| hear(time, &BagEvent::FirstPose(pose.into())))?;
                hear(time, &event)
            });
            if let Err(error) = outcome {
                dropped.entry(index).or_insert_with(|| (0, error.to_string())).0 += 1;
            }
        };
        let mut last_fix = None;
        self.bag.read(report, &mut |entry| {
            let arrivals = match &*entry.topic.kind {
                TRANSFORMS => self.transforms_arriving(&entry, &mut interpreter, &mut last_fix),
                _ => self.messages_arriving(&entry, queue.back().map_or(entry.time, |newest: &Waiting| newest.time)),
            };
            for arrival in arrivals {
                let time = arrival.time;
                queue.insert(queue.partition_point(|other| other.time <= time), arrival);
                while queue.front().is_some_and(|oldest| oldest.time < time - REORDERING) || queue.len() > MAX_WAITING {
                    queue.pop_front().into_iter().for_each(|oldest| pass_on(&mut interpreter, oldest));
                }
            }
        })?;
        queue.into_iter().for_each(|rest| pass_on(&mut interpreter, rest));
        let warning = |(index, (count, cause)): (usize, _)| {
            let topic = &self.inputs[index].0.topic().name;
            format!("{cause}; {count} messages on {topic} were not used in full")
        };
        Ok(interpreter.assumptions.into_iter().chain(dropped.into_iter().map(warning)).collect())
    }

    /// The inputs that a message stands for. One with no stamp counts as taken `now`.
    fn messages_arriving(&self, entry: &RawMessage, now: f64) -> Vec<Waiting> {
        let is_fed = |&index: &usize| self.inputs[index].0.topic() == entry.topic;
        let arrival = |index: usize| {
            let bytes = entry.bytes().unwrap_or_default();
            let stamp = messages::stamp(&bytes).filter(|&stamp| stamp != 0.0);
            let scan = (self.inputs[index].1 == Input::Scan).then(|| messages::scan(&bytes)).flatten();
            let sweep = scan.map_or(0.0, |scan| sweep_seconds(&scan.content));
            Waiting { time: stamp.map_or(now, |stamp| stamp + sweep), index, bytes }
        };
        (0..self.inputs.len()).filter(is_fed).map(arrival).collect()
    }

    /// Adds a message's transforms to the tree, and gives the inputs that they stand for. As in the node, a pose fix is
    /// taken only as often as the settings expect one.
    fn transforms_arriving(
        &self,
        entry: &RawMessage,
        interpreter: &mut Interpreter,
        last_fix: &mut Option<f64>,
    ) -> Vec<Waiting> {
        let (mut arrivals, fix_period) = (Vec::new(), self.config.settings.sensors.pose_fix.rate.recip());
        for Stamped { time, frame, content: (child, pose) } in tf::transforms_in(entry) {
            // A message that needs a transform that was refused says so itself.
            let _ = interpreter.tree.insert([&frame, &child], time, pose, tf::is_static(entry.topic));
            for (index, (feed, input)) in self.inputs.iter().enumerate() {
                let is_fed = matches!(feed, Feed::Tf(link) if link.child == bare(&child));
                let is_early =
                    *input == Input::Fix && last_fix.is_some_and(|last| (time - last).abs() < 0.95 * fix_period);
                if is_fed && !is_early {
                    arrivals.push(Waiting { time, index, bytes: Vec::new() });
                    if *input == Input::Fix {
                        *last_fix = Some(time);
                    }
                }
            }
        }
        arrivals
    }
}

/// Without a map or bounds of its own, the world is a box round the landmarks.
fn world_of(settings: &Settings, map: Option<Grid>, landmarks: Vec<Landmark>) -> Result<World, Error> {
    let mut world = settings.world.clone();
    if map.is_none() && world.bounds.is_empty() {
        let places = landmarks.iter().map(|landmark| (landmark.position, landmark.position));
        let (low, high) = places.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).unwrap_or_default();
        world.bounds = [low.add_scalar(-MARGIN), high.add_scalar(MARGIN)].iter().flatten().copied().collect();
    }
    World::new(map, landmarks, &world)
}
