//! One control period, and the one way from a behaviour to a command.

use crate::belief::{Pose, Twist, Vector};
use crate::execute::Pilot;
use crate::execute::envelope::{Envelope, SpeedLimits};
use crate::execute::guard::{Danger, Guard, GuardPoint};
use crate::execute::people::Encounters;
use crate::execute::reasons::Hindrance;
use crate::execute::risk_monitor::RiskMonitor;
use crate::execute::senses::Senses;
use crate::roadmap::Connect;
use crate::settings::Settings;
use crate::world::Scene;

/// The robot's speed until its first centimetres have shown that each scanner faces the way that TF says, m/s.
const MOUNT_CHECK_SPEED: f64 = 0.15;
/// The robot backs to no place that is this near to the middle of a person, m.
const BACKING_ROOM: f64 = 0.9;

/// All that a mission works with.
pub(in crate::execute) struct Period<'a> {
    pub(in crate::execute) time: f64,
    /// The seconds that the command may take to be reached.
    pub(in crate::execute) dt: f64,
    /// The seconds that the base takes to obey it: usually, and at most.
    pub(in crate::execute) delay: f64,
    pub(in crate::execute) latency: f64,
    pub(in crate::execute) pilot: &'a mut dyn Pilot,
    pub(in crate::execute) senses: &'a mut Senses,
    pub(in crate::execute) guard: &'a Guard,
    pub(in crate::execute) limits: &'a SpeedLimits,
    pub(in crate::execute) risk_monitor: &'a mut RiskMonitor,
    pub(in crate::execute) connector: &'a dyn Connect,
    pub(in crate::execute) scene: &'a Scene,
    pub(in crate::execute) settings: &'a Settings,
}

/// A command, and whether the guard has changed it.
pub(super) struct Guarded {
    pub(super) command: Twist,
    pub(super) is_changed: bool,
}

/// What a behaviour wants of the pilot.
#[derive(Clone, Copy)]
pub(super) enum Wish {
    /// To follow the plan at no more than this share of its pace.
    Pace(f64),
    Velocity(Twist),
}

impl<'a> Period<'a> {
    /// The time of the last odometry, and its pose then.
    fn last_odometry(&self) -> (f64, Pose) {
        let time = self.senses.odometer.time().unwrap_or(self.time).min(self.time);
        (time, self.senses.odometer.at(time))
    }

    pub(super) fn odometry(&self) -> Pose {
        self.last_odometry().1
    }

    /// In the robot's frame.
    pub(super) fn guard_points(&self) -> Vec<GuardPoint> {
        self.senses.surroundings.guard_points(&self.odometry(), self.scene.footprint())
    }

    /// The people about the robot, from when its base has obeyed the commands that are on their way.
    pub(super) fn encounters(&self) -> Option<Encounters<'a>> {
        let (surroundings, position) = (&self.senses.surroundings, self.pilot.expected().pose.position().xy());
        let encounters = Encounters::new(self.scene.footprint().outer(), self.latency - self.delay, self.settings)
            .with_walkers(surroundings.movers(), &position, self.time + self.delay)
            .with_standing(surroundings.standing_people(), &position);
        (!encounters.is_empty()).then_some(encounters)
    }

    /// Whether a sensor now shows free space where the robot's back would be at this pose in the map. Among people, what
    /// was free a moment ago may not be, and someone near that place may hide another who walks into it.
    pub(super) fn sees_behind(&self, pose: &Pose) -> bool {
        let back = self.scene.footprint().edge_towards(&-Vector::<2>::x());
        let surroundings = &self.senses.surroundings;
        let place = surroundings.in_odometry(&pose.isometry().transform_point(&back.into()).coords);
        surroundings.sees(&place) && !surroundings.has_person_near(&place, self.time, BACKING_ROOM)
    }

    /// Whether anything but its plan decides how fast the robot goes.
    pub(super) fn is_watchful(&self) -> bool {
        let has_limits = !self.limits.is_empty() || self.senses.localising.is_unchecked();
        self.pilot.layout().capabilities.stops
            && (self.settings.sensors.show_obstacles() || self.senses.surroundings.has_bumps() || has_limits)
    }

    /// The envelope of the limits that hold where the robot is.
    pub(super) fn envelope(&self) -> Envelope {
        let mut envelope = Envelope::new(self.settings);
        if self.senses.localising.is_unchecked() {
            envelope.require(MOUNT_CHECK_SPEED, 0.0, Hindrance::MountCheck);
        }
        for belief in [self.pilot.belief(), self.pilot.expected()].iter().filter(|_| !self.limits.is_empty()) {
            let margin = 3.0 * belief.covariance.diagonal().xy().max().sqrt();
            if let Some(limit) = self.limits.near(&belief.pose.position().xy(), margin, self.settings) {
                envelope.require(limit, 0.0, Hindrance::SpeedLimit);
            }
        }
        envelope
    }

    /// The command for a wish, within the envelope and past the guard.
    pub(super) fn command(&mut self, wish: Wish, envelope: &Envelope) -> Guarded {
        let Self { dt, guard, settings, .. } = *self;
        // A limit that comes at once is met as quickly as the robot can brake.
        let braked = guard.last().linear().norm() - settings.robot.max_acceleration * dt;
        let top_speed = envelope.bound().map_or(f64::INFINITY, |bound| bound.speed.max(braked));
        let (points, mut is_changed) = (self.guard_points(), false);
        let (time, now) = (self.last_odometry().0, self.time);
        let danger = Danger { points: &points, time, footprint: self.scene.footprint(), latency: self.latency };
        let check = &mut |wanted: Twist| {
            let speed = wanted.linear().norm();
            let wanted =
                if speed > top_speed { Twist::from_vector(&(wanted.vector() * (top_speed / speed))) } else { wanted };
            let verdict = if points.is_empty() { wanted } else { guard.verdict(now, wanted, &danger, settings) };
            is_changed = verdict != wanted;
            verdict
        };
        let command = match wish {
            Wish::Pace(pace) => self.pilot.steer_within(dt, pace, check),
            Wish::Velocity(velocity) => self.pilot.approach(&velocity, dt, check),
        };
        Guarded { command, is_changed }
    }

    /// Whether the envelope and the guard let this command pass as it is.
    pub(in crate::execute) fn allows(&self, command: Twist) -> bool {
        let (points, time) = (self.guard_points(), self.last_odometry().0);
        let danger = Danger { points: &points, time, footprint: self.scene.footprint(), latency: self.latency };
        self.envelope().bound().is_none_or(|bound| command.linear().norm() <= bound.speed)
            && self.guard.verdict(self.time, command, &danger, self.settings) == command
    }
}
