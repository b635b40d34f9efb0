//! Takes each scan through its scanner's calibration to the localiser, and carries out the verdicts on the filter.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::filter_state::Trust;
use super::odometer::Odometer;
use super::pilot::Pilot;
use crate::belief::{Matrix, Pose, Vector};
use crate::sensor::lidar::{
    Localiser, MatchResult, MatchTask, MountFault, ScannerCalibration, ScannerFindings, Timing, Verdict,
};
use crate::sensor::{MeasuredPose, Reading, SourceName, Sweep};
use crate::settings::Settings;
use crate::world::Scene;

/// Without a map, the standard deviation that the odometry's pose is given, in m and in rad.
const MAPLESS_SIGMA: f64 = 0.003;

#[derive(Default)]
pub(super) struct Localising {
    localiser: Localiser,
    scanners: BTreeMap<SourceName, ScannerCalibration>,
    /// The time of the newest scan.
    scanned_at: f64,
    /// Without a map: the pose of the odometer's frame, and the pose that the driver gave with the next odometry.
    origin: Pose,
    pub(super) reported: Option<Pose>,
}

impl Localising {
    /// Without a map, the pose is by definition the odometry's.
    pub(super) fn follow_odometry(&mut self, pilot: &mut dyn Pilot, odometer: &Odometer, time: f64) {
        let pose = self.reported.take().unwrap_or_else(|| self.origin.then(&odometer.at(time)));
        let covariance = Matrix::identity() * MAPLESS_SIGMA.powi(2);
        match pilot.trust() {
            Trust::Trusted => pilot.read(time, Reading::Match(Arc::new(MeasuredPose::new(pose, covariance)))),
            _ => pilot.initialise(time, &pose, &covariance),
        }
    }

    /// Corrects a scan, and keeps it for a match. Returns the corrected sweep and its time.
    pub(super) fn offer(
        &mut self,
        sweep: &Sweep,
        stamp: f64,
        arrival: f64,
        odometer: &Odometer,
        settings: &Settings,
    ) -> (Arc<Sweep>, f64) {
        let (known, timing) = (
            settings.calibration.of_scanner(&sweep.source.frame),
            Timing { stamp, arrival, odometry_period: odometer.period() },
        );
        let fresh = || ScannerCalibration::new(known, sweep, &timing);
        let scanner = self.scanners.entry(sweep.source.clone()).or_insert_with(fresh);
        if !scanner.is_for(&known, sweep) {
            *scanner = fresh();
        }
        let timed = scanner.corrected(sweep, &timing, settings.matches_scans(), &|time| odometer.at(time));
        self.scanned_at = timed.time;
        if settings.matches_scans() {
            self.localiser.offer(timed.clone());
        }
        (timed.sweep, timed.time)
    }

    /// The next matching that can start.
    pub(super) fn task(&mut self, pilot: &dyn Pilot, scene: &Arc<Scene>) -> Option<MatchTask> {
        self.localiser.task(scene, &|time| (pilot.trust() == Trust::Trusted).then(|| pilot.belief_at(time)))
    }

    pub(super) fn finish(
        &mut self,
        pilot: &mut dyn Pilot,
        odometer: &Odometer,
        settings: &Settings,
        done: MatchResult,
    ) {
        match self.localiser.finish(done) {
            Some(Verdict::Fuse(tracked)) => {
                let (source, time) = (&tracked.scan.sweep.source, tracked.scan.time);
                let others = self.scanners.iter().filter(|(name, _)| *name != source);
                let errors = others.filter_map(|(_, other)| other.systematic_at(time));
                let best_other = errors.min_by(|a, b| a.trace().total_cmp(&b.trace()));
                if let Some(scanner) = self.scanners.get_mut(source) {
                    let reading =
                        scanner.absorb(*tracked, odometry_drift(pilot, settings), odometer.period(), best_other);
                    pilot.read(time, reading);
                }
            }
            Some(Verdict::Found(belief, odometry)) if pilot.trust() != Trust::Trusted => {
                let (now, noise) = (self.scanned_at.max(pilot.time()), &settings.robot.noise);
                let step = odometer.at(now).seen_from(&odometry);
                let slip = Vector::<3>::repeat(noise.position).push(noise.yaw).map(|sigma| sigma * sigma);
                let seconds = step.vector().norm() / settings.robot.max_speed + settings.robot.step;
                let covariance = belief.covariance + Matrix::from_diagonal(&(slip * seconds));
                pilot.initialise(now, &belief.pose.then(&step), &covariance);
                self.scanners.values_mut().for_each(ScannerCalibration::forget_pose);
            }
            Some(Verdict::Lost) if pilot.trust() == Trust::Trusted => pilot.lose(),
            Some(Verdict::Mirrored(source)) => {
                self.scanners.get_mut(&source).into_iter().for_each(|scanner| scanner.note_mirrored())
            }
            _ => {}
        }
    }

    pub(super) fn relocate(&mut self, pose: &Pose, odometry: &Pose) {
        self.restart();
        self.origin = pose.then(&Pose::default().seen_from(odometry));
    }

    /// Forgets all that it has concluded about the pose.
    pub(super) fn restart(&mut self) {
        self.localiser.restart();
        self.scanners.values_mut().for_each(ScannerCalibration::restart);
    }

    /// How many places explain the scans equally well, while the robot does not know its pose.
    pub(super) fn rivals(&self) -> usize {
        self.localiser.rivals()
    }

    /// A scanner whose mount is grossly wrong, if there is one.
    pub(super) fn fault(&self) -> Option<(&SourceName, MountFault)> {
        self.scanners.iter().find_map(|(source, scanner)| Some((source, scanner.fault()?)))
    }

    /// Whether the robot has yet to move far enough to show such a fault.
    pub(super) fn is_unchecked(&self) -> bool {
        self.scanners.values().any(ScannerCalibration::is_unchecked)
    }

    pub(super) fn findings(&self, odometer: &Odometer) -> impl Iterator<Item = (&SourceName, ScannerFindings)> {
        self.scanners.iter().map(|(source, scanner)| (source, scanner.findings(odometer.period())))
    }
}

/// The variances that the odometer's position and heading gain in a second: by the slip that the filter has learnt, and
/// by the noise of the velocities.
fn odometry_drift(pilot: &dyn Pilot, settings: &Settings) -> [f64; 2] {
    let (slip, odometry) = (&settings.robot.noise, &settings.sensors.odometry);
    let [position, heading] = pilot.record().slip.map(|factor| if factor > 0.0 { factor } else { 1.0 });
    [
        position * slip.position.powi(2) + odometry.velocity_sigma.powi(2) / odometry.rate,
        heading * slip.yaw.powi(2) + odometry.turn_rate_sigma.powi(2) / odometry.rate,
    ]
}
