//! `status` and `/diagnostics`.

use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::csbrm::msg::Status;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::std_msgs::msg::Float64;

use super::state::{PlannerNode, Reporter};
use crate::ros::convert::{duration, error_fields, place_message, text};
use crate::ros::node::{Node, Started, latched};
use crate::{FailureKind, Vector};

/// Both are sent this often, in wall time. The status is also sent when it changes.
const PERIOD: Duration = Duration::from_millis(500);
/// Odometry older than this many seconds is reported as missing.
const MAX_AGE: f64 = 1.0;

impl Reporter {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        Ok(Self {
            node_name: node.ros.fully_qualified_name()?,
            due: Instant::now(),
            last_wait: String::new(),
            last_hindrance: None,
            last_risk: 0.0,
            status: node.ros.create_publisher("status", latched())?,
            remaining_risk: node.ros.create_publisher("remaining_risk", latched())?,
            diagnostics: node.ros.create_publisher("/diagnostics", QosProfile::default())?,
        })
    }
}

impl PlannerNode {
    pub(super) fn report(&self) {
        let _ = self.reporter.status.publish(&self.status());
    }

    fn hindrance(&self) -> Option<String> {
        self.driver.executor.as_ref()?.hindrance()
    }

    /// Reports at once when something begins or ceases to slow the robot, or when the risk has doubled.
    pub(super) fn report_hindrance(&mut self) {
        let (hindrance, risk) =
            (self.hindrance(), self.progress().map_or(0.0, |progress| progress.collision_probability));
        if hindrance != self.reporter.last_hindrance || risk > 2.0 * self.reporter.last_risk {
            (self.reporter.last_hindrance, self.reporter.last_risk) = (hindrance, risk);
            self.report();
        }
    }

    pub(super) fn report_if_due(&mut self) {
        if Instant::now() < self.reporter.due {
            return;
        }
        self.reporter.due = Instant::now() + PERIOD;
        let status = self.status();
        self.reporter.last_risk = status.collision_probability;
        let _ = self.reporter.status.publish(&status);
        #[cfg(feature = "nav2")]
        self.publish_amcl_pose();
        let data = self.progress().map_or(0.0, |progress| progress.remaining_risk);
        let _ = self.reporter.remaining_risk.publish(&Float64 { data });
        let _ = self
            .reporter
            .diagnostics
            .publish(&DiagnosticArray { header: self.map_header(), status: vec![self.diagnosis(&status)] });

        let wait = status.waiting_for.join(", ");
        if wait != self.reporter.last_wait {
            self.log.info(if wait.is_empty() { "ready for a goal".into() } else { format!("waiting for {wait}") });
            self.reporter.last_wait = wait;
        }
    }

    /// The topics of scans and clouds that the robot waits for.
    fn silent_topics(&self) -> Vec<String> {
        let all = self.config.settings.sensors.enabled().filter_map(|sensor| sensor.streams()).flat_map(|it| it.topics);
        self.driver
            .executor
            .as_ref()
            .map_or_else(|| all.cloned().collect(), |executor| executor.silent_topics(self.now()))
    }

    /// What the robot has learnt about itself, under the names of the settings that would fix it.
    fn learnt(&self) -> Vec<KeyValue> {
        let learnt = self.driver.executor.as_ref().map(|executor| executor.calibration().parameters());
        learnt.into_iter().flatten().map(|(key, value)| KeyValue { key, value: text(value) }).collect()
    }

    fn status(&self) -> Status {
        let (mission, progress) = (self.driver.mission.as_ref(), self.progress());
        let plan = mission.and_then(|mission| mission.plan.as_ref());
        let localised = self.belief().is_some();
        let is_missing = |time: Option<f64>| time.is_none_or(|time| (self.now() - time).abs() >= MAX_AGE);
        let sensors = &self.config.settings.sensors;

        let mut waiting_for: Vec<&str> = self.missing_for_plan();
        waiting_for.extend(
            (!localised && !self.config.settings.mapless && self.fixes.early_pose.is_none())
                .then_some(if self.config.node.pose_from_tf { "tf" } else { "initialpose" }),
        );
        waiting_for.extend((sensors.odometry.enabled && is_missing(self.odometry.time)).then_some("odom"));
        let silent = self.silent_topics();
        waiting_for.extend(silent.iter().map(String::as_str));
        let (state, message) = match (self.ready_snapshot(), mission, plan) {
            (Err(failure), ..) => (Status::WAITING as u8, text(failure)),
            (_, None, _) if self.controls.is_paused => (Status::IDLE as u8, "paused until `resume` is called".into()),
            (_, None, _) if waiting_for.is_empty() => (Status::IDLE as u8, "ready for a goal".into()),
            (_, None, _) => (Status::IDLE as u8, format!("can plan, but needs {} to drive", waiting_for.join(" and "))),
            (_, Some(mission), None) => {
                let activity = mission.owner.activity();
                let (state, doing) =
                    activity.map_or((Status::PLANNING as u8, "planning"), |it| (Status::DRIVING as u8, it));
                (state, self.hindrance().map_or(doing.into(), |cause| format!("{doing}: {cause}")))
            }
            (_, Some(_), Some(_)) => {
                (Status::DRIVING as u8, self.hindrance().map_or("driving".into(), |cause| format!("driving: {cause}")))
            }
        };
        let message = self.disabled_notice().map_or(message.clone(), |notice| format!("{message}; {notice}"));
        let snapshot = self.queries.snapshot.as_ref().ok();
        let (nodes, edges) = snapshot.map_or((0, 0), |snapshot| snapshot.planner.size());
        let (position, yaw) =
            self.driver.last_goal.map_or((Vector::<3>::zeros(), None), |goal| (goal.position, goal.yaw));
        let (error_code, error_msg) = error_fields(self.driver.last_failure.as_ref());
        Status {
            header: self.map_header(),
            state,
            message,
            waiting_for: waiting_for.into_iter().map(String::from).collect(),
            localised,
            roadmap_version: self.queries.version,
            roadmap_nodes: nodes as u32,
            roadmap_edges: edges as u32,
            build_progress: snapshot.map_or(0.0, |snapshot| snapshot.progress()),
            roadmap_from_cache: snapshot.is_some_and(|snapshot| snapshot.from_cache),
            goal: place_message(&position, yaw),
            distance_remaining: progress.as_ref().map_or(0.0, |progress| progress.distance_remaining),
            estimated_time_remaining: duration(progress.map_or(0.0, |progress| progress.time_remaining)),
            collision_probability: progress.map_or(0.0, |progress| progress.collision_probability),
            replans: mission.map_or(0, |mission| mission.replans),
            error_code,
            error_msg,
        }
    }

    fn diagnosis(&self, status: &Status) -> DiagnosticStatus {
        let failure = self.driver.last_failure.as_ref().filter(|failure| failure.kind != FailureKind::Preempted);
        let is_waiting = status.state == Status::WAITING as u8 || !status.waiting_for.is_empty();
        let (level, message) = match (failure, self.drops.recent()) {
            (Some(failure), _) => (DiagnosticStatus::ERROR as u8, format!("the last goal failed: {failure}")),
            (None, Some(warning)) => (DiagnosticStatus::WARN as u8, warning.into()),
            (None, None) if is_waiting => (DiagnosticStatus::WARN as u8, status.message.clone()),
            (None, None) => (DiagnosticStatus::OK as u8, status.message.clone()),
        };
        let spread = self.belief().map(|belief| belief.covariance.fixed_view::<3, 3>(0, 0).trace().sqrt());
        let values = [
            ("state", status.message.clone()),
            ("roadmap nodes", status.roadmap_nodes.to_string()),
            ("roadmap edges", status.roadmap_edges.to_string()),
            ("build progress", status.build_progress.to_string()),
            ("position sigma (m)", spread.map_or("unknown".into(), |sigma| format!("{sigma:.3}"))),
            ("dropped messages", self.drops.count().to_string()),
        ];
        DiagnosticStatus {
            level,
            name: format!("{}: CS-BRM", self.reporter.node_name.trim_start_matches('/')),
            message: text(message),
            hardware_id: self.config.node.base_frame.clone(),
            values: values
                .into_iter()
                .map(|(key, value)| KeyValue { key: key.into(), value })
                .chain(self.learnt())
                .collect(),
        }
    }
}
