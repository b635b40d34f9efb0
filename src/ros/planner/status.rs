//! What `status` and `/diagnostics` say.

use r2r::csbrm::msg::Status;
use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};

use super::context::Context;
use super::executor_host::ExecutorHost;
use super::goal_tracker::GoalTracker;
use super::odometry::OdometryInput;
use super::reporter::PeriodicReport;
use super::roadmaps::Roadmaps;
use crate::ros::convert::{duration, error_fields, place_message, text};
use crate::{FailureKind, Progress, Vector};

/// The parts that the status describes.
pub(super) struct StatusView<'a> {
    pub(super) context: &'a Context,
    pub(super) roadmaps: &'a Roadmaps,
    pub(super) host: &'a ExecutorHost,
    pub(super) odometry: &'a OdometryInput,
    pub(super) goals: &'a GoalTracker,
}

impl StatusView<'_> {
    pub(super) fn periodic_report(&self) -> PeriodicReport {
        let status = self.status();
        let remaining_risk = self.progress().map_or(0.0, |progress| progress.remaining_risk);
        PeriodicReport { diagnosis: self.diagnosis(&status), status, remaining_risk }
    }

    pub(super) fn status(&self) -> Status {
        let (progress, waiting_for) = (self.progress(), self.waiting_for());
        let (state, mut message) = self.state(&waiting_for);
        if let Some(notice) = self.host.disabled_notice(self.context.now()) {
            message = format!("{message}; {notice}");
        }
        let snapshot = self.roadmaps.latest();
        let (nodes, edges) = snapshot.map_or((0, 0), |snapshot| snapshot.planner.size());
        let (position, yaw) =
            self.goals.last_goal().map_or((Vector::<3>::zeros(), None), |goal| (goal.position, goal.yaw));
        let (error_code, error_msg) = error_fields(self.goals.last_failure());
        Status {
            header: self.context.map_header(),
            state,
            message,
            waiting_for,
            localised: self.host.belief().is_some(),
            roadmap_version: self.roadmaps.version(),
            roadmap_nodes: nodes as u32,
            roadmap_edges: edges as u32,
            build_progress: snapshot.map_or(0.0, |snapshot| snapshot.progress()),
            roadmap_from_cache: snapshot.is_some_and(|snapshot| snapshot.from_cache),
            goal: place_message(&position, yaw),
            distance_remaining: progress.map_or(0.0, |progress| progress.distance_remaining),
            estimated_time_remaining: duration(progress.map_or(0.0, |progress| progress.time_remaining)),
            collision_probability: progress.map_or(0.0, |progress| progress.collision_probability),
            replans: self.goals.active().map_or(0, |goal| goal.replans),
            error_code,
            error_msg,
        }
    }

    fn progress(&self) -> Option<Progress> {
        self.goals.progress(self.host.executor())
    }

    /// The inputs without which the robot cannot drive.
    fn waiting_for(&self) -> Vec<String> {
        let (config, now) = (&self.context.config, self.context.now());
        let mut inputs = self.roadmaps.missing_for_plan(self.context);
        if !self.host.has_pose() && !config.settings.mapless {
            inputs.push(if config.node.pose_from_tf { "tf" } else { "initialpose" });
        }
        if config.settings.sensors.odometry.enabled && self.odometry.is_missing(now) {
            inputs.push("odom");
        }
        inputs.into_iter().map(String::from).chain(self.silent_topics()).collect()
    }

    /// The topics of scans and clouds that the robot waits for.
    fn silent_topics(&self) -> Vec<String> {
        let sensors = &self.context.config.settings.sensors;
        let all = sensors.enabled().filter_map(|sensor| sensor.streams()).flat_map(|streams| streams.topics);
        let executor = self.host.executor();
        executor.map_or_else(|| all.cloned().collect(), |executor| executor.silent_topics(self.context.now()))
    }

    /// The state's code, and the state in words.
    fn state(&self, waiting_for: &[String]) -> (u8, String) {
        if let Err(failure) = self.roadmaps.ready(self.context) {
            return (Status::WAITING as u8, text(failure));
        }
        let Some(goal) = self.goals.active() else {
            let message = match waiting_for {
                _ if self.host.is_paused() => "paused until `resume` is called".into(),
                [] => "ready for a goal".into(),
                _ => format!("can plan, but needs {} to drive", waiting_for.join(" and ")),
            };
            return (Status::IDLE as u8, message);
        };
        let (state, doing) = match (&goal.plan, goal.owner.activity()) {
            (Some(_), _) => (Status::DRIVING as u8, "driving"),
            (None, Some(activity)) => (Status::DRIVING as u8, activity),
            (None, None) => (Status::PLANNING as u8, "planning"),
        };
        (state, self.host.hindrance().map_or(doing.into(), |cause| format!("{doing}: {cause}")))
    }

    fn diagnosis(&self, status: &Status) -> DiagnosticStatus {
        let failure = self.goals.last_failure().filter(|failure| failure.kind != FailureKind::Preempted);
        let is_waiting = status.state == Status::WAITING as u8 || !status.waiting_for.is_empty();
        let (level, message) = match (failure, self.context.drops.recent()) {
            (Some(failure), _) => (DiagnosticStatus::ERROR as u8, format!("the last goal failed: {failure}")),
            (None, Some(warning)) => (DiagnosticStatus::WARN as u8, warning.into()),
            (None, None) if is_waiting => (DiagnosticStatus::WARN as u8, status.message.clone()),
            (None, None) => (DiagnosticStatus::OK as u8, status.message.clone()),
        };
        let spread = self.host.belief().map(|belief| belief.covariance.fixed_view::<3, 3>(0, 0).trace().sqrt());
        let values = [
            ("state", status.message.clone()),
            ("roadmap nodes", status.roadmap_nodes.to_string()),
            ("roadmap edges", status.roadmap_edges.to_string()),
            ("build progress", status.build_progress.to_string()),
            ("position sigma (m)", spread.map_or("unknown".into(), |sigma| format!("{sigma:.3}"))),
            ("dropped messages", self.context.drops.count().to_string()),
        ];
        let values = values.into_iter().map(|(key, value)| KeyValue { key: key.into(), value });
        DiagnosticStatus {
            level,
            name: String::new(),
            message: text(message),
            hardware_id: self.context.config.node.base_frame.clone(),
            values: values.chain(self.learnt()).collect(),
        }
    }

    /// What the robot has learnt about itself, under the names of the settings that would fix it.
    fn learnt(&self) -> Vec<KeyValue> {
        let learnt = self.host.executor().map(|executor| executor.calibration().parameters());
        learnt.into_iter().flatten().map(|(key, value)| KeyValue { key, value: text(value) }).collect()
    }
}
