//! The planner node.
//!
//! [`PlannerNode`] is a set of parts, each a type with one job and its own state. [`handlers`] and `nav2` pass them
//! what arrives. Two sequences span several parts: [`planning`] takes a request to its plan, and [`mission`] takes a
//! goal to its end.

mod base;
mod builder;
mod cache;
mod clients;
mod clock;
mod clouds;
mod context;
mod control_timer;
mod controls;
mod display;
mod executor_host;
mod fixes;
mod frames;
mod goal;
mod goal_tracker;
mod handlers;
mod layers;
mod maps;
mod matching;
mod mission;
#[cfg(feature = "nav2")]
mod nav2;
mod obstacle_display;
mod odometry;
mod placement;
mod planning;
mod queries;
mod reporter;
mod request;
mod requests;
mod roadmaps;
mod state;
mod status;
mod tags;

use std::time::Duration;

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
        handlers::services::serve(node)?;
        handlers::tf::subscribe(node)?;
        let placers = handlers::maps::subscribe(node)?;
        let maps = maps::Maps::read(node, &config.node)?;
        handlers::sensors::subscribe(node, &config.settings)?;
        handlers::operator::serve(node)?;
        handlers::control::subscribe(node, &config.node)?;
        let mut planner = Self {
            placers,
            roadmaps: roadmaps::Roadmaps::new(maps, handlers::snapshots::start_builder(node, &config.node)?),
            queries: queries::Queries::new(node.mailbox.clone())?,
            odometry: odometry::OdometryInput::default(),
            fixes: fixes::Fixes::default(),
            matching: matching::ScanMatching::new(&node.mailbox, handlers::sensors::on_match_event)?,
            clouds: clouds::CloudReader::new(&node.mailbox, handlers::sensors::on_cloud_read)?,
            host: executor_host::ExecutorHost::default(),
            goals: goal_tracker::GoalTracker::default(),
            timer: control_timer::ControlTimer::default(),
            context: context::Context::new(node, config.clone())?,
            obstacle_display: obstacle_display::ObstacleDisplay::new(node)?,
            base: base::Base::new(node, &config.node)?,
            display: display::Display::new(node)?,
            reporter: reporter::Reporter::new(node)?,
            clients: clients::Clients {
                navigate: handlers::services::navigate(node)?,
                #[cfg(feature = "nav2")]
                nav2: nav2::serve(node, &config.node)?,
            },
        };
        #[cfg(feature = "nav2")]
        nav2::share_map_file(&mut planner);
        planner.order_roadmap();
        Ok(planner)
    }
}

impl Periodic for PlannerNode {
    fn period(&self) -> Duration {
        Duration::from_secs_f64(self.context.config.settings.execution.rate.recip())
    }

    fn tick(&mut self) {
        // In simulated time `/clock` drives the controller.
        if !self.context.config.node.use_sim_time {
            handlers::control::run_period(self);
        }
        if self.reporter.take_due() {
            self.reporter.publish(self.status_view().periodic_report());
            #[cfg(feature = "nav2")]
            self.clients.nav2.publish_amcl_pose(self.context.map_header(), self.host.belief());
        }
    }

    fn after_panic(&mut self) {
        self.end_mission(Some(Failure::new(FailureKind::Unknown, "a bug stopped the robot: see the node's output")));
    }

    fn shut_down(&mut self) {
        self.base.brake(self.now());
        self.end_mission(Some(Failure::new(FailureKind::Preempted, "the planner is shutting down")));
    }
}

impl Configured for PlannerNode {
    fn config(&self) -> &Config {
        &self.context.config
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
        let needs_roadmap = config.settings != self.context.config.settings;
        if needs_roadmap && self.goals.active().is_some() {
            return Err(Error::invalid("the settings cannot change while there is a goal: call `stop` first"));
        }
        self.context.configure(config);
        if needs_roadmap {
            self.order_roadmap();
        }
        Ok(())
    }
}
