//! One tracked object: a constant-velocity Kalman filter, and what the scans have shown that object to be.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::Isometry2;

use super::objects::{LEG_WIDTH, Object};
use super::view::SweepView;
use crate::belief::{Matrix, Vector};

/// The radius that a mover is taken to have, m.
pub(crate) const MOVER_RADIUS: f64 = 0.25;
/// At these ranges a scanner does not miss a person, m. Someone nearer may be in its blind zone, and a leg that is
/// further away may fit between two beams.
const SURE_RANGES: Range<f64> = 0.45..3.0;
/// A track has legs if this share of about so many recent scans showed two.
const LEGS_SHARE: f64 = 0.25;
const LEGS_MEMORY: f64 = 20.0;
/// The standard deviation of the middle of a walker of whom only one leg is seen, m.
const ONE_LEG_SIGMA: f64 = 0.17;
/// The standard deviations of a measured middle, m, of a new track's velocity, m/s, and of its drift, m/s/√s.
const MIDDLE_SIGMA: f64 = 0.07;
const VELOCITY_SIGMA: f64 = 1.5;
const DRIFT_SIGMA: f64 = 0.25;
/// That drift is of someone who walks at this speed, m/s. The same way at k times the speed has k^1.5 times the drift.
const WALKING_SPEED: f64 = 1.3;
/// A track's covariance allows for a sudden turn. Most people keep within this share of its standard deviation.
const USUAL_SIGMA_SHARE: f64 = 0.6;
/// Their usual spread grows in proportion to their speed, within these speeds, m/s.
const SPREADING_SPEEDS: Range<f64> = 0.35..1.0;
/// Nobody is faster than this, m/s.
const MAX_SPEED: f64 = 5.0;
/// Someone who slows down counts as fast for about this long, s.
const SPEED_MEMORY: f64 = 2.0;
/// An object continues a track within this many standard deviations.
const GATE: f64 = 3.5;
/// It continues one that moves within this distance too, m. That person has swerved, within about so many seconds.
const SWERVE: f64 = 0.6;
const SWERVE_TIME: f64 = 0.25;
/// The share of a walker's scans that show a swerve.
const SWERVE_SHARE: f64 = 0.05;
/// The objects in each m² about a track that could be taken for its own: other legs, and pieces of furniture.
const CLUTTER_DENSITY: f64 = 0.5;
/// The odds that a track follows one thing: for a new track, and at most.
const FIRST_ODDS: f64 = 0.1;
const BEST_ODDS: f64 = 50.0;
/// A track ends when it has not been seen for this long, s.
pub(super) const LOST_AFTER: f64 = 0.7;
/// Scans this far apart are compared, s. Proof of motion holds for twice as long.
pub(super) const BASELINE: f64 = 0.5;
/// Anything slower counts as still, m/s. What moves goes on doing so down to half of that.
const MIN_SPEED: f64 = 0.2;
/// A track counts as moving once this many scans have proved it, and as a person once this many have.
const PROOFS_OF_MOTION: u32 = 2;
const PROOFS_OF_A_PERSON: u32 = 6;

/// One tracked object.
#[derive(Debug, Clone)]
pub(crate) struct Mover {
    /// When it was last seen, and its middle and velocity then.
    pub(crate) time: f64,
    pub(crate) position: Vector<2>,
    pub(crate) velocity: Vector<2>,
    /// Of position and velocity, on each axis.
    covariance: Matrix<2>,
    /// Its highest recent speed, m/s.
    top_speed: f64,
    /// That its velocity comes from one thing, against that it comes from a mix-up.
    odds: f64,
    born: f64,
    proved_at: f64,
    /// The scans that proved it to move while its velocity said so too.
    proofs: u32,
    is_moving: bool,
    /// The share of the recent scans that showed it as two legs.
    legs_share: f64,
    /// A return from it, and when that came.
    pub(super) trace: Vector<2>,
    traced_at: f64,
}

impl Mover {
    pub(super) fn new(time: f64, object: &Object) -> Self {
        Self {
            time,
            position: object.middle,
            velocity: Vector::zeros(),
            covariance: Matrix::<2>::new(MIDDLE_SIGMA.powi(2), 0.0, 0.0, VELOCITY_SIGMA.powi(2)),
            top_speed: 0.0,
            odds: FIRST_ODDS,
            born: time,
            proved_at: f64::NEG_INFINITY,
            proofs: 0,
            is_moving: false,
            legs_share: 0.0,
            trace: object.trace,
            traced_at: time,
        }
    }

    /// One whose velocity is well known.
    #[cfg(test)]
    pub(crate) fn seen(time: f64, position: Vector<2>, velocity: Vector<2>) -> Self {
        let object = Object { returns: Vec::new(), middle: position, trace: position, width: 0.0, has_legs: false };
        Self {
            velocity,
            covariance: Matrix::<2>::new(0.002, 0.0, 0.0, 0.02),
            odds: BEST_ODDS,
            ..Self::new(time, &object)
        }
    }

    /// The same track in another frame.
    pub(super) fn moved_by(&self, frame: &Isometry2<f64>) -> Self {
        let position = frame.transform_point(&self.position.into()).coords;
        Self { position, velocity: frame.rotation * self.velocity, ..self.clone() }
    }

    fn covariance_at(&self, time: f64) -> Matrix<2> {
        let dt = (time - self.time).max(0.0);
        let (transition, noise) =
            (Matrix::<2>::new(1.0, dt, 0.0, 1.0), Matrix::<2>::new(dt * dt / 3.0, dt / 2.0, dt / 2.0, 1.0));
        let drift = DRIFT_SIGMA.powi(2) * (self.top_speed / WALKING_SPEED).max(1.0).powi(3);
        transition * self.covariance * transition.transpose() + noise * (dt * drift)
    }

    /// Where it is expected at a time, and the standard deviation of that on each axis.
    pub(crate) fn predicted(&self, time: f64) -> (Vector<2>, f64) {
        (self.position + self.velocity * (time - self.time), self.covariance_at(time)[(0, 0)].sqrt())
    }

    /// The standard deviation at a time that is predicted `now`, for someone who walks as most people do.
    pub(crate) fn usual_sigma(&self, now: f64, time: f64) -> f64 {
        let [present, later] = [now, time].map(|time| self.predicted(time).1);
        let growth = self.velocity.norm().clamp(SPREADING_SPEEDS.start, SPREADING_SPEEDS.end) / SPREADING_SPEEDS.end;
        USUAL_SIGMA_SHARE * (present + growth * (later - present))
    }

    /// The probability that something really moves as it says. Any two objects give a velocity, so this rises only
    /// where further scans find the object at the predicted place.
    pub(crate) fn credence(&self) -> f64 {
        self.odds / (1.0 + self.odds)
    }

    /// How far an object is from its predicted place, if it is near enough to continue this track.
    pub(super) fn distance_to(&self, object: &Object, time: f64) -> Option<f64> {
        let (expected, sigma) = self.predicted(time);
        let gate = (GATE * sigma.hypot(self.measurement_sigma(object))).max(if self.is_moving { SWERVE } else { 0.0 });
        Some((object.middle - expected).norm()).filter(|distance| *distance < gate)
    }

    /// Takes in how far an object was from a prediction that had this variance on each axis.
    fn weigh(&mut self, surprise: f64, variance: f64) {
        let density = |variance: f64| (-0.5 * surprise * surprise / variance).exp() / (TAU * variance);
        let likelihood =
            (1.0 - SWERVE_SHARE) * density(variance) + SWERVE_SHARE * density(variance + (0.5 * SWERVE).powi(2));
        self.odds = (self.odds * likelihood / CLUTTER_DENSITY).clamp(FIRST_ODDS.powi(2), BEST_ODDS);
    }

    pub(super) fn update(&mut self, object: &Object, is_proved: bool, time: f64) {
        let (mut prior, expected) = (self.covariance_at(time), self.predicted(time).0);
        let (surprise, noise) = (object.middle - expected, self.measurement_sigma(object).powi(2));
        if time > self.time {
            self.weigh(surprise.norm(), prior[(0, 0)] + noise);
        }
        if surprise.norm_squared() > GATE.powi(2) * (prior[(0, 0)] + noise) {
            let swerve = Vector::<2>::new(1.0, SWERVE_TIME.recip()) * (0.5 * surprise.norm());
            prior += swerve * swerve.transpose();
        }
        let gain = prior.column(0) / (prior[(0, 0)] + noise);
        (self.position, self.velocity) = (expected + surprise * gain.x, self.velocity + surprise * gain.y);
        self.top_speed =
            self.velocity.norm().max(self.top_speed * ((self.time - time) / SPEED_MEMORY).exp()).min(MAX_SPEED);
        (self.time, self.covariance) = (time, prior - gain * prior.row(0));
        if is_proved {
            self.proved_at = time;
            self.proofs += u32::from(self.velocity.norm() > MIN_SPEED || time == self.born);
        }
        let least_speed = if self.is_moving { 0.5 * MIN_SPEED } else { MIN_SPEED };
        let is_seen_to_move = self.is_proved() && self.proofs >= PROOFS_OF_MOTION && self.velocity.norm() > least_speed;
        self.is_moving = is_seen_to_move || (self.is_moving && self.is_person() && self.velocity.norm() > MIN_SPEED);
        // Someone slow takes longer to leave a place.
        if time - self.traced_at > if is_proved { BASELINE } else { 2.0 * BASELINE } {
            (self.trace, self.traced_at) = (object.trace, time);
        }
    }

    fn is_proved(&self) -> bool {
        self.time - self.proved_at < 2.0 * BASELINE
    }

    pub(super) fn is_moving(&self) -> bool {
        self.is_moving
    }

    /// What has only just appeared in free space may yet turn out to move, so it leaves no mark.
    pub(super) fn is_still(&self) -> bool {
        !(self.is_moving || self.is_proved() && self.time - self.born < BASELINE)
    }

    /// Whether a scan that has not shown it sees free space where it should be.
    pub(super) fn is_refuted_by(&self, view: &SweepView) -> bool {
        let expected = self.predicted(view.time).0;
        self.time < view.time
            && SURE_RANGES.contains(&(expected - view.eye).norm())
            && view.depth(&expected, 0.5 * LEG_WIDTH) > MOVER_RADIUS
    }

    pub(super) fn note_legs(&mut self, has_legs: bool) {
        self.legs_share += (f64::from(has_legs) - self.legs_share) / LEGS_MEMORY;
    }

    pub(super) fn has_legs(&self) -> bool {
        self.legs_share > LEGS_SHARE
    }

    /// Of the middle of an object that continues this track, m.
    fn measurement_sigma(&self, object: &Object) -> f64 {
        if !self.is_still() && object.is_one_leg() { ONE_LEG_SIGMA } else { MIDDLE_SIGMA }
    }

    pub(super) fn is_person(&self) -> bool {
        self.proofs >= PROOFS_OF_A_PERSON
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The track of a body that scans show at these places along x, 0.1 s apart.
    fn track_of(places: impl IntoIterator<Item = f64>) -> Mover {
        let at = |x: f64| {
            let middle = Vector::<2>::new(x, 0.0);
            Object { returns: Vec::new(), middle, trace: middle, width: 0.4, has_legs: false }
        };
        let mut track = Mover::new(0.0, &at(0.0));
        for (scan, x) in (0..).zip([0.0].into_iter().chain(places)) {
            track.update(&at(x), true, 0.1 * f64::from(scan));
        }
        track
    }

    #[test]
    fn a_runner_is_less_predictable_than_a_walker() {
        let spread_at = |speed: f64| {
            let track = track_of((1..=20).map(|scan| 0.1 * f64::from(scan) * speed));
            assert!(track.is_moving && (track.velocity.x - speed).abs() < 0.05);
            track.predicted(2.5).1
        };
        assert!(spread_at(3.0) > 2.0 * spread_at(1.2));
    }

    #[test]
    fn a_jump_to_another_object_is_not_believed_and_a_steady_walk_is() {
        let jump = track_of([0.5]);
        assert!(jump.is_moving && jump.credence() < 0.05, "{}", jump.credence());
        assert!(track_of([0.13, 0.26, 0.39]).credence() > 0.95);
    }
}
