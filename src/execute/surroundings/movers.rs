//! Tracks what moves, each with a constant-velocity Kalman filter.
//!
//! The middle of a still obstacle seems to move as the view of it changes. So a track counts as moving only where the
//! scans prove it: it stands where a scan saw free space, or a scan sees through where it stood.

use super::view::ScanView;
use crate::belief::{Matrix, Vector};

/// The radius that a mover is taken to have, m.
pub(crate) const MOVER_RADIUS: f64 = 0.3;
/// Neighbouring returns belong to one object up to this far apart, m, and an object is at most this wide, m.
const CLUSTER: [f64; 2] = [0.25, 0.6];
/// Objects are tracked up to this far away, m, and at most this many.
const RANGE: (f64, usize) = (8.0, 200);
/// The standard deviations of a measured middle, m, of a new track's velocity, m/s, and of its drift, m/s/√s.
const SIGMAS: [f64; 3] = [0.07, 1.0, 0.35];
/// An object continues a track within this many standard deviations.
const GATE: f64 = 3.5;
/// A track ends when it has not been seen for this long, s.
const LOST_AFTER: f64 = 0.7;
/// How far a beam must pass a point to prove it free, m, and what each metre of range adds to the width of that proof.
const PROOF: [f64; 2] = [0.12, 0.015];
/// Scans this far apart are compared, s. Proof of motion holds for twice as long.
pub(super) const BASELINE: f64 = 0.5;
/// Anything slower counts as still, m/s.
const MIN_SPEED: f64 = 0.2;

/// One tracked object.
#[derive(Debug, Clone)]
pub(crate) struct Mover {
    /// When it was last seen, and its middle and velocity then, in the map frame.
    pub(crate) time: f64,
    pub(crate) position: Vector<2>,
    pub(crate) velocity: Vector<2>,
    /// Of position and velocity, on each axis.
    covariance: Matrix<2>,
    born: f64,
    proved_at: f64,
    /// A return from it, and when that came.
    mark: (Vector<2>, f64),
}

impl Mover {
    /// One whose velocity is well known.
    #[cfg(test)]
    pub(crate) fn seen(time: f64, position: Vector<2>, velocity: Vector<2>) -> Self {
        let covariance = Matrix::<2>::new(0.002, 0.0, 0.0, 0.02);
        Self { time, position, velocity, covariance, born: time, proved_at: time, mark: (position, time) }
    }

    fn covariance_at(&self, time: f64) -> Matrix<2> {
        let dt = (time - self.time).max(0.0);
        let (transition, noise) =
            (Matrix::<2>::new(1.0, dt, 0.0, 1.0), Matrix::<2>::new(dt * dt / 3.0, dt / 2.0, dt / 2.0, 1.0));
        transition * self.covariance * transition.transpose() + noise * (dt * SIGMAS[2].powi(2))
    }

    /// Where it is expected at a time, and the standard deviation of that on each axis.
    pub(crate) fn predicted(&self, time: f64) -> (Vector<2>, f64) {
        (self.position + self.velocity * (time - self.time), self.covariance_at(time)[(0, 0)].sqrt())
    }

    fn update(&mut self, time: f64, middle: &Vector<2>) {
        let (prior, expected) = (self.covariance_at(time), self.predicted(time).0);
        let gain = prior.column(0) / (prior[(0, 0)] + SIGMAS[0].powi(2));
        (self.position, self.velocity) =
            (expected + (middle - expected) * gain.x, self.velocity + (middle - expected) * gain.y);
        (self.time, self.covariance) = (time, prior - gain * prior.row(0));
    }

    /// Whether it moves, or has only just appeared and may.
    fn is_moving(&self) -> bool {
        self.time - self.proved_at < 2.0 * BASELINE
            && (self.velocity.norm() > MIN_SPEED || self.time - self.born < BASELINE)
    }
}

#[derive(Default)]
pub(super) struct Tracker(Vec<Mover>);

impl Tracker {
    pub(super) fn movers(&self) -> impl Iterator<Item = &Mover> {
        self.0.iter().filter(|track| track.is_moving())
    }

    /// Takes a scan's unmapped returns in their order, and gives back those that belong to nothing that moves.
    pub(super) fn update(
        &mut self,
        mut points: Vec<Vector<2>>,
        view: &ScanView,
        earlier: Option<&ScanView>,
    ) -> Vec<Vector<2>> {
        let time = view.time;
        self.0.retain(|track| (0.0..LOST_AFTER).contains(&(time - track.time)));
        // A scan of the whole turn may begin in the middle of an object.
        let first_break = points.windows(2).position(|pair| (pair[1] - pair[0]).norm() > CLUSTER[0]);
        points.rotate_left(first_break.map_or(0, |index| index + 1));
        let clusters = clusters(&points);
        let middles: Vec<_> = clusters.iter().map(|cluster| middle(cluster, &view.eye)).collect();

        let (mut still, tracks) = (Vec::with_capacity(points.len()), self.assign(&middles, time));
        for ((cluster, middle), track) in clusters.into_iter().zip(middles).zip(tracks) {
            let mark = cluster[cluster.len() / 2];
            let index = match track {
                Some(index) => index,
                None if (middle - view.eye).norm() > RANGE.0 || self.0.len() >= RANGE.1 => {
                    still.extend(cluster);
                    continue;
                }
                None => {
                    let covariance = Matrix::<2>::new(SIGMAS[0].powi(2), 0.0, 0.0, SIGMAS[1].powi(2));
                    let (velocity, proved_at) = (Vector::zeros(), f64::NEG_INFINITY);
                    self.0.push(Mover {
                        time,
                        position: middle,
                        velocity,
                        covariance,
                        born: time,
                        proved_at,
                        mark: (mark, time),
                    });
                    self.0.len() - 1
                }
            };
            let track = &mut self.0[index];
            track.update(time, &middle);
            let is_free = |view: &ScanView, point: &Vector<2>| {
                view.depth(point, 0.5 * PROOF[0] + PROOF[1] * (point - view.eye).norm()) > PROOF[0]
            };
            let appeared = earlier.map_or(0, |earlier| cluster.iter().filter(|point| is_free(earlier, point)).count());
            if 3 * appeared > cluster.len() || is_free(view, &track.mark.0) {
                track.proved_at = time;
            }
            if time - track.mark.1 > BASELINE {
                track.mark = (mark, time);
            }
            if !track.is_moving() {
                still.extend(cluster);
            }
        }
        still
    }

    /// For each object, the track that it continues. The nearest pairs are joined first.
    fn assign(&self, middles: &[Vector<2>], time: f64) -> Vec<Option<usize>> {
        let mut pairs = Vec::new();
        for (track, (expected, sigma)) in self.0.iter().map(|track| track.predicted(time)).enumerate() {
            let (distances, gate) = (
                middles.iter().map(|middle| (middle - expected).norm_squared()),
                (GATE * sigma.hypot(SIGMAS[0])).powi(2),
            );
            pairs.extend(
                distances
                    .zip(0..)
                    .filter(|(squared, _)| *squared < gate)
                    .map(|(squared, object)| (squared, object, track)),
            );
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut tracks, mut is_taken) = (vec![None; middles.len()], vec![false; self.0.len()]);
        for (_, object, track) in pairs {
            if tracks[object].is_none() && !is_taken[track] {
                (tracks[object], is_taken[track]) = (Some(track), true);
            }
        }
        tracks
    }
}

fn clusters(mut points: &[Vector<2>]) -> Vec<&[Vector<2>]> {
    let mut clusters = Vec::new();
    while let Some(first) = points.first() {
        let joins =
            |pair: &&[Vector<2>]| (pair[1] - pair[0]).norm() <= CLUSTER[0] && (pair[1] - first).norm() <= CLUSTER[1];
        let (cluster, rest) = points.split_at(1 + points.windows(2).take_while(joins).count());
        clusters.push(cluster);
        points = rest;
    }
    clusters
}

/// The middle of a round object, which lies behind the side that the scanner sees.
fn middle(cluster: &[Vector<2>], eye: &Vector<2>) -> Vector<2> {
    let mean = cluster.iter().sum::<Vector<2>>() / cluster.len() as f64;
    mean + (mean - eye).try_normalize(1e-9).unwrap_or_default() * (0.6 * MOVER_RADIUS)
}
