//! What one scanner learns about itself from its matches, and how its sweeps are corrected by that.

mod gross;
mod mount;
mod order;

use std::sync::Arc;

use gross::MountCheck;
pub(crate) use gross::MountFault;
use mount::{MatchedPose, MountFilter, Offset};
use nalgebra::Isometry2;
use order::BeamOrder;

use super::range_errors::RangeErrors;
use super::timed::{Corrections, TimedSweep, Tracked};
use crate::belief::{Matrix, Pose, Twist, Vector, turned, wrap};
use crate::sensor::{Beam, Reading, Sweep};

/// The robot's pose during a sweep is looked up at this many times, and interpolated between them.
const KNOTS: usize = 9;
/// The velocity at a scan's time is the odometry's mean over this many seconds before and after it.
const VELOCITY_WINDOW: f64 = 0.075;
/// The order of the beams shows only where the robot's motion moves their ends by more than this, m.
const VISIBLE_MOTION: f64 = 0.015;
/// The range at which a turn is taken to move the beams' ends, m.
const TYPICAL_RANGE: f64 = 3.0;
/// A scanner counts as matching for this long after its last match, s.
const MATCHING_FOR: f64 = 0.5;

/// The quantities that the settings fix for one scanner.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct KnownCalibration {
    pub(crate) time_offset: Option<f64>,
    pub(crate) beam_order: Option<f64>,
    pub(crate) mount_error: Option<Pose>,
    pub(crate) range_scale: Option<f64>,
}

/// What a scanner has learnt so far, in the terms of the settings `calibration`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ScannerFindings {
    pub(crate) time_offset: f64,
    /// `None` while no scan has told.
    pub(crate) beam_order: Option<f64>,
    pub(crate) mount_error: Pose,
    pub(crate) range_scale: f64,
    /// Whether the robot's motion has shown the time offset, and with it the mount.
    pub(crate) is_settled: bool,
}

/// When a sweep was taken by its stamp, and what else dates it. All are in seconds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Timing {
    pub(crate) stamp: f64,
    /// The sweep had ended by then.
    pub(crate) arrival: f64,
    /// Between two odometry readings.
    pub(crate) odometry_period: f64,
}

pub(crate) struct ScannerCalibration {
    /// What it was made for. With other settings, or another mount in TF, the scanner starts afresh.
    known: KnownCalibration,
    stated_mount: Pose,
    mount: MountFilter,
    order: BeamOrder,
    ranges: RangeErrors,
    check: MountCheck,
    /// The time of the last match that fixed the whole pose, and the covariance of its error that repeats.
    last_match: Option<(f64, Matrix<4>)>,
}

impl ScannerCalibration {
    pub(crate) fn new(known: KnownCalibration, first: &Sweep, timing: &Timing) -> Self {
        let duration = first.duration.abs();
        // A sweep that has come before it could have ended is stamped with its end.
        let is_stamped_last = timing.stamp + first.duration > timing.arrival;
        let likely_offset = if is_stamped_last { -duration } else { 0.0 };
        Self {
            known,
            stated_mount: first.mount,
            mount: MountFilter::new(known.mount_error, known.time_offset, likely_offset, duration),
            order: BeamOrder::new(known.beam_order),
            ranges: RangeErrors::new(known.range_scale),
            check: MountCheck::default(),
            last_match: None,
        }
    }

    /// Whether what it has learnt still holds for these settings and this sweep.
    pub(crate) fn is_for(&self, known: &KnownCalibration, sweep: &Sweep) -> bool {
        let moved = sweep.mount.seen_from(&self.stated_mount);
        *known == self.known && moved.position().xy().norm() < 0.005 && moved.yaw.abs() < 0.005
    }

    /// The sweep as if it had been taken at one instant, by a perfect scanner. `odometry` gives the pose at a time.
    /// A scanner that `is_matched` to the map learns the order of its beams. Any other is taken at its word.
    pub(crate) fn corrected(
        &self,
        sweep: &Sweep,
        timing: &Timing,
        is_matched: bool,
        odometry: &dyn Fn(f64) -> Pose,
    ) -> TimedSweep {
        let stamped_middle = timing.stamp + 0.5 * sweep.duration;
        let time = (stamped_middle + self.time_offset(timing.odometry_period).value).min(timing.arrival);
        let corrections =
            Corrections { mount: self.mount.error(), time_offset: time - stamped_middle, ranges: self.ranges };
        let velocity = velocity_at(time, odometry);
        let in_order =
            |order: f64| undistorted(sweep, &corrections, &|phase| odometry(time + order * phase * sweep.duration));
        let motion = 0.5 * sweep.duration.abs() * (velocity.linear().norm() + TYPICAL_RANGE * velocity.yaw.abs());
        let is_test = is_matched && self.order.known().is_none() && motion > VISIBLE_MOTION;
        TimedSweep {
            time,
            odometry: odometry(time),
            velocity,
            // Until the order is known, no correction for motion is better than the wrong one.
            sweep: Arc::new(in_order(self.order.known().unwrap_or(if is_matched { 0.0 } else { 1.0 }))),
            in_both_orders: is_test.then(|| Arc::new([1.0, -1.0].map(in_order))),
            corrections,
        }
    }

    /// A velocity is dated no better than to half the odometry's period, so an offset that small is not the scanner's.
    /// A larger one is applied, and is uncertain by that too.
    fn time_offset(&self, odometry_period: f64) -> Offset {
        let learnt = self.mount.time_offset();
        if self.known.time_offset.is_some() {
            return learnt;
        }
        let applied = (learnt.value.abs() / (0.5 * odometry_period) - 1.0).clamp(0.0, 1.0);
        Offset { value: learnt.value * applied, sigma: learnt.sigma.hypot(0.25 * odometry_period * applied) }
    }

    /// Learns from a match, and gives it as the filter should fuse it at the sweep's time. `slip` has the variances
    /// that the odometry's position and heading gain in a second. `best_other` is the least
    /// [`Self::systematic_at`] of the robot's other scanners.
    pub(crate) fn absorb(
        &mut self,
        tracked: Tracked,
        slip: [f64; 2],
        odometry_period: f64,
        best_other: Option<Matrix<4>>,
    ) -> Reading {
        let Tracked { scan, mut found, other_order } = tracked;
        let raw = found.pose.then(&scan.corrections.mount);
        self.ranges = found.ranges;
        if let Some(other) = other_order {
            self.order.add_evidence(other.evidence);
            let doubt = (other.pose.position() - found.pose.position()).push(wrap(other.pose.yaw - found.pose.yaw));
            found.widen(&(doubt * doubt.transpose()));
        }
        if found.slopes.len() == 3 {
            self.check.compare(&scan.odometry, &raw, is_standing(&scan.velocity));
        }
        let (odometry, velocity, used_offset) = (scan.odometry, scan.velocity, scan.corrections.time_offset);
        let matched =
            MatchedPose { time: scan.time, odometry, velocity, used_offset, pose: raw, slopes: &found.slopes };
        self.mount.learn(&matched, is_standing(&velocity), slip);

        let offset = self.time_offset(odometry_period);
        let too_early = offset.value - used_offset;
        found.pose = raw.then(&Pose::default().seen_from(&self.mount.error())).then(&velocity.held_for(-too_early));
        let drift = turned(&velocity.linear(), found.pose.yaw).push(velocity.yaw) * offset.sigma;
        found.systematic += self.mount.error_covariance(found.pose.yaw) + drift * drift.transpose();
        if found.slopes.len() == 3 {
            self.last_match = Some((scan.time, found.systematic));
        }
        // The estimate follows the scanner whose repeating error is least. Another's is noise beside it.
        if let Some(best) = best_other.filter(|best| best.trace() < found.systematic.trace()) {
            let own = std::mem::replace(&mut found.systematic, best);
            found.widen(&own);
        }
        Reading::Match(Arc::new(found))
    }

    /// The covariance of the error that its matches share, if it is matching at this time.
    pub(crate) fn systematic_at(&self, time: f64) -> Option<Matrix<4>> {
        self.last_match.filter(|(last, _)| (time - last).abs() < MATCHING_FOR).map(|(_, systematic)| systematic)
    }

    /// Forgets where the robot was. What it has learnt stays, but for a fault, which the next motion shows again.
    pub(crate) fn restart(&mut self) {
        self.forget_pose();
        self.check.fault = None;
    }

    /// As [`Self::restart`], but a fault stays too.
    pub(crate) fn forget_pose(&mut self) {
        self.mount.forget_pose();
        self.check.restart();
    }

    pub(crate) fn note_mirrored(&mut self) {
        self.check.fault = Some(MountFault::Mirrored);
    }

    pub(crate) fn fault(&self) -> Option<MountFault> {
        self.check.fault
    }

    /// Whether the robot has yet to move far enough to show a gross error of the mount.
    pub(crate) fn is_unchecked(&self) -> bool {
        self.check.is_pending()
    }

    pub(crate) fn findings(&self, odometry_period: f64) -> ScannerFindings {
        /// s.
        const SETTLED_SIGMA: f64 = 0.01;
        ScannerFindings {
            is_settled: self.mount.time_offset().sigma < SETTLED_SIGMA,
            time_offset: self.time_offset(odometry_period).value,
            beam_order: self.order.known(),
            mount_error: self.mount.error(),
            range_scale: self.ranges.scale(),
        }
    }
}

fn is_standing(velocity: &Twist) -> bool {
    /// m/s and rad/s.
    const STILL: f64 = 0.04;
    velocity.vector().amax() < STILL
}

fn velocity_at(time: f64, odometry: &dyn Fn(f64) -> Pose) -> Twist {
    let [before, after] = [-1.0, 1.0].map(|side| odometry(time + side * VELOCITY_WINDOW).seen_from(&odometry(time)));
    Twist::from_vector(&((after.vector() - before.vector()) / (2.0 * VELOCITY_WINDOW)))
}

/// `pose_at` gives the odometry's pose when the beam of a phase was taken.
fn undistorted(sweep: &Sweep, corrections: &Corrections, pose_at: &dyn Fn(f64) -> Pose) -> Sweep {
    let middle = pose_at(0.0);
    let frames: [Isometry2<f64>; KNOTS] = std::array::from_fn(|knot| {
        pose_at(knot as f64 / (KNOTS - 1) as f64 - 0.5).seen_from(&middle).then(&corrections.mount).isometry()
    });
    let scale = corrections.ranges.scale();
    let corrected = |beam: &Beam| {
        let place = (f64::from(beam.phase) + 0.5) * (KNOTS - 1) as f64;
        let knot = (place as usize).min(KNOTS - 2);
        let (before, after, share) = (&frames[knot], &frames[knot + 1], place - knot as f64);
        let between = |from: Vector<2>, to: Vector<2>| from.lerp(&to, share);
        let direction = between(before.rotation * beam.direction, after.rotation * beam.direction).normalize();
        let eye = between(
            before.transform_point(&sweep.eye().into()).coords,
            after.transform_point(&sweep.eye().into()).coords,
        );
        let range = beam.range / scale;
        Beam { end: eye + direction * range, direction, range, ..*beam }
    };
    let [returns, misses] = [&sweep.returns, &sweep.misses].map(|beams| beams.iter().map(corrected).collect());
    Sweep { returns, misses, blanks: Vec::new(), source: sweep.source.clone(), fans: None, ..*sweep }
}
