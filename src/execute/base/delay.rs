//! Learns how long the base takes to obey, by holding the odometry against the commands of each possible delay before.

use std::collections::VecDeque;

use crate::belief::{Twist, Vector};
use crate::settings::Settings;

/// The delays that are tried are the multiples of this step, s.
const STEP: f64 = 0.025;
const DELAYS: usize = 33;
/// One reading counts against a delay by at most this many squared standard deviations. A hold or a stalled network
/// then counts against all delays alike.
const MAX_LOSS: f64 = 9.0;
/// The share of the losses that is kept at each reading that tells the delays apart.
const KEPT: f64 = 0.995;
/// Another delay is taken up once its loss is lower by this much.
const MARGIN: f64 = 15.0;
/// A base carries out its commands to within this share of them.
const GAIN_SIGMA: f64 = 0.05;
/// A robot whose odometry is within this many standard deviations of zero may be held, which says nothing of a delay.
const STANDING_SIGMAS: f64 = 3.0;
/// A base that something slows down looks late at first. So where no delay explains this many readings in a row, the
/// evidence of at least this many seconds is taken back.
const UNEXPLAINED: u32 = 4;
const RETRACTED: f64 = 1.2;

#[derive(Debug)]
pub(crate) struct Delay {
    /// Each command with the time at which a base with no delay reaches it, oldest first.
    sent: VecDeque<(f64, Vector<4>)>,
    evidence: Evidence,
    /// The evidence as it was between one and two periods of [`RETRACTED`] ago, and up to one ago.
    checkpoints: [Evidence; 2],
    checked_at: f64,
    /// Readings in a row that no delay explains.
    unexplained: u32,
}

#[derive(Debug, Clone, Copy)]
struct Evidence {
    losses: [f64; DELAYS],
    best: usize,
}

impl Default for Delay {
    fn default() -> Self {
        let evidence = Evidence { losses: [0.0; DELAYS], best: 0 };
        Self { sent: VecDeque::new(), evidence, checkpoints: [evidence; 2], checked_at: 0.0, unexplained: 0 }
    }
}

impl Delay {
    /// Seconds, the motors' lag included.
    pub(crate) fn seconds(&self, settings: &Settings) -> f64 {
        settings.calibration.base_delay.first().copied().unwrap_or(self.evidence.best as f64 * STEP)
    }

    /// The longest that the base takes to obey: as stated, or as learnt with half of that again for its jitter.
    pub(crate) fn latency(&self, settings: &Settings) -> f64 {
        settings.execution.latency.max(1.5 * self.seconds(settings))
    }

    /// Notes a command as sent. It is meant for the end of its control period.
    pub(crate) fn record(&mut self, now: f64, command: &Twist, settings: &Settings) {
        let (period, horizon) = (settings.execution.period(), DELAYS as f64 * STEP + settings.execution.max_delay);
        self.sent.retain(|(time, _)| (now - horizon..now + 0.5 * period).contains(time));
        if self.sent.back().is_none_or(|(last, _)| now - last > period) {
            let before = self.sent.back().map_or_else(Vector::zeros, |(_, last)| *last);
            self.sent.push_back((now, before));
        }
        self.sent.push_back((now + period, command.vector()));
    }

    pub(crate) fn read(&mut self, time: f64, odometry: &Twist, settings: &Settings) {
        // Something else may drive a robot that has no commands.
        if self.sent.back().is_none_or(|(last, _)| time > last + settings.execution.period()) {
            return;
        }
        let sigmas = settings.sensors.odometry.variances().map(f64::sqrt);
        if settings.sensors.odometry.in_sigmas(&odometry.vector()).amax() < STANDING_SIGMAS {
            return;
        }
        let loss = |index: usize| {
            let command = self.command_at(time - index as f64 * STEP);
            let errors = (odometry.vector() - command)
                .component_div(&sigmas.zip_map(&command, |sigma, rate| sigma.hypot(GAIN_SIGMA * rate)));
            errors.map(|sigmas| (sigmas * sigmas).min(MAX_LOSS)).sum()
        };
        let new: [f64; DELAYS] = std::array::from_fn(loss);
        let least = new.into_iter().fold(f64::INFINITY, f64::min);
        self.unexplained = if least < MAX_LOSS { 0 } else { self.unexplained + 1 };
        if self.unexplained >= UNEXPLAINED {
            (self.evidence, self.checkpoints[1], self.checked_at) = (self.checkpoints[0], self.checkpoints[0], time);
            return;
        }
        if (time - self.checked_at).abs() > RETRACTED {
            (self.checkpoints, self.checked_at) = ([self.checkpoints[1], self.evidence], time);
        }
        if new.iter().any(|loss| loss - least > 1.0) {
            self.evidence.add(new.map(|loss| loss - least));
        }
    }

    fn command_at(&self, time: f64) -> Vector<4> {
        let next = self.sent.partition_point(|(reached, _)| *reached < time);
        match (next.checked_sub(1).and_then(|index| self.sent.get(index)), self.sent.get(next)) {
            (Some((start, from)), Some((end, to))) => from.lerp(to, (time - start) / (end - start)),
            (Some((_, only)), None) | (None, Some((_, only))) => *only,
            (None, None) => Vector::zeros(),
        }
    }
}

impl Evidence {
    fn add(&mut self, losses: [f64; DELAYS]) {
        self.losses.iter_mut().zip(losses).for_each(|(sum, loss)| *sum = KEPT * *sum + loss);
        let best = (0..DELAYS).min_by(|&a, &b| self.losses[a].total_cmp(&self.losses[b])).unwrap_or(0);
        if self.losses[best] + MARGIN < self.losses[self.best] {
            self.best = best;
        }
    }
}
