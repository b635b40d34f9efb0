//! Takes each scan to the localiser and to the surroundings, and carries out the localiser's verdicts on the filter.

use std::sync::Arc;

use super::filter_state::Trust;
use super::odometer::Odometer;
use super::pilot::Pilot;
use super::surroundings::Surroundings;
use crate::belief::{Matrix, Pose, Vector};
use crate::sensor::lidar::{Localiser, MatchResult, MatchTask, StampedSweep, Sweep, Verdict};
use crate::sensor::{MeasuredPose, Reading, Scan};
use crate::settings::Settings;
use crate::world::Scene;

/// Without a map, the standard deviation that the odometry's pose is given, in m and in rad.
const MAPLESS_SIGMA: f64 = 0.003;

/// The way of every reading into the filter.
#[derive(Default)]
pub(crate) struct Scanning {
    pub(super) odometer: Odometer,
    pub(super) localiser: Localiser,
    /// The newest scan.
    pub(super) latest: Option<StampedSweep>,
    pub(super) surroundings: Surroundings,
    /// Without a map: the pose of the odometer's frame, and the pose that the driver gave with the next odometry.
    origin: Pose,
    pub(super) reported: Option<Pose>,
}

impl Scanning {
    /// Fuses a reading. A scan waits for its [`task`](Self::task) instead.
    pub(crate) fn read(
        &mut self,
        pilot: &mut dyn Pilot,
        settings: &Settings,
        scene: &Scene,
        time: f64,
        reading: Reading,
    ) {
        match reading {
            Reading::Scan(scan) => self.take(&scan, pilot, settings, scene, time),
            Reading::Odometry { twist, .. } if settings.sensors.lidar.enabled => {
                self.odometer.add(time, twist);
                pilot.read(time, reading);
                if settings.mapless {
                    self.follow_odometry(pilot, time);
                }
            }
            _ => pilot.read(time, reading),
        }
    }

    /// Without a map, the pose is by definition the odometry's.
    fn follow_odometry(&mut self, pilot: &mut dyn Pilot, time: f64) {
        let pose = self.reported.take().unwrap_or_else(|| self.origin.then(&self.odometer.at(time).0));
        let covariance = Matrix::identity() * MAPLESS_SIGMA.powi(2);
        match pilot.trust() {
            Trust::Trusted => pilot.read(time, Reading::Match(Arc::new(MeasuredPose::new(pose, covariance)))),
            _ => pilot.initialise(time, &pose, &covariance),
        }
    }

    fn take(&mut self, scan: &Scan, pilot: &dyn Pilot, settings: &Settings, scene: &Scene, began: f64) {
        // The middle of the sweep, unless a driver that stamps its end has put that in the future.
        let time = (began + 0.5 * scan.duration()).min(began.max(pilot.time()));
        let ((odometry, twist), footprint, margin) =
            (self.odometer.at(time), scene.footprint(), 0.5 * settings.sensors.lidar.range_sigma);
        let is_body =
            |point: &Vector<2>| point.norm() <= footprint.outer() + margin && footprint.distance(point) <= margin;
        let sighting =
            StampedSweep { time, sweep: Arc::new(Sweep::new(scan, &twist, time - began, &is_body)), odometry };
        if settings.matches_scans() {
            self.localiser.offer(sighting.clone());
        }
        if self.latest.as_ref().is_some_and(|latest| latest.time > time) {
            return;
        }
        if pilot.trust() != Trust::Trusted {
            self.surroundings = Surroundings::default();
        } else if settings.sensors.lidar.avoid {
            self.surroundings.update(&sighting, &pilot.belief_at(time), scene, settings);
        }
        self.latest = Some(sighting);
    }

    /// Forgets all that rests on the old pose, now that the robot is said to be at this one.
    pub(super) fn relocate(&mut self, time: f64, pose: &Pose) {
        self.localiser.restart();
        self.surroundings = Surroundings::default();
        self.origin = pose.then(&Pose::default().seen_from(&self.odometer.at(time).0));
    }

    /// Forgets the scans from before a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.odometer.rewind(time);
        self.localiser.restart();
        (self.latest, self.surroundings) = Default::default();
    }

    /// The next matching that can start.
    pub(super) fn task(&mut self, pilot: &dyn Pilot, settings: &Settings, scene: &Arc<Scene>) -> Option<MatchTask> {
        let belief_at = |time| (pilot.trust() == Trust::Trusted).then(|| pilot.belief_at(time));
        self.localiser.task(scene, settings.sensors.lidar.range_sigma, &belief_at)
    }

    pub(super) fn finish(&mut self, pilot: &mut dyn Pilot, settings: &Settings, done: MatchResult) {
        match self.localiser.finish(done) {
            Some(Verdict::Fuse(time, reading)) => pilot.read(time, reading),
            Some(Verdict::Found(belief, odometry)) if pilot.trust() != Trust::Trusted => {
                let (now, noise) =
                    (self.latest.as_ref().map_or(0.0, |latest| latest.time).max(pilot.time()), &settings.robot.noise);
                let step = self.odometer.at(now).0.seen_from(&odometry);
                let slip = Vector::<3>::repeat(noise.position).push(noise.yaw).map(|sigma| sigma * sigma);
                let seconds = step.vector().norm() / settings.robot.max_speed + settings.robot.step;
                pilot.initialise(
                    now,
                    &belief.pose.then(&step),
                    &(belief.covariance + Matrix::from_diagonal(&(slip * seconds))),
                );
            }
            Some(Verdict::Lost) if pilot.trust() == Trust::Trusted => pilot.lose(),
            _ => {}
        }
    }

    /// Does all the matching that waits, on this thread.
    pub(crate) fn work(&mut self, pilot: &mut dyn Pilot, settings: &Settings, scene: &Arc<Scene>) {
        while let Some(task) = self.task(pilot, settings, scene) {
            self.finish(pilot, settings, task.run());
        }
    }
}
