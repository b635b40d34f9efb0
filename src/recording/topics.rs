//! Which of a recording's topics stands for which input of the planner.

use std::collections::BTreeMap;

use super::messages::{BELIEF, LANDMARKS, MAP, OBSERVATIONS, ODOMETRY, POSE, SCAN, TRANSFORM, TRANSFORMS};
use super::raw::Topic;
use super::tf::{FrameParents, MovingLink};
use crate::files::NodeSettings;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    Odometry,
    Scan,
    Observations,
    Fix,
    FirstPose,
    Map,
    Landmarks,
    Truth,
}

/// The node's name for each input, and its type.
const INPUTS: [(Input, &str, &str); 7] = [
    (Input::Odometry, "odom", ODOMETRY),
    (Input::Scan, "scan", SCAN),
    (Input::Observations, "observations", OBSERVATIONS),
    (Input::Fix, "pose", BELIEF),
    (Input::FirstPose, "initialpose", BELIEF),
    (Input::Map, "map", MAP),
    (Input::Landmarks, "landmarks", LANDMARKS),
];

/// Where an input comes from.
pub(super) enum Feed {
    Messages(Topic),
    Tf(MovingLink),
}

impl Feed {
    pub(super) fn topic(&self) -> &Topic {
        match self {
            Self::Messages(topic) | Self::Tf(MovingLink { topic, .. }) => topic,
        }
    }
}

/// The topics of a recording, with their counts of messages, and what the user has said about them.
pub(super) struct Topics<'a> {
    pub(super) counts: &'a BTreeMap<Topic, u64>,
    pub(super) frames: &'a FrameParents,
    pub(super) remaps: &'a [(String, String)],
    pub(super) truth: Option<&'a str>,
}

fn is_named(topic: &Topic, name: &str) -> bool {
    topic.name.trim_start_matches('/') == name.trim_start_matches('/')
}

impl Topics<'_> {
    /// Refuses a remapping of an input that does not exist.
    pub(super) fn check(&self) -> Result<(), String> {
        let names = INPUTS.map(|input| input.1);
        match self.remaps.iter().find(|(name, _)| !names.contains(&name.as_str())) {
            Some((name, _)) => Err(format!("`{name}` cannot be remapped; the inputs are {}", names.join(", "))),
            None => Ok(()),
        }
    }

    /// TF where the user asks for that, else the input's topic. Odometry that has no topic is on TF too.
    pub(super) fn feed(&self, input: Input, node: &NodeSettings) -> Result<Feed, String> {
        let fixed = if input == Input::Odometry { &node.odom_frame } else { &node.map_frame };
        let on_tf = || self.frames.link(fixed, &node.odom_frame, &node.base_frame).map(Feed::Tf);
        let named = match input {
            Input::Truth => self.truth,
            Input::Odometry => self.remapped("odom"),
            Input::Fix => self.remapped("pose").or(node.pose_from_tf.then_some("tf")),
            _ => None,
        };
        match (named, self.find(input)) {
            (Some(name), _) if name.rsplit('/').next() == Some("tf") => on_tf(),
            (None, Err(no_topic)) if input == Input::Odometry && !self.has_kind(ODOMETRY) => on_tf().map_err(
                |no_link| if self.has_kind(TRANSFORMS) { format!("{no_link}, and {no_topic}") } else { no_topic },
            ),
            (_, topic) => topic.map(Feed::Messages),
        }
    }

    fn has_kind(&self, kind: &str) -> bool {
        self.counts.keys().any(|topic| topic.kind == kind && !self.truth.is_some_and(|truth| is_named(topic, truth)))
    }

    fn remapped(&self, name: &str) -> Option<&str> {
        self.remaps.iter().rfind(|remap| remap.0 == name).map(|remap| remap.1.as_str())
    }

    /// The topic that the user names, else the one with the node's name in any namespace, else the only sensor topic
    /// of that type.
    pub(super) fn find(&self, input: Input) -> Result<Topic, String> {
        let Some((_, name, kind)) = INPUTS.into_iter().find(|entry| entry.0 == input) else {
            let (name, holds_pose) = (self.truth.unwrap_or_default(), |topic: &Topic| {
                [POSE, BELIEF, ODOMETRY, TRANSFORM].contains(&&*topic.kind)
            });
            let found = self.counts.keys().find(|topic| is_named(topic, name) && holds_pose(topic));
            return found.cloned().ok_or_else(|| format!("has no topic `{name}` of stamped poses; {}", self.listing()));
        };
        let remapped = self.remapped(name);
        let only = |fits: &dyn Fn(&Topic) -> bool| {
            let mut fitting = self.counts.keys().filter(|topic| topic.kind == kind && fits(topic));
            fitting.next().filter(|_| fitting.next().is_none()).cloned()
        };
        let is_truth = |topic: &Topic| self.truth.is_some_and(|truth| is_named(topic, truth));
        let is_sensor = [ODOMETRY, SCAN, OBSERVATIONS].contains(&kind);
        let guess = || {
            only(&|topic| topic.name.ends_with(&format!("/{name}")) && !is_truth(topic))
                .or_else(|| only(&|topic| is_sensor && !is_truth(topic)))
        };
        let wanted = remapped.unwrap_or(name);
        only(&|topic| is_named(topic, wanted)).or_else(|| guess().filter(|_| remapped.is_none())).ok_or_else(|| {
            format!(
                "has no topic `{wanted}` of the type {kind}; name one with --remap {name}:=TOPIC; {}",
                self.listing()
            )
        })
    }

    fn listing(&self) -> String {
        let line = |(topic, count): (&Topic, &u64)| format!("\n  {} ({}, {count} messages)", topic.name, topic.kind);
        if self.counts.is_empty() {
            return "it holds no messages".into();
        }
        format!("its topics are:{}", self.counts.iter().map(line).collect::<String>())
    }
}
