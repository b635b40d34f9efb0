//! What every part of the node needs: the configuration, the time, the frames and the log.

use std::error::Error as AnyError;

use nalgebra::Isometry3;
use r2r::std_msgs::msg::Header;

use super::clock::Clock;
use super::frames::Frames;
use crate::ros::convert::header;
use crate::ros::log::{Drops, Log};
use crate::ros::node::{Node, Started};
use crate::ros::replies::Replies;
use crate::{Config, Failure};

/// A message was used, or why it was dropped.
pub(super) type Used<T = ()> = Result<T, Box<dyn AnyError>>;

pub(super) struct Context {
    /// Change it through [`Self::configure`].
    pub(super) config: Config,
    pub(super) clock: Clock,
    pub(super) frames: Frames,
    pub(super) log: Log,
    pub(super) drops: Drops,
    pub(super) replies: Replies,
}

impl Context {
    pub(super) fn new<S>(node: &mut Node<S>, config: Config) -> Started<Self> {
        Ok(Self {
            clock: Clock::new(config.node.use_sim_time),
            frames: Frames::new(node, &config.node)?,
            log: node.log.clone(),
            drops: Drops::new(node.log.clone()),
            replies: node.replies.clone(),
            config,
        })
    }

    /// The frames' names and `use_sim_time` are read only at the start, so they must be as before.
    pub(super) fn configure(&mut self, config: Config) {
        self.frames.tolerance = config.node.transform_tolerance;
        self.config = config;
    }

    pub(super) fn now(&self) -> f64 {
        self.clock.now()
    }

    pub(super) fn map_header(&self) -> Header {
        header(self.now(), &self.config.node.map_frame)
    }

    /// The pose of a message's frame in the map, at the message's time.
    pub(super) fn in_map(&self, header: &Header) -> Result<Isometry3<f64>, Failure> {
        self.frames.in_map(&header.frame_id, self.clock.time_of(header))
    }
}
