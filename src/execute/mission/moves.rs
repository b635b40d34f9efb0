//! Short moves by odometry alone: a turn on the spot, a straight way, or a wait.

use std::collections::VecDeque;

use super::period::{Period, Wish};
use crate::belief::{Pose, Twist};
use crate::execute::reasons::Hindrance;

/// The share of the limits on acceleration with which a move speeds up and slows down.
const GENTLENESS: f64 = 0.4;
/// A move ends at no less than this share of its velocity, so that it does end.
const LEAST_SHARE: f64 = 0.2;
/// A move that has been held for this long is given up, s.
const PATIENCE: f64 = 1.5;
/// A move is held under this share of the velocity that it wants.
const HELD_SHARE: f64 = 0.1;
/// The space this far beyond the robot's edge must have been seen, m.
const SEEN_AHEAD: f64 = 0.1;

/// A turn on the spot or a straight way, measured by the odometry. It needs no map and no pose, and passes the guard.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Move {
    /// The velocity to hold.
    pub velocity: Twist,
    /// How far to go: metres, or radians where the velocity is a pure turn. It is not negative.
    pub amount: f64,
    /// Seconds after which the move fails.
    pub timeout: f64,
}

impl Move {
    /// A move of this amount at this velocity.
    pub fn new(velocity: Twist, amount: f64, timeout: f64) -> Self {
        Self { velocity, amount, timeout }
    }

    pub(super) fn wait(seconds: f64) -> Self {
        Self::new(Twist::default(), f64::INFINITY, seconds)
    }

    /// By an angle of either sign.
    pub(super) fn turn(angle: f64, rate: f64) -> Self {
        Self::new(Twist { yaw: rate.copysign(angle), ..Twist::default() }, angle.abs(), 2.0 * angle.abs() / rate + 1.0)
    }

    /// Backwards for a negative way.
    pub(super) fn straight(way: f64, speed: f64) -> Self {
        Self::new(Twist { x: speed.copysign(way), ..Twist::default() }, way.abs(), 2.0 * way.abs() / speed + 1.0)
    }

    fn is_turn(&self) -> bool {
        self.velocity.linear().norm() == 0.0
    }

    /// A velocity's speed or turn rate, whichever the amount is in.
    fn rate_of(&self, velocity: &Twist) -> f64 {
        if self.is_turn() { velocity.yaw.abs() } else { velocity.linear().norm() }
    }
}

/// How a move has ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum MoveEnd {
    Complete,
    TimedOut,
    Held(Hindrance),
}

/// Moves that follow each other, each from rest to rest.
#[derive(Debug, Default)]
pub(in crate::execute) struct Manoeuvre {
    moves: VecDeque<Move>,
    /// The odometry's pose where the first of them began.
    start: Option<Pose>,
    /// The seconds that it has taken, and those for which it has been held.
    elapsed: f64,
    held: f64,
    /// How it has ended, while the robot brakes.
    end: Option<MoveEnd>,
    /// Metres or radians.
    pub(in crate::execute) moved: f64,
}

impl Manoeuvre {
    pub(in crate::execute) fn of(moves: impl IntoIterator<Item = Move>) -> Self {
        Self { moves: moves.into_iter().collect(), ..Self::default() }
    }

    /// The command of this period, and how the manoeuvre has ended if it has. A move that is held ends all of it.
    pub(super) fn drive(&mut self, period: &mut Period) -> (Twist, Option<MoveEnd>) {
        let Some(present) = self.moves.front().copied() else { return (self.brake(period), Some(MoveEnd::Complete)) };
        let command = match self.end {
            None => self.pursue(&present, period),
            Some(_) => self.brake(period),
        };
        let Some(end) = self.end.filter(|_| command == Twist::default()) else { return (command, None) };
        self.moves.pop_front();
        if self.moves.is_empty() || matches!(end, MoveEnd::Held(_)) {
            return (command, Some(end));
        }
        *self = Self::of(std::mem::take(&mut self.moves));
        (command, None)
    }

    pub(super) fn brake(&self, period: &mut Period) -> Twist {
        let envelope = period.envelope();
        period.command(Wish::Velocity(Twist::default()), &envelope).command
    }

    fn pursue(&mut self, present: &Move, period: &mut Period) -> Twist {
        let (odometry, robot) = (period.odometry(), &period.settings.robot);
        let start = *self.start.get_or_insert(odometry);
        self.moved = match present.is_turn() {
            true => (odometry.yaw - start.yaw) * present.velocity.yaw.signum(),
            false => (odometry.position() - start.position()).norm(),
        };
        let rate = present.rate_of(&period.pilot.velocity());
        let left = present.amount - self.moved - rate * (period.delay + period.dt);
        let limit = GENTLENESS * if present.is_turn() { robot.max_turn_acceleration } else { robot.max_acceleration };
        let full = present.rate_of(&present.velocity);
        let wanted =
            (2.0 * limit * left.max(0.0)).sqrt().max(LEAST_SHARE * full).min(full).min(rate + limit * period.dt);

        let is_unseen = leads_into_unseen(present, &odometry, period);
        let share = if full > 0.0 && !is_unseen { wanted / full } else { 0.0 };
        let (envelope, velocity) = (period.envelope(), Twist::from_vector(&(present.velocity.vector() * share)));
        let guarded = period.command(Wish::Velocity(velocity), &envelope);
        let is_held = is_unseen || (guarded.is_changed && present.rate_of(&guarded.command) < HELD_SHARE * full);
        (self.elapsed, self.held) = (self.elapsed + period.dt, if is_held { self.held + period.dt } else { 0.0 });
        self.end = match () {
            () if left <= 0.0 => Some(MoveEnd::Complete),
            () if self.held > PATIENCE => {
                Some(MoveEnd::Held(if is_unseen { Hindrance::Unseen } else { Hindrance::Guard }))
            }
            () => (self.elapsed > present.timeout).then_some(MoveEnd::TimedOut),
        };
        guarded.command
    }
}

/// Whether a robot that has sensors for obstacles would back or slide into space that none of them has shown.
pub(super) fn leads_into_unseen(present: &Move, odometry: &Pose, period: &Period) -> bool {
    let direction = present.velocity.linear().xy().try_normalize(1e-9).filter(|direction| direction.x < 0.5);
    direction.filter(|_| period.settings.sensors.show_obstacles()).is_some_and(|direction| {
        let beyond = period.scene.footprint().edge_towards(&direction) + direction * SEEN_AHEAD;
        !period.senses.surroundings.has_seen(&odometry.isometry().transform_point(&beyond.into()).coords)
    })
}
