//! Turns a recording into what the executor takes, as the planner node would.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use super::Report;
use super::bag::{Bag, RawMessage, Topic};
use super::cdr::Cdr;
use super::messages::{self, Stamped, TRANSFORMS};
use super::topics::{Input, Topics};
use crate::frames::{
    Transforms, VelocitySource, bare, covariance_of, mounted_observations, mounted_odometry, mounted_scan, pose_of,
};
use crate::sensor::{ANY_HEADING, NO_HEADING};
use crate::{Belief, Config, Error, Executor, Grid, Landmark, Measurement, Planner, Pose, Settings, World};

/// Messages are put in the order of their stamps within this many seconds, and at most this many wait for that.
const REORDERING: (f64, usize) = (2.0, 10_000);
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
    inputs: Vec<(Topic, Input)>,
    start: Option<Pose>,
    /// What the user should know of the files.
    pub warnings: Vec<String>,
}

/// What happened at one time.
#[derive(Clone)]
pub(super) enum BagEvent {
    Measured(Measurement),
    FirstPose(Belief),
    Truth(Pose),
}

impl BagEvent {
    /// Tells an executor. An error says why it passed a measurement over.
    pub(super) fn tell(&self, executor: &mut Executor, time: f64) -> Result<(), Error> {
        executor.tick(time);
        match self {
            Self::Measured(measurement) => executor.measure(time, measurement.clone()),
            Self::FirstPose(belief) => executor.initialise(time, belief),
            Self::Truth(_) => Ok(()),
        }
    }
}

impl Recording {
    /// Reads the recording through once, for its topics, its map and its landmarks.
    pub fn open(path: &Path, options: Options, report: Report) -> Result<Self, Error> {
        let (bag, mut counts) = (Bag::open(path)?, BTreeMap::<Topic, u64>::new());
        let mut latest = BTreeMap::new();
        let warnings = bag.read(report, &mut |entry| {
            match counts.get_mut(entry.topic) {
                Some(count) => *count += 1,
                None => drop(counts.insert(entry.topic.clone(), 1)),
            }
            if [messages::MAP, messages::LANDMARKS].contains(&&*entry.topic.kind) {
                latest.insert(entry.topic.clone(), entry.bytes().unwrap_or_default());
            }
        })?;
        let refuse =
            |problem: String| Error::file(path, warnings.iter().fold(problem, |all, more| format!("{all}\n{more}")));
        let topics = Topics { counts: &counts, remaps: &options.remaps, truth: options.truth.as_deref() };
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
        let inputs = needed.into_iter().filter(|need| need.1).map(|(input, _)| Ok((topics.find(input)?, input)));
        let inputs = inputs.collect::<Result<_, String>>().map_err(refuse)?;

        let recorded = |input| Cdr::new(latest.get(&topics.find(input).ok()?)?);
        let in_map = |frame: &str| ["", &config.node.map_frame].contains(&bare(frame));
        let map = options
            .map
            .or_else(|| Some(messages::map(&mut recorded(Input::Map)?).filter(|it| in_map(&it.frame))?.content));
        let landmarks = options.landmarks.or_else(|| {
            Some(messages::landmarks(&mut recorded(Input::Landmarks)?).filter(|it| in_map(&it.frame))?.content)
        });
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

    /// Shows `hear` all that happened, in the order of the stamps. Returns a warning for each topic with messages that
    /// could not be used.
    ///
    /// Unless the user or the recording gives a first pose, the first true pose is taken as that.
    pub(super) fn play(
        &self,
        report: Report,
        hear: &mut dyn FnMut(f64, &BagEvent) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let (mut tree, mut waiting) = (Transforms::default(), VecDeque::<(f64, usize, Vec<u8>)>::new());
        let (mut start, mut starts_at_truth) = (self.start, self.start.is_none() && !self.has(Input::FirstPose));
        let (mut dropped, mut last) = (BTreeMap::<usize, (u64, String)>::new(), f64::NEG_INFINITY);
        let mut source = VelocitySource::default();
        let mut pass_on = |tree: &Transforms, (time, input, bytes): (f64, usize, Vec<u8>)| {
            let outcome = self.interpret(tree, &mut source, time, input, &bytes).and_then(|event| {
                if (last - REORDERING.0 * 5.0..last).contains(&time) {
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
                dropped.entry(input).or_insert_with(|| (0, error.to_string())).0 += 1;
            }
        };
        self.bag.read(report, &mut |entry| {
            if entry.topic.kind == TRANSFORMS {
                return note_transforms(&mut tree, &entry);
            }
            for input in (0..self.inputs.len()).filter(|&input| self.inputs[input].0 == *entry.topic) {
                let bytes = entry.bytes().unwrap_or_default();
                let stamp = Cdr::new(&bytes).and_then(|mut cdr| cdr.stamp()).filter(|&stamp| stamp != 0.0);
                let time = stamp.or(waiting.back().map(|newest| newest.0)).unwrap_or(entry.time);
                waiting.insert(waiting.partition_point(|other| other.0 <= time), (time, input, bytes));
                while waiting.front().is_some_and(|oldest| oldest.0 < time - REORDERING.0)
                    || waiting.len() > REORDERING.1
                {
                    waiting.pop_front().into_iter().for_each(|oldest| pass_on(&tree, oldest));
                }
            }
        })?;
        waiting.into_iter().for_each(|rest| pass_on(&tree, rest));
        let warning = |(input, (count, cause)): (usize, _)| {
            format!("{count} messages on {} were not used in full; the first: {cause}", self.inputs[input].0.name)
        };
        Ok(dropped.into_iter().map(warning).collect())
    }

    fn interpret(
        &self,
        tree: &Transforms,
        source: &mut VelocitySource,
        time: f64,
        input: usize,
        bytes: &[u8],
    ) -> Result<BagEvent, Error> {
        let ((topic, input), node) = (&self.inputs[input], &self.config.node);
        let malformed = || Error::invalid(format!("it is no valid {}", topic.kind));
        let cdr = &mut Cdr::new(bytes).ok_or_else(malformed)?;
        let frame_in = |target: &str, source: &str| {
            let source = if source.is_empty() { target } else { source };
            tree.lookup(target, source, time, node.transform_tolerance)
                .map_err(|failure| Error::invalid(failure.message))
        };
        // A recording without TF has only the settings to say where a sensor is.
        let mount = |source: &str, configured: Pose| match frame_in(&node.base_frame, source) {
            Err(_) if !tree.knows(source) => {
                Ok(nalgebra::Isometry3::new(configured.position(), [0.0, 0.0, configured.yaw].into()))
            }
            found => found,
        };
        let sensors = &self.config.settings.sensors;
        Ok(BagEvent::Measured(match input {
            Input::Odometry => {
                let odometry = messages::odometry(cdr).ok_or_else(malformed)?.content;
                let frame = mount(&odometry.child, Pose::default())?;
                let stated = mounted_odometry(&odometry.linear, &odometry.angular, &odometry.covariance, &frame)?;
                source.checked(time, &pose_of(&(odometry.pose * frame.inverse())), stated, &self.config.settings.robot)
            }
            Input::Scan => {
                let Stamped { frame, content, .. } = messages::scan(cdr).ok_or_else(malformed)?;
                mounted_scan(content, &mount(&frame, sensors.lidar.mount())?)?
            }
            Input::Observations => {
                let Stamped { frame, content, .. } = messages::observations(cdr).ok_or_else(malformed)?;
                mounted_observations(content, &mount(&frame, sensors.observer_mount().unwrap_or_default())?)
            }
            _ => {
                let Stamped { frame, content, .. } = messages::placed(cdr, &topic.kind).ok_or_else(malformed)?;
                // Motion capture names its own frame, which TF seldom has.
                let is_own = *input == Input::Truth && !tree.knows(&frame);
                let frame = frame_in(&node.map_frame, if is_own { "" } else { &frame })?;
                let mut belief =
                    Belief::new(pose_of(&(frame * content.pose)), covariance_of(&content.covariance, &frame)?);
                if !content.has_heading {
                    belief.covariance[(3, 3)] = if *input == Input::Fix { NO_HEADING } else { ANY_HEADING };
                }
                match input {
                    Input::Truth => return Ok(BagEvent::Truth(belief.pose)),
                    Input::FirstPose => return Ok(BagEvent::FirstPose(belief)),
                    _ => Measurement::Pose(belief),
                }
            }
        }))
    }
}

fn note_transforms(tree: &mut Transforms, entry: &RawMessage) {
    let links = entry.bytes().and_then(|bytes| messages::transforms(&mut Cdr::new(&bytes)?));
    for Stamped { time, frame, content: (child, pose) } in links.unwrap_or_default() {
        // A message that needs a transform that was refused says so itself.
        let _ = tree.insert([&frame, &child], time, pose, entry.topic.name.ends_with("tf_static"));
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
