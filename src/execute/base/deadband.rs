//! Learns the least command that starts the motors, and gets smaller ones carried out as pulses of that size.
//!
//! A robot that stands under a small command is either in its deadband or held by something else. So the command is
//! raised for a moment. If the robot then moves, that was the deadband.

use super::throttle::MIN_COMMAND;
use crate::belief::{Twist, Vector};
use crate::execute::guard::stopping_time;
use crate::settings::Settings;

/// The highest wheel speed that is tried, m/s, and the seconds that the rise to it takes.
const MAX_WHEEL_SPEED: f64 = 0.15;
const RISE_TIME: f64 = 1.0;
/// A wheel is taken to lie at this share of the robot's radius.
const WHEEL_SHARE: f64 = 0.7;
/// The robot has started where its odometry shows this share of the command.
const STARTED: f64 = 0.6;
/// That must be this many standard deviations of the odometry, too.
const MOVING_SIGMAS: f64 = 4.5;
/// Beside the base's latency, the seconds of ignored commands after which the robot counts as standing.
const PATIENCE: f64 = 0.35;
/// A learnt deadband fades over this many seconds of use, as a hold that ended during the rise looks like one.
const FADING_TIME: f64 = 300.0;

#[derive(Debug, Default, Clone, Copy, PartialEq)]
enum Probe {
    #[default]
    Idle,
    /// The command has been rising for so many seconds.
    Rising(f64),
    /// The robot has started, or no command moved it and so it is held.
    Over,
}

#[derive(Debug, Default)]
pub(crate) struct Deadband {
    /// The least wheel speed that moves the robot, m/s.
    learnt: f64,
    /// The last clear command, and the seconds of such commands since the robot last moved. They add up over pauses,
    /// as a short turn ends before it is seen to be ignored.
    clear_command: Twist,
    ignored_for: f64,
    probe: Probe,
    /// The last command that the probe has raised.
    probed: Twist,
    /// The motion that is owed, in seconds of a pulse.
    owed: f64,
    is_pulsing: bool,
}

/// From the middle of the robot to a wheel, m.
fn half_track(settings: &Settings) -> f64 {
    (WHEEL_SHARE * settings.robot.outline().outer()).max(0.02)
}

fn wheel_speed(twist: &Twist, half_track: f64) -> f64 {
    twist.linear().norm() + twist.yaw.abs() * half_track
}

/// The command times a factor of 1 or more, as far as the robot's limits allow.
fn raised(command: &Twist, factor: f64, settings: &Settings) -> Twist {
    let most =
        (settings.robot.max_speed / command.linear().norm()).min(settings.robot.max_turn_rate / command.yaw.abs());
    Twist::from_vector(&(command.vector() * factor.min(most).max(1.0)))
}

impl Deadband {
    /// The least speed and the least turn rate that move the robot, m/s and rad/s.
    pub(crate) fn least(&self, settings: &Settings) -> [f64; 2] {
        match settings.calibration.deadband[..] {
            [speed, turn_rate] => [speed, turn_rate],
            _ if self.learnt == 0.0 => [0.0; 2],
            _ => [self.learnt, self.learnt / half_track(settings)],
        }
    }

    /// Notes a command as sent for `dt` seconds.
    pub(crate) fn record(&mut self, command: &Twist, dt: f64, settings: &Settings) {
        if settings.sensors.odometry.in_sigmas(&command.vector()).norm() >= MIN_COMMAND {
            (self.clear_command, self.ignored_for) = (*command, self.ignored_for + dt);
        }
    }

    /// What to send so that a base which obeys within `latency` seconds carries out this command.
    pub(crate) fn shaped(&mut self, command: Twist, latency: f64, dt: f64, settings: &Settings) -> Twist {
        let (is_zero, is_standing) = (command == Twist::default(), self.ignored_for > latency + PATIENCE);
        self.probe = match self.probe {
            Probe::Rising(_) if is_zero && is_standing => return command,
            _ if is_zero || !settings.calibration.deadband.is_empty() => Probe::Idle,
            // The first stir of the wheels is too little to learn from, so it does not end the rise.
            Probe::Rising(seconds) if seconds < 1.5 * RISE_TIME => Probe::Rising(seconds + dt),
            _ if !is_standing => Probe::Idle,
            Probe::Idle => Probe::Rising(dt),
            _ => Probe::Over,
        };
        if let Probe::Rising(seconds) = self.probe {
            let half_track = half_track(settings);
            let wanted = wheel_speed(&command, half_track);
            let level = (wanted + MAX_WHEEL_SPEED * seconds / RISE_TIME).min(MAX_WHEEL_SPEED);
            let probe = raised(&command, level / wanted, settings);
            self.probed = if probe == command { Twist::default() } else { probe };
            return probe;
        }
        let [speed, turn_rate] = self.least(settings);
        let share = |rate: f64, least: f64| if rate == 0.0 { 0.0 } else { rate / least };
        let size = share(command.linear().norm(), speed) + share(command.yaw.abs(), turn_rate);
        if is_zero || size >= 1.0 {
            (self.owed, self.is_pulsing) = (0.0, false);
            return command;
        }
        self.learnt *= 1.0 - dt / FADING_TIME;
        let pulse = raised(&command, size.recip(), settings);
        // A pulse that is shorter than the motors take to reach it would move the robot less than it counts for.
        let half_pulse = 0.5 * stopping_time(&pulse, settings).max(dt);
        self.owed += size * dt;
        self.is_pulsing = self.owed >= if self.is_pulsing { -half_pulse } else { half_pulse };
        if !self.is_pulsing {
            return Twist::default();
        }
        self.owed -= dt;
        pulse
    }

    pub(crate) fn read(&mut self, odometry: &Twist, settings: &Settings) {
        let [measured, probed, sent] =
            [odometry, &self.probed, &self.clear_command].map(|it| settings.sensors.odometry.in_sigmas(&it.vector()));
        let along = |command: Vector<4>| measured.dot(&command.try_normalize(1e-9).unwrap_or_default());
        if matches!(self.probe, Probe::Rising(_)) && along(probed) > (STARTED * probed.norm()).max(MOVING_SIGMAS) {
            (self.learnt, self.probe) = (wheel_speed(&self.probed, half_track(settings)), Probe::Over);
        }
        if along(sent) > 0.5 * MIN_COMMAND {
            self.ignored_for = 0.0;
        }
    }
}
