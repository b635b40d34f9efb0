//! The parts that the planner node's main thread holds. Each keeps its own state, and none knows the node.

use super::base::Base;
use super::clients::Clients;
use super::clouds::CloudReader;
use super::context::Context;
use super::control_timer::ControlTimer;
use super::display::Display;
use super::executor_host::ExecutorHost;
use super::fixes::Fixes;
use super::goal_tracker::GoalTracker;
use super::matching::ScanMatching;
use super::obstacle_display::ObstacleDisplay;
use super::odometry::OdometryInput;
use super::placement::Placers;
use super::queries::Queries;
use super::reporter::Reporter;
use super::requests::RequestReader;
use super::roadmaps::Roadmaps;
use super::status::StatusView;

pub(in crate::ros) struct PlannerNode {
    pub(super) context: Context,

    // From maps to plans.
    pub(super) placers: Placers,
    pub(super) roadmaps: Roadmaps,
    pub(super) queries: Queries<Self>,

    // From sensors to the executor.
    pub(super) odometry: OdometryInput,
    pub(super) fixes: Fixes,
    pub(super) matching: ScanMatching,
    pub(super) clouds: CloudReader,
    pub(super) host: ExecutorHost,

    // From a goal to commands.
    pub(super) goals: GoalTracker,
    pub(super) timer: ControlTimer,
    pub(super) base: Base,

    // What others are told.
    pub(super) clients: Clients,
    pub(super) reporter: Reporter,
    pub(super) display: Display,
    pub(super) obstacle_display: ObstacleDisplay,
}

impl PlannerNode {
    pub(super) fn now(&self) -> f64 {
        self.context.now()
    }

    pub(super) fn requests(&self) -> RequestReader<'_> {
        RequestReader { context: &self.context, host: &self.host, odometry: &self.odometry, clients: &self.clients }
    }

    pub(super) fn status_view(&self) -> StatusView<'_> {
        let Self { context, roadmaps, host, odometry, goals, .. } = self;
        StatusView { context, roadmaps, host, odometry, goals }
    }

    /// Publishes the status now.
    pub(super) fn report(&self) {
        self.reporter.publish_status(&self.status_view().status());
    }

    /// Follows a change of the world or the settings.
    pub(super) fn order_roadmap(&mut self) {
        self.roadmaps.order(&self.context.config.settings);
        self.report();
    }
}
