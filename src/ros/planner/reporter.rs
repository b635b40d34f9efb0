//! Publishes `status`, `remaining_risk` and `/diagnostics`, and says when they are due.

use std::time::{Duration, Instant};

use r2r::csbrm::msg::Status;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};
use r2r::std_msgs::msg::Float64;
use r2r::{Publisher, QosProfile};

use crate::ros::log::Log;
use crate::ros::node::{Node, Started, latched};

/// All three are sent this often, in wall time. The status is also sent when it changes.
const PERIOD: Duration = Duration::from_millis(500);

/// What is sent in each period.
pub(super) struct PeriodicReport {
    pub(super) status: Status,
    pub(super) remaining_risk: f64,
    /// The reporter gives it its name.
    pub(super) diagnosis: DiagnosticStatus,
}

pub(super) struct Reporter {
    diagnosis_name: String,
    due: Instant,
    /// What the node last said that it waits for.
    last_wait: String,
    /// Why the robot was slow, as last reported.
    last_hindrance: Option<String>,
    last_risk: f64,
    log: Log,
    status: Publisher<Status>,
    remaining_risk: Publisher<Float64>,
    diagnostics: Publisher<DiagnosticArray>,
}

impl Reporter {
    pub(super) fn new<S>(node: &mut Node<S>) -> Started<Self> {
        Ok(Self {
            diagnosis_name: format!("{}: CS-BRM", node.ros.fully_qualified_name()?.trim_start_matches('/')),
            due: Instant::now(),
            last_wait: String::new(),
            last_hindrance: None,
            last_risk: 0.0,
            log: node.log.clone(),
            status: node.ros.create_publisher("status", latched())?,
            remaining_risk: node.ros.create_publisher("remaining_risk", latched())?,
            diagnostics: node.ros.create_publisher("/diagnostics", QosProfile::default())?,
        })
    }

    pub(super) fn publish_status(&self, status: &Status) {
        let _ = self.status.publish(status);
    }

    /// Whether the status must be sent at once: something has begun or ceased to slow the robot, or the risk has
    /// doubled. If so, both count as reported.
    pub(super) fn take_news(&mut self, hindrance: Option<String>, risk: f64) -> bool {
        let is_news = hindrance != self.last_hindrance || risk > 2.0 * self.last_risk;
        if is_news {
            (self.last_hindrance, self.last_risk) = (hindrance, risk);
        }
        is_news
    }

    /// Whether the periodic report is due. If it is, the next is scheduled.
    pub(super) fn take_due(&mut self) -> bool {
        let is_due = Instant::now() >= self.due;
        if is_due {
            self.due = Instant::now() + PERIOD;
        }
        is_due
    }

    pub(super) fn publish(&mut self, PeriodicReport { status, remaining_risk, diagnosis }: PeriodicReport) {
        self.last_risk = status.collision_probability;
        self.publish_status(&status);
        let _ = self.remaining_risk.publish(&Float64 { data: remaining_risk });
        let diagnosis = DiagnosticStatus { name: self.diagnosis_name.clone(), ..diagnosis };
        let _ = self.diagnostics.publish(&DiagnosticArray { header: status.header, status: vec![diagnosis] });

        let wait = status.waiting_for.join(", ");
        if wait != self.last_wait {
            self.log.info(if wait.is_empty() { "ready for a goal".into() } else { format!("waiting for {wait}") });
            self.last_wait = wait;
        }
    }
}
