//! The control loop, and the one place that publishes `cmd_vel`.

use r2r::geometry_msgs::msg::{self as geometry, PoseWithCovarianceStamped, TwistStamped};
use r2r::rosgraph_msgs::msg::Clock;
use r2r::{Publisher, QosProfile};

use super::PlannerNode;
use super::mission::{Mission, Planning};
use crate::files::NodeSettings;
use crate::ros::convert::{belief_message, header, seconds, twist_message};
use crate::ros::node::{Node, Started, sensor};
use crate::ros::parameters::Configured;
use crate::{Belief, Executor, Failure, Goal, Planner, Progress, Twist};

/// After a larger step back of the clock, the transforms from before it no longer hold, s.
const CLOCK_JUMP: f64 = 1.0;

enum Commands {
    Plain(Publisher<geometry::Twist>),
    Stamped(Publisher<TwistStamped>),
}

pub(super) struct Driver {
    /// There is one from the first snapshot on.
    pub(super) executor: Option<Executor>,
    pub(super) mission: Option<Mission>,
    pub(super) last_goal: Option<Goal>,
    pub(super) last_failure: Option<Failure>,
    pub(super) planning: Planning,
    last_control: f64,
    next_control: f64,
    last_command: Twist,
    commands: Commands,
    beliefs: Publisher<PoseWithCovarianceStamped>,
}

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

    fn command(&mut self, command: Twist, now: f64, settings: &NodeSettings) {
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

impl PlannerNode {
    pub(super) fn belief(&self) -> Option<Belief> {
        self.driver.executor.as_ref()?.belief()
    }

    /// How far along the plan to the present goal the robot is.
    pub(super) fn progress(&self) -> Option<Progress> {
        self.driver.mission.as_ref()?.plan.as_ref()?;
        self.driver.executor.as_ref()?.progress()
    }

    /// Gives the executor a new snapshot. It keeps its belief, even where the robot's model has changed.
    pub(super) fn hand_to_executor(&mut self, planner: &Planner) {
        let (known, now) = (self.belief().or(self.fixes.early_pose.take()), self.now());
        let executor = self.driver.executor.get_or_insert_with(|| planner.executor());
        executor.set_planner(planner);
        self.fixes.early_variances.take().into_iter().for_each(|variances| executor.expect_fixes(variances));
        if let Some((time, odometry)) = self.inputs.early_odometry.take().filter(|_| !planner.settings().mapless) {
            self.drops.accept("odom", executor.measure(time, odometry));
        }
        if let Some(belief) = known.filter(|_| executor.belief().is_none()) {
            self.drops.accept("initialpose", executor.initialise(now, &belief));
        }
    }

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
