//! Notices when something between the executor and the wheels, such as a velocity mux or a collision monitor, slows or
//! holds the robot. Velocities here are in standard deviations of the odometry.

use std::collections::VecDeque;

use crate::belief::{Twist, Vector};
use crate::settings::Settings;

/// Beside the latency, the seconds that the odometry may take to show a command.
const ODOMETRY_LAG: f64 = 0.2;
/// A slower command is lost in the noise, and cannot reveal a throttle.
pub(super) const MIN_COMMAND: f64 = 5.0;
/// Below this speed the robot counts as standing.
const STILL: f64 = 1.5;
/// The robot counts as throttled under this share of its commands, and as free again over this.
const SHARES: [f64; 2] = [0.75, 0.85];
/// Readings in a row that it takes to believe in a throttle.
const SHORT_READINGS: u32 = 3;
/// The weight of each reading in the share.
const SMOOTHING: f64 = 0.3;

#[derive(Debug, Default)]
pub(crate) struct Throttle {
    /// The commands that the robot may be carrying out, each with its time, oldest first.
    sent: VecDeque<(f64, Vector<4>)>,
    /// Readings in a row that fell short of them.
    short: u32,
    share: Option<f64>,
}

impl Throttle {
    /// The share of its commands that the robot carries out, while it is throttled.
    pub(crate) fn share(&self) -> Option<f64> {
        let command = self.sent.back()?.1.norm();
        self.share.map(|share| if share * command < STILL { 0.0 } else { share })
    }

    /// Notes a command as sent to a base that takes up to `latency` seconds to obey.
    pub(crate) fn record(&mut self, now: f64, command: &Twist, latency: f64, settings: &Settings) {
        if self.sent.is_empty() {
            self.sent.push_back((now, Vector::zeros()));
        }
        self.sent.push_back((now, settings.sensors.odometry.in_sigmas(&command.vector())));
        let horizon = now - latency - ODOMETRY_LAG;
        while self.sent.get(1).is_some_and(|(time, _)| *time <= horizon) {
            self.sent.pop_front();
        }
    }

    /// Holds the odometry against the slowest of the recent commands.
    pub(crate) fn read(&mut self, odometry: &Twist, settings: &Settings) {
        let Some((_, command)) = self.sent.back() else { return };
        let direction = command.try_normalize(1e-9).unwrap_or_default();
        let least = self.sent.iter().map(|(_, sent)| sent.dot(&direction)).fold(f64::INFINITY, f64::min);
        if least < MIN_COMMAND {
            // A plan that stands still at such a command would never find out that the hold has ended.
            if command.norm() < MIN_COMMAND && self.share() == Some(0.0) {
                self.share = None;
            }
            self.short = 0;
            return;
        }
        let speed = settings.sensors.odometry.in_sigmas(&odometry.vector()).dot(&direction);
        let share = (speed / command.norm()).min(1.0);
        self.short = if speed + STILL < SHARES[0] * least { self.short + 1 } else { 0 };
        self.share = match self.share {
            Some(known) => Some(known + SMOOTHING * (share - known)).filter(|share| *share < SHARES[1]),
            None => (self.short >= SHORT_READINGS).then_some(share),
        };
    }
}
