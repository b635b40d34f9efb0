//! The executor and its goal, and the one place that publishes `cmd_vel`.

use r2r::Publisher;
use r2r::geometry_msgs::msg::{self as geometry, PoseWithCovarianceStamped, TwistStamped};

use super::goal::ActiveGoal;
use crate::files::NodeSettings;
use crate::ros::convert::{header, twist_message};
use crate::world::Cancel;
use crate::{Executor, Failure, Goal, Twist};

pub(super) enum Commands {
    Plain(Publisher<geometry::Twist>),
    Stamped(Publisher<TwistStamped>),
}

pub(super) struct Driver {
    /// There is one from the first snapshot on.
    pub(super) executor: Option<Executor>,
    pub(super) mission: Option<ActiveGoal>,
    pub(super) last_goal: Option<Goal>,
    pub(super) last_failure: Option<Failure>,
    pub(super) planning: Planning,
    pub(super) last_control: f64,
    pub(super) next_control: f64,
    pub(super) last_command: Twist,
    pub(super) commands: Commands,
    pub(super) beliefs: Publisher<PoseWithCovarianceStamped>,
}

/// The queries for driving, which are numbered from 1.
#[derive(Default)]
pub(super) struct Planning {
    pub(super) sent: u64,
    pub(super) running: usize,
    /// The answers up to this one must not be driven: a later one has been, or the robot was stopped since.
    pub(super) outdated: u64,
    /// Whether the goal waits for a free thread.
    pub(super) is_queued: bool,
    /// Stops those that are running.
    pub(super) cancel: Cancel,
}

impl Driver {
    pub(super) fn command(&mut self, command: Twist, now: f64, settings: &NodeSettings) {
        self.last_command = command;
        let twist = twist_message(&command);
        // A robot that hears no command has its own timeout, and there is nothing more to do for it here.
        let _ = match &self.commands {
            Commands::Plain(topic) => topic.publish(&twist),
            Commands::Stamped(topic) => {
                topic.publish(&TwistStamped { header: header(now, &settings.base_frame), twist })
            }
        };
    }

    /// Commands zero without waiting for the next tick, and without relying on the executor.
    pub(super) fn brake(&mut self, now: f64, settings: &NodeSettings) {
        if self.last_command != Twist::default() {
            self.command(Twist::default(), now, settings);
        }
    }
}
