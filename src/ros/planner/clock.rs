//! Learns from the odometry's stamps how far the robot's clock is ahead of this node's.

use super::state::{OdometryInput, PlannerNode};

/// The robot's clock is ahead if so many messages in a row are all stamped over this many seconds after they came.
const AHEAD: (usize, f64) = (10, 0.15);

impl OdometryInput {
    /// The seconds by which the robot's clock is ahead. One that is behind looks the same as a delay, which is not safe
    /// to drive with, so it is never corrected.
    fn lead(&self) -> Option<f64> {
        let least = self.leads.iter().copied().reduce(f64::min);
        least.filter(|least| self.leads.len() == AHEAD.0 && *least > AHEAD.1)
    }
}

impl PlannerNode {
    /// The time of a stamp that is on this node's clock or on the robot's, whichever puts it nearer to now.
    pub(super) fn on_own_clock(&self, stamp: f64) -> f64 {
        stamp - self.odometry.lead().filter(|lead| stamp - self.now() > 0.5 * lead).unwrap_or(0.0)
    }

    pub(super) fn note_lead(&mut self, stamp: f64) {
        if self.config.node.use_sim_time && self.simulated_time.is_none() {
            return;
        }
        let (was_ahead, lead) = (self.odometry.lead().is_some(), stamp - self.now());
        if self.odometry.leads.len() == AHEAD.0 {
            self.odometry.leads.pop_front();
        }
        self.odometry.leads.push_back(lead);
        if let Some(lead) = self.odometry.lead().filter(|_| !was_ahead) {
            self.log.warn(format_args!(
                "the stamps on `odom` are {lead:.2} s ahead of this node's clock, and are set back"
            ));
        }
    }
}
