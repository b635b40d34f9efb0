//! The control loop.

use r2r::QosProfile;
use r2r::rosgraph_msgs::msg::Clock;

use super::driver::{Commands, Driver, Planning};
use super::state::PlannerNode;
use crate::Twist;
use crate::files::NodeSettings;
use crate::ros::convert::{belief_message, seconds};
use crate::ros::node::{Node, Started, sensor};

/// After a larger step back of the clock, the transforms from before it no longer hold, s.
const CLOCK_JUMP: f64 = 1.0;

impl Driver {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        if settings.use_sim_time {
            node.subscribe("/clock", sensor().keep_last(1), PlannerNode::on_clock)?;
        }
        let commands = if settings.enable_stamped_cmd_vel {
            Commands::Stamped(node.ros.create_publisher("cmd_vel", QosProfile::default())?)
        } else {
            Commands::Plain(node.ros.create_publisher("cmd_vel", QosProfile::default())?)
        };
        Ok(Self {
            executor: None,
            mission: None,
            last_goal: None,
            last_failure: None,
            planning: Planning::default(),
            last_control: 0.0,
            next_control: 0.0,
            last_command: Twist::default(),
            commands,
            beliefs: node.ros.create_publisher("belief", QosProfile::default())?,
        })
    }
}

impl PlannerNode {
    fn on_clock(&mut self, message: Clock) {
        let now = seconds(&message.clock);
        self.simulated_time = Some(now);
        if now < self.driver.last_control || now >= self.driver.next_control {
            let period = self.config.settings.execution.rate.recip();
            self.driver.next_control = (self.driver.next_control + period).clamp(now + period / 2.0, now + period);
            self.control();
        }
    }

    /// One step of the control loop.
    pub(super) fn control(&mut self) {
        let now = self.now();
        if now + CLOCK_JUMP < std::mem::replace(&mut self.driver.last_control, now) {
            self.frames.tree.forget_history();
        }
        self.take_pose_from_tf();
        self.keep_matching_in_step();
        let Some(executor) = &mut self.driver.executor else { return };
        let tick = executor.tick(now);
        if let Some(command) = tick.command {
            self.driver.command(command, now, &self.config.node);
        }
        if let Some(belief) = self.belief() {
            let _ = self.driver.beliefs.publish(&belief_message(self.map_header(), Some(&belief)));
        }
        self.report_hindrance();
        self.advance_mission(tick.event);
    }
}
