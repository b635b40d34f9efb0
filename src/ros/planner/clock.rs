//! The node's time, and how far the robot's clock is ahead of it.

use std::collections::VecDeque;

use r2r::std_msgs::msg::Header;

use crate::ros::convert::{seconds, wall_time};

/// The robot's clock is ahead if this many messages in a row are all stamped over [`MIN_LEAD`] after they came.
const LEAD_SAMPLES: usize = 10;
/// s.
const MIN_LEAD: f64 = 0.15;

pub(super) struct Clock {
    is_simulated: bool,
    /// The last time on `/clock`.
    simulated_time: Option<f64>,
    /// The seconds by which the last messages on `odom` were stamped after they came.
    leads: VecDeque<f64>,
}

impl Clock {
    pub(super) fn new(is_simulated: bool) -> Self {
        Self { is_simulated, simulated_time: None, leads: VecDeque::new() }
    }

    /// Seconds on the simulated clock, or else on the wall clock.
    pub(super) fn now(&self) -> f64 {
        if self.is_simulated { self.simulated_time.unwrap_or(0.0) } else { wall_time() }
    }

    /// Whether the time is simulated, and `/clock` has not given one yet.
    pub(super) fn is_unset(&self) -> bool {
        self.is_simulated && self.simulated_time.is_none()
    }

    pub(super) fn set_simulated_time(&mut self, now: f64) {
        self.simulated_time = Some(now);
    }

    /// The header's time, where zero means now.
    pub(super) fn time_of(&self, header: &Header) -> f64 {
        Some(seconds(&header.stamp)).filter(|&time| time != 0.0).unwrap_or_else(|| self.now())
    }

    /// The time of a stamp that is on this node's clock or on the robot's, whichever puts it nearer to now.
    pub(super) fn own_time(&self, stamp: f64) -> f64 {
        stamp - self.lead().filter(|lead| stamp - self.now() > 0.5 * lead).unwrap_or(0.0)
    }

    /// Takes the stamp of odometry that has just come. Returns the lead if this stamp is the first to show it.
    pub(super) fn note_stamp(&mut self, stamp: f64) -> Option<f64> {
        if self.is_unset() {
            return None;
        }
        let was_ahead = self.lead().is_some();
        if self.leads.len() == LEAD_SAMPLES {
            self.leads.pop_front();
        }
        self.leads.push_back(stamp - self.now());
        self.lead().filter(|_| !was_ahead)
    }

    /// The seconds by which the robot's clock is ahead. One that is behind looks the same as a delay, which is not safe
    /// to drive with, so it is never corrected.
    fn lead(&self) -> Option<f64> {
        let least = self.leads.iter().copied().reduce(f64::min);
        least.filter(|least| self.leads.len() == LEAD_SAMPLES && *least > MIN_LEAD)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_that_are_steadily_ahead_are_set_back_and_reported_once() {
        let mut clock = Clock::new(true);
        clock.set_simulated_time(100.0);
        let reported = Vec::from_iter((0..2 * LEAD_SAMPLES).filter_map(|_| clock.note_stamp(102.0)));
        assert_eq!(reported, [2.0]);
        assert_eq!(clock.own_time(102.0), 100.0);
        assert_eq!(clock.own_time(100.0), 100.0);

        assert_eq!(clock.note_stamp(100.0), None);
        assert_eq!(clock.own_time(102.0), 102.0);
    }
}
