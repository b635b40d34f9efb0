//! What a recording's TF holds: the robot's odometry and its pose, where no topic has them.

use std::collections::BTreeMap;

use super::messages::{self, NamedPose, Stamped};
use super::raw::{RawMessage, Topic};
use crate::frames::bare;

/// The transforms in a TF message. One that is damaged has none.
pub(super) fn transforms_in(message: &RawMessage) -> Vec<Stamped<NamedPose>> {
    message.bytes().and_then(|bytes| messages::transforms(&bytes)).unwrap_or_default()
}

pub(super) fn is_static(topic: &Topic) -> bool {
    topic.name.ends_with("tf_static")
}

/// The transforms of one frame. Their stamps are the times at which an input is taken from TF.
#[derive(Clone)]
pub(super) struct MovingLink {
    pub(super) topic: Topic,
    pub(super) child: String,
}

/// Each frame's parent, and the topic that says so.
#[derive(Default)]
pub(super) struct FrameParents(BTreeMap<String, (String, Topic)>);

impl FrameParents {
    pub(super) fn note(&mut self, message: &RawMessage) {
        for Stamped { frame, content: (child, _), .. } in transforms_in(message) {
            if !self.0.contains_key(bare(&child)) {
                self.0.insert(bare(&child).into(), (bare(&frame).into(), message.topic.clone()));
            }
        }
    }

    /// The link that moves `base` within `fixed`: the one below the odometry frame, or else the highest that moves.
    /// An error says what TF has instead.
    pub(super) fn link(&self, fixed: &str, odom: &str, base: &str) -> Result<MovingLink, String> {
        let (mut frame, mut moving, mut has_odometry) = (base, None, false);
        // The bound ends a loop of frames.
        for _ in 0..self.0.len() {
            let Some((parent, topic)) = self.0.get(frame).filter(|_| frame != fixed) else { break };
            if !is_static(topic) && !has_odometry {
                moving = Some(MovingLink { topic: topic.clone(), child: frame.into() });
                has_odometry = parent == odom;
            }
            frame = parent;
        }
        moving.filter(|_| frame == fixed).ok_or_else(|| {
            let links = self.0.iter().filter(|(_, (_, topic))| !is_static(topic));
            let links = Vec::from_iter(links.map(|(child, (parent, _))| format!("{parent} → {child}")));
            let others = if links.is_empty() { String::new() } else { format!(" (it has {})", links.join(", ")) };
            format!("has no {fixed} → {base} on TF{others}")
        })
    }
}
