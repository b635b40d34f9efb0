//! The one place that publishes `cmd_vel`.

use r2r::geometry_msgs::msg::{self as geometry, TwistStamped};
use r2r::{Publisher, QosProfile};

use crate::Twist;
use crate::files::NodeSettings;
use crate::ros::convert::{header, twist_message};
use crate::ros::node::{Node, Started};

enum CommandTopic {
    Plain(Publisher<geometry::Twist>),
    Stamped { publisher: Publisher<TwistStamped>, frame: String },
}

/// The robot's base, as the receiver of commands.
pub(super) struct Base {
    topic: CommandTopic,
    last_command: Twist,
}

impl Base {
    pub(super) fn new<S>(node: &mut Node<S>, settings: &NodeSettings) -> Started<Self> {
        let topic = if settings.enable_stamped_cmd_vel {
            let publisher = node.ros.create_publisher("cmd_vel", QosProfile::default())?;
            CommandTopic::Stamped { publisher, frame: settings.base_frame.clone() }
        } else {
            CommandTopic::Plain(node.ros.create_publisher("cmd_vel", QosProfile::default())?)
        };
        Ok(Self { topic, last_command: Twist::default() })
    }

    pub(super) fn command(&mut self, command: Twist, now: f64) {
        self.last_command = command;
        let twist = twist_message(&command);
        // A robot that hears no command has its own timeout, and there is nothing more to do for it here.
        let _ = match &self.topic {
            CommandTopic::Plain(publisher) => publisher.publish(&twist),
            CommandTopic::Stamped { publisher, frame } => {
                publisher.publish(&TwistStamped { header: header(now, frame), twist })
            }
        };
    }

    /// Commands zero without waiting for the next tick, and without relying on the executor.
    pub(super) fn brake(&mut self, now: f64) {
        if self.last_command != Twist::default() {
            self.command(Twist::default(), now);
        }
    }
}
