//! Joins the lidar to the filter: undoes the motion during each sweep, and carries out the localiser's verdicts.

use std::sync::Arc;

use super::odometer::Odometer;
use super::pilot::Pilot;
use super::track::Trust;
use crate::belief::{Matrix, Vector};
use crate::sensor::lidar::{Done, Localiser, Sighting, Sweep, Task, Verdict};
use crate::sensor::{Reading, Scan};
use crate::settings::Settings;
use crate::world::Scene;

/// The way of every reading into the filter.
#[derive(Default)]
pub(crate) struct Scanning {
    pub(super) odometer: Odometer,
    pub(super) localiser: Localiser,
    /// The newest scan.
    pub(super) latest: Option<Sighting>,
}

impl Scanning {
    /// Fuses a reading. A scan waits for its [`task`](Self::task) instead.
    pub(crate) fn read(&mut self, pilot: &mut dyn Pilot, settings: &Settings, time: f64, reading: Reading) {
        match &reading {
            Reading::Scan(scan) => return self.take(scan, settings, time, pilot.time()),
            Reading::Odometry { twist, .. } if settings.sensors.lidar.enabled => self.odometer.add(time, *twist),
            _ => {}
        }
        pilot.read(time, reading);
    }

    fn take(&mut self, scan: &Scan, settings: &Settings, began: f64, now: f64) {
        // The middle of the sweep, unless a driver that stamps its end has put that in the future.
        let time = (began + 0.5 * scan.duration()).min(began.max(now));
        let (odometry, twist) = self.odometer.at(time);
        let body = settings.robot.radius + 0.5 * settings.sensors.lidar.range_sigma;
        let sweep = Arc::new(Sweep::new(scan, &twist, time - began, &|point| point.norm() <= body));
        let sighting = Sighting { time, sweep, odometry };
        if settings.sensors.lidar.localise {
            self.localiser.offer(sighting.clone());
        }
        if self.latest.as_ref().is_none_or(|latest| latest.time <= time) {
            self.latest = Some(sighting);
        }
    }

    /// Forgets the scans from before a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.odometer.rewind(time);
        self.localiser.restart();
        self.latest = None;
    }

    /// The next matching that can start.
    pub(super) fn task(&mut self, pilot: &dyn Pilot, settings: &Settings, scene: &Arc<Scene>) -> Option<Task> {
        let belief_at = |time| (pilot.trust() == Trust::Trusted).then(|| pilot.belief_at(time));
        self.localiser.task(scene, settings.sensors.lidar.range_sigma, &belief_at)
    }

    pub(super) fn finish(&mut self, pilot: &mut dyn Pilot, settings: &Settings, done: Done) {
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
