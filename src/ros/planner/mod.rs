//! The planner node.

mod builder;
mod cache;
mod clock;
mod clouds;
mod controls;
mod display;
mod driver;
mod driving;
mod fixes;
mod frames;
mod goal;
mod inputs;
mod layers;
mod maps;
mod mission;
#[cfg(feature = "nav2")]
mod nav2;
mod odometry;
mod owners;
mod queries;
mod request;
mod requests;
mod scans;
mod services;
mod snapshots;
mod state;
mod status;
mod tf;

use std::time::Duration;

use super::log::Drops;
use super::node::{Node, Periodic, Started};
use super::parameters::{self, Configured};
use crate::{Config, Error, Failure, FailureKind};
pub(super) use state::PlannerNode;

impl PlannerNode {
    pub(super) fn new(node: &mut Node<Self>) -> Started<Self> {
        let config = parameters::read(&node.ros)?;
        if config.node.replace_nav2 && !cfg!(feature = "nav2") {
            return Err(Error::setting("replace_nav2", "needs nav2_msgs: install it, and build csbrm again").into());
        }
        parameters::serve(node)?;
        services::serve(node)?;
        tf::listen_to_tf(node)?;
        let mut planner = Self {
            log: node.log.clone(),
            drops: Drops::new(node.log.clone()),
            mailbox: node.mailbox.clone(),
            replies: node.replies.clone(),
            simulated_time: None,
            frames: state::Frames::new(node)?,
            maps: state::Maps::new(node, &config.node)?,
            inputs: state::Inputs::new(node)?,
            odometry: state::OdometryInput::new(node)?,
            fixes: state::Fixes::new(node)?,
            scans: state::Scans::new(node, &config.settings)?,
            clouds: state::Clouds::new(node, &config.settings)?,
            controls: state::Controls::new(node)?,
            queries: state::Queries::new(snapshots::start_builder(node, &config.node)?)?,
            driver: driver::Driver::new(node, &config.node)?,
            display: display::Display::new(node)?,
            reporter: state::Reporter::new(node)?,
            navigate: services::navigate(node)?,
            #[cfg(feature = "nav2")]
            nav2: nav2::Nav2Servers::new(node, &config.node)?,
            config,
        };
        #[cfg(feature = "nav2")]
        planner.share_map_file();
        planner.order_roadmap();
        Ok(planner)
    }
}

impl Periodic for PlannerNode {
    fn period(&self) -> Duration {
        Duration::from_secs_f64(self.config.settings.execution.rate.recip())
    }

    fn tick(&mut self) {
        // In simulated time `/clock` drives the controller.
        if !self.config.node.use_sim_time {
            self.control();
        }
        self.report_if_due();
    }

    fn after_panic(&mut self) {
        self.end_mission(Some(Failure::new(FailureKind::Unknown, "a bug stopped the robot: see the node's output")));
    }

    fn shut_down(&mut self) {
        self.driver.brake(self.now(), &self.config.node);
        self.end_mission(Some(Failure::new(FailureKind::Preempted, "the planner is shutting down")));
    }
}

impl Configured for PlannerNode {
    fn config(&self) -> &Config {
        &self.config
    }

    fn now(&self) -> f64 {
        self.now()
    }

    fn is_fixed(key: &str) -> bool {
        // The planner's own settings all have a section, but for the seed. The simulator's mean nothing here.
        let is_live = key.contains('.')
            || ["seed", "publish_tf", "service_path_spacing", "transform_tolerance", "fuse_disabled_sensors"]
                .contains(&key);
        let decides_subscriptions = key.ends_with(".topics") || key == "sensors.depth.enabled";
        !is_live || key.starts_with("simulation.") || decides_subscriptions
    }

    fn reconfigure(&mut self, config: Config) -> Result<(), Error> {
        let needs_roadmap = config.settings != self.config.settings;
        if needs_roadmap && self.driver.mission.is_some() {
            return Err(Error::invalid("the settings cannot change while there is a goal: call `stop` first"));
        }
        self.config = config;
        if needs_roadmap {
            self.order_roadmap();
        }
        Ok(())
    }
}
