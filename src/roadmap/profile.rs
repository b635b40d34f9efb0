//! What the roadmap needs to know of a robot, whatever its dimensions: how fast it goes, and how well it keeps its
//! course.

use std::sync::Arc;

use super::nodes::Place;
use crate::belief::{Matrix, Vector, fits_within, tail, wrap};
use crate::model::Layout;
use crate::roadmap::tuning::edges::{CRUISE_SHARE, MIN_STEPS, SIGHT_SHARE};
use crate::roadmap::tuning::shaping::TOP_SPEED_SHARE;
use crate::roadmap::tuning::steering::GOAL_SIGMAS;
use crate::sensor::Reach;
use crate::settings::Settings;

/// The covariance levels at each pose.
pub(super) const LEVELS: usize = 7;

/// A robot's pace and its covariance levels.
#[derive(Debug)]
pub(crate) struct Profile {
    pub(crate) settings: Arc<Settings>,
    pub(crate) layout: Layout,
    /// How far its sensors see.
    pub(super) sensors: Reach,
    /// The speed at the roadmap's poses, m/s.
    pub(super) cruise: f64,
    /// Of the tightest turn that a plan may take, m. Zero unless the robot is car-like.
    pub(super) turning_radius: f64,
    /// The share of each limit that the mean may use. The rest is the feedback's.
    pub(super) allowed: f64,
    /// The variance of the true position on one axis, once it has settled where the sensors work well.
    pub(super) settled: f64,
    /// Whether the feedback needs more of the limits than a plan can leave it. The stated risk is then too low.
    pub(super) saturates: bool,
    /// Each level's bounds on the error and on the spread, over (x, y, z, yaw).
    pub(super) levels: [[Matrix<4>; 2]; LEVELS],
}

impl Profile {
    pub(super) fn spacing(&self) -> f64 {
        self.settings.roadmap.spacing
    }

    /// How far from its mean a roadmap's edge looks for obstacles, m. It takes all beyond to be one.
    pub(super) fn reach(&self) -> f64 {
        self.spacing()
    }

    /// How far from its mean a roadmap's edge checks that a landmark stays in view, m.
    pub(super) fn sight_reach(&self) -> f64 {
        SIGHT_SHARE * self.reach()
    }

    /// The steepest link, rad.
    pub(super) fn max_climb(&self) -> f64 {
        match self.layout.capabilities.stops {
            false => 0.9 * self.allowed * self.settings.robot.max_climb,
            true => std::f64::consts::FRAC_PI_2,
        }
    }

    /// The least that a metre costs.
    pub(super) fn cost_per_metre(&self) -> f64 {
        self.settings.cost.time.max(1e-3) / self.cruise
    }

    /// The standard deviation of the position of a robot that knows well where it starts, m.
    pub(super) fn usual_start_sigma(&self) -> f64 {
        self.settings.start.position_sigma.max(self.settled.sqrt())
    }

    /// The speed of a plan where nothing slows it, m/s.
    pub(super) fn top_speed(&self) -> f64 {
        let (robot, capabilities) = (&self.settings.robot, self.layout.capabilities);
        if robot.cruise_speed > 0.0 || !capabilities.stops || self.layout.velocity == [None; 4] {
            return self.cruise;
        }
        let share = if capabilities.rolls() { TOP_SPEED_SHARE } else { CRUISE_SHARE * self.allowed };
        (share * robot.max_speed).min(self.spacing() / (3.0 * robot.step))
    }

    /// Whether plain LQG would often end outside the goal's tolerance, even where the sensors work well.
    pub(super) fn has_tight_goals(&self) -> bool {
        self.settings.plan.goal_tolerance < GOAL_SIGMAS * self.settled.sqrt()
    }

    /// The lowest level that holds this error and spread.
    pub(super) fn level_of(&self, error: &Matrix<4>, spread: &Matrix<4>) -> Option<usize> {
        self.levels.iter().position(|bounds| fits_within(error, &bounds[0]) && fits_within(spread, &bounds[1]))
    }

    /// The sum of a level's variances of the true position.
    pub(super) fn width_of(&self, level: usize) -> f64 {
        let [error, spread] = &self.levels[level];
        (error[(0, 0)] + spread[(0, 0)]) * if self.layout.flies() { 3.0 } else { 2.0 }
    }

    /// The unit directions in which a motion leaves `from` and reaches `to`.
    pub(super) fn tangents(&self, from: &Place, to: &Place) -> [Vector<3>; 2] {
        let chord = (to.position() - from.position()).try_normalize(1e-9);
        let sign = if self.backs_up(from, to) { -1.0 } else { 1.0 };
        [from, to].map(|place| match self.layout.capabilities.rolls() {
            true => place.facing() * sign,
            false => place.velocity().try_normalize(1e-3 * self.cruise).or(chord).unwrap_or_else(Vector::<3>::x),
        })
    }

    /// Whether plans may drive backwards by choice. A robot that cannot turn on the spot has no other way to turn
    /// round.
    pub(super) fn may_reverse(&self) -> bool {
        let capabilities = self.layout.capabilities;
        capabilities.reverses && (self.settings.robot.reverse || capabilities.is_car_like())
    }

    /// Whether a wheeled robot makes this motion backwards.
    pub(super) fn backs_up(&self, from: &Place, to: &Place) -> bool {
        let may = self.may_reverse() || from.twist.x < 0.0 || to.twist.x < 0.0;
        self.layout.capabilities.rolls() && may && from.facing().dot(&(to.position() - from.position())) < 0.0
    }

    /// How the unit directions at the two ends differ from that of the chord, and the chord's length.
    fn bends(&self, from: &Place, to: &Place) -> ([Vector<3>; 2], f64) {
        let offset = to.position() - from.position();
        let chord = offset.try_normalize(1e-9);
        (self.tangents(from, to).map(|tangent| chord.map_or(offset, |chord| tangent - chord)), offset.norm())
    }

    /// About how long a smooth curve between two places is, m.
    pub(super) fn length(&self, from: &Place, to: &Place) -> f64 {
        let ([leaving, arriving], chord) = self.bends(from, to);
        // A wheeled robot has no turn rate at a pose, so it swings wider than a cubic does.
        let swing = if self.layout.capabilities.rolls() { 1.8 } else { 1.0 };
        chord
            * (1.0 + swing * (2.0 * (leaving.norm_squared() + arriving.norm_squared()) - leaving.dot(&arriving)) / 30.0)
    }

    /// How far a motion may stray from its chord, m. This bounds the places where a change of the world can touch it.
    pub(super) fn corridor(&self, from: &Place, to: &Place) -> f64 {
        let ([leaving, arriving], chord) = self.bends(from, to);
        chord * (0.03 + 0.28 * (leaving.norm() + arriving.norm())) + 1e-3
    }

    /// The radians that the robot must turn, if it has a heading that takes effort to turn.
    fn turn(&self, from: &Place, to: &Place) -> f64 {
        let turns = self.layout.has_heading() && self.layout.capabilities.stops;
        if turns { wrap(to.pose.yaw - from.pose.yaw).abs() } else { 0.0 }
    }

    /// The steps that a motion likely needs to stay within the limits.
    ///
    /// The least effort gives a cubic in time. From rest to rest over a distance d in the time T, its rate peaks at
    /// 1.5 d / T and its acceleration at 6 d / T².
    pub(super) fn steps(&self, from: &Place, to: &Place) -> usize {
        let robot = &self.settings.robot;
        let (length, turn) = (self.length(from, to), self.turn(from, to));
        let (acceleration, turn_acceleration) = robot.useful_accelerations();
        let slowness = 1.0 - (from.speed().min(to.speed()) / self.cruise).min(1.0);
        let stillness = 1.0 - (from.speed().max(to.speed()) / self.cruise).min(1.0);
        let seconds = [
            length / self.cruise * (1.0 + 0.5 * slowness),
            (6.0 * stillness * length / (self.allowed * acceleration)).sqrt(),
            1.5 * turn / (self.allowed * robot.max_turn_rate),
            (6.0 * turn / (self.allowed * turn_acceleration)).sqrt(),
        ];
        ((seconds.into_iter().fold(0.0, f64::max) / robot.step - 1e-6).ceil() as usize).max(MIN_STEPS)
    }

    /// About how likely a robot with this covariance at the goal is to stand outside its tolerance.
    pub(super) fn miss_probability(&self, total: &Matrix<4>) -> f64 {
        let plan = &self.settings.plan;
        let outside =
            |tolerance: f64, variance: f64| if variance > 0.0 { 2.0 * tail(tolerance / variance.sqrt()) } else { 0.0 };
        let misses =
            [outside(plan.goal_tolerance, total.diagonal().xyz().sum()), outside(plan.yaw_tolerance, total[(3, 3)])];
        1.0 - (1.0 - misses[0]) * (1.0 - misses[1])
    }
}
