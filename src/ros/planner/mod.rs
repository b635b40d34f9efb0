//! The planner node.

mod builder;
mod cache;
mod display;
mod driving;
mod fixes;
mod frames;
mod inputs;
mod maps;
mod mission;
#[cfg(feature = "nav2")]
mod nav2;
mod odometry;
mod queries;
mod requests;
mod scans;
mod services;
mod status;

use std::time::Duration;

use r2r::csbrm::action::Navigate;

use super::action::ActionServer;
use super::convert::wall_time;
use super::log::{Drops, Log};
use super::node::{Mailbox, Node, Periodic, Started};
use super::parameters::{self, Configured};
use super::replies::Replies;
use crate::{Config, Error, Failure, FailureKind};

/// All that the planner's main thread holds. Each file beside this one has the methods for one part of it.
pub(super) struct PlannerNode {
    config: Config,
    log: Log,
    drops: Drops,
    mailbox: Mailbox<Self>,
    replies: Replies,
    /// The last time on `/clock`.
    simulated_time: Option<f64>,
    frames: frames::Frames,
    maps: maps::Maps,
    inputs: inputs::Inputs,
    odometry: odometry::Odometry,
    fixes: fixes::Fixes,
    scans: scans::Scans,
    queries: queries::Queries,
    driver: driving::Driver,
    display: display::Display,
    reporter: status::Reporter,
    navigate: ActionServer<Navigate::Action>,
    #[cfg(feature = "nav2")]
    nav2: nav2::Servers,
}

impl PlannerNode {
    pub(super) fn new(node: &mut Node<Self>) -> Started<Self> {
        let config = parameters::read(&node.ros)?;
        parameters::serve(node)?;
        services::serve(node)?;
        let mut planner = Self {
            log: node.log.clone(),
            drops: Drops::new(node.log.clone()),
            mailbox: node.mailbox.clone(),
            replies: node.replies.clone(),
            simulated_time: None,
            frames: frames::Frames::new(node)?,
            maps: maps::Maps::new(node, &config.node)?,
            inputs: inputs::Inputs::new(node)?,
            odometry: odometry::Odometry::new(node)?,
            fixes: fixes::Fixes::new(node)?,
            scans: scans::Scans::new(node)?,
            queries: queries::Queries::new(node, &config.node)?,
            driver: driving::Driver::new(node, &config.node)?,
            display: display::Display::new(node)?,
            reporter: status::Reporter::new(node)?,
            navigate: services::navigate(node)?,
            #[cfg(feature = "nav2")]
            nav2: nav2::Servers::new(node, &config.node)?,
            config,
        };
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
        if self.config.node.use_sim_time { self.simulated_time.unwrap_or(0.0) } else { wall_time() }
    }

    fn is_fixed(key: &str) -> bool {
        // The planner's own settings all have a section, but for the seed. The simulator's mean nothing here.
        let is_live = key.contains('.')
            || ["seed", "publish_tf", "service_path_spacing", "transform_tolerance", "fuse_disabled_sensors"]
                .contains(&key);
        !is_live || key.starts_with("simulation.")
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
