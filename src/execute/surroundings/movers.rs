//! Tracks what moves, each with a constant-velocity Kalman filter.
//!
//! The middle of a still obstacle seems to move as the view of it changes. So a track counts as moving only where the
//! scans prove it: it stands where a scan saw free space, or a scan sees through where it stood.

use std::ops::Range;

use nalgebra::Isometry2;

use super::objects::{LEG_WIDTH, Object, objects};
use super::view::SweepView;
use crate::belief::{Matrix, Vector};

/// The radius that a mover is taken to have, m.
pub(crate) const MOVER_RADIUS: f64 = 0.25;
/// Someone who stands is no wider than this at the legs, m.
const STANCE: f64 = 0.42;
/// At these ranges a scanner does not miss a person, m. Someone nearer may be in its blind zone, and a leg that is
/// further away may fit between two beams.
const SURE_RANGES: Range<f64> = 0.45..3.0;
/// A track has legs if this share of about so many recent scans showed two.
const LEGS_SHARE: f64 = 0.25;
const LEGS_MEMORY: f64 = 20.0;
/// The standard deviation of the middle of a walker of whom only one leg is seen, m.
const ONE_LEG_SIGMA: f64 = 0.17;
/// Objects are tracked up to this far away, m, and at most this many.
const MAX_RANGE: f64 = 8.0;
const MAX_TRACKS: usize = 200;
/// The standard deviations of a measured middle, m, of a new track's velocity, m/s, and of its drift, m/s/√s.
const MIDDLE_SIGMA: f64 = 0.07;
const VELOCITY_SIGMA: f64 = 1.5;
const DRIFT_SIGMA: f64 = 0.25;
/// That drift is of someone who walks at this speed, m/s. The same way at k times the speed has k^1.5 times the drift.
const WALKING_SPEED: f64 = 1.3;
/// Nobody is faster than this, m/s.
const MAX_SPEED: f64 = 5.0;
/// Someone who slows down counts as fast for about this long, s.
const SPEED_MEMORY: f64 = 2.0;
/// An object continues a track within this many standard deviations.
const GATE: f64 = 3.5;
/// It continues one that moves within this distance too, m. That person has swerved, within about so many seconds.
const SWERVE: f64 = 0.6;
const SWERVE_TIME: f64 = 0.25;
/// A track ends when it has not been seen for this long, s.
const LOST_AFTER: f64 = 0.7;
/// A beam must pass a point by this much to prove it free, m. Each metre of range widens that proof by so much.
const PROOF_DEPTH: f64 = 0.12;
const PROOF_WIDTH_PER_METRE: f64 = 0.015;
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
    born: f64,
    proved_at: f64,
    /// The scans that proved it to move while its velocity said so too.
    proofs: u32,
    is_moving: bool,
    /// The share of the recent scans that showed it as two legs.
    legs_share: f64,
    /// A return from it, and when that came.
    trace: Vector<2>,
    traced_at: f64,
}

impl Mover {
    fn new(time: f64, object: &Object) -> Self {
        Self {
            time,
            position: object.middle,
            velocity: Vector::zeros(),
            covariance: Matrix::<2>::new(MIDDLE_SIGMA.powi(2), 0.0, 0.0, VELOCITY_SIGMA.powi(2)),
            top_speed: 0.0,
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
        Self { velocity, covariance: Matrix::<2>::new(0.002, 0.0, 0.0, 0.02), ..Self::new(time, &object) }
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

    fn update(&mut self, object: &Object, is_proved: bool, time: f64) {
        let (mut prior, expected) = (self.covariance_at(time), self.predicted(time).0);
        let (surprise, noise) = (object.middle - expected, self.measurement_sigma(object).powi(2));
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

    /// What has only just appeared in free space may yet turn out to move, so it leaves no mark.
    fn is_still(&self) -> bool {
        !(self.is_moving || self.is_proved() && self.time - self.born < BASELINE)
    }

    /// Whether a scan that has not shown it sees free space where it should be.
    fn is_refuted_by(&self, view: &SweepView) -> bool {
        let expected = self.predicted(view.time).0;
        self.time < view.time
            && SURE_RANGES.contains(&(expected - view.eye).norm())
            && view.depth(&expected, 0.5 * LEG_WIDTH) > MOVER_RADIUS
    }

    fn note_legs(&mut self, has_legs: bool) {
        self.legs_share += (f64::from(has_legs) - self.legs_share) / LEGS_MEMORY;
    }

    fn has_legs(&self) -> bool {
        self.legs_share > LEGS_SHARE
    }

    /// Of the middle of an object that continues this track, m.
    fn measurement_sigma(&self, object: &Object) -> f64 {
        let is_one_leg = self.has_legs() && self.is_moving && object.width <= 0.75 * LEG_WIDTH;
        if is_one_leg { ONE_LEG_SIGMA } else { MIDDLE_SIGMA }
    }

    fn is_person(&self) -> bool {
        self.proofs >= PROOFS_OF_A_PERSON
    }
}

#[derive(Default)]
pub(super) struct Tracker(Vec<Mover>);

impl Tracker {
    pub(super) fn movers(&self) -> impl Iterator<Item = &Mover> {
        self.0.iter().filter(|track| track.is_moving)
    }

    pub(super) fn standing_people(&self) -> impl Iterator<Item = &Mover> {
        let may_be_person = |track: &Mover| track.is_person() || track.has_legs();
        self.0.iter().filter(move |track| may_be_person(track) && !track.is_moving)
    }

    pub(super) fn has_person_near(&self, point: &Vector<2>, time: f64, reach: f64) -> bool {
        let mut people = self.0.iter().filter(|track| track.is_person() || !track.is_still());
        people.any(|track| time - track.time < LOST_AFTER && (track.predicted(time).0 - point).norm() < reach)
    }

    /// Takes a scan's unmapped returns in their order, and says of each whether it belongs to something still.
    ///
    /// Without a map they include all the furniture, so only motion tells a person.
    pub(super) fn update(
        &mut self,
        points: &[Vector<2>],
        view: &SweepView,
        earlier: Option<&SweepView>,
        has_map: bool,
    ) -> Vec<bool> {
        let time = view.time;
        self.0.retain(|track| (time - track.time).abs() < LOST_AFTER);
        let objects = objects(points, &view.eye);
        let mut is_still = vec![true; points.len()];
        for (object, track) in objects.iter().zip(self.assign(&objects, time)) {
            let index = match track {
                Some(index) => index,
                None if (object.middle - view.eye).norm() > MAX_RANGE => {
                    // Nothing tells yet whether it moves, unless it is too wide for a person.
                    let is_wide = !object.has_legs && object.width > 2.0 * LEG_WIDTH;
                    object.returns.iter().for_each(|&at| is_still[at] = is_wide);
                    continue;
                }
                None if self.0.len() >= MAX_TRACKS => continue,
                None => {
                    self.0.push(Mover::new(time, object));
                    self.0.len() - 1
                }
            };
            let track = &mut self.0[index];
            let appeared = |&&at: &&usize| earlier.is_some_and(|earlier| is_free(earlier, &points[at]));
            let has_appeared = 3 * object.returns.iter().filter(appeared).count() > object.returns.len();
            track.update(object, has_appeared || is_free(view, &track.trace), time.max(track.time));
            track.note_legs(object.has_legs && (track.is_moving || has_map && object.width < STANCE));
            object.returns.iter().for_each(|&at| is_still[at] = track.is_still());
        }
        self.0.retain(|track| !track.is_refuted_by(view));
        is_still
    }

    /// For each object, the track that it continues. The nearest pairs are joined first.
    fn assign(&self, objects: &[Object], time: f64) -> Vec<Option<usize>> {
        let mut pairs = Vec::new();
        for (track, (expected, sigma)) in self.0.iter().map(|track| track.predicted(time)).enumerate() {
            for (index, object) in objects.iter().enumerate() {
                let (distance, noise) = ((object.middle - expected).norm(), self.0[track].measurement_sigma(object));
                let gate = (GATE * sigma.hypot(noise)).max(if self.0[track].is_moving { SWERVE } else { 0.0 });
                pairs.extend((distance < gate).then_some((distance, index, track)));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut tracks, mut is_taken) = (vec![None; objects.len()], vec![false; self.0.len()]);
        for (_, object, track) in pairs {
            if tracks[object].is_none() && !is_taken[track] {
                (tracks[object], is_taken[track]) = (Some(track), true);
            }
        }
        tracks
    }
}

fn is_free(view: &SweepView, point: &Vector<2>) -> bool {
    view.depth(point, 0.5 * PROOF_DEPTH + PROOF_WIDTH_PER_METRE * (point - view.eye).norm()) > PROOF_DEPTH
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_runner_is_less_predictable_than_a_walker() {
        let spread_at = |speed: f64| {
            let at = |time: f64| {
                let middle = Vector::<2>::new(speed * time, 0.0);
                Object { returns: Vec::new(), middle, trace: middle, width: 0.4, has_legs: false }
            };
            let mut track = Mover::new(0.0, &at(0.0));
            (1..=20).map(|scan| 0.1 * f64::from(scan)).for_each(|time| track.update(&at(time), true, time));
            assert!(track.is_moving && (track.velocity.x - speed).abs() < 0.05);
            track.predicted(2.5).1
        };
        assert!(spread_at(3.0) > 2.0 * spread_at(1.2));
    }
}
