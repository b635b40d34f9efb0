//! Routes readings to the filter, the localiser and the surroundings.

use std::sync::Arc;

use super::filter_state::Trust;
use super::localising::Localising;
use super::odometer::Odometer;
use super::pilot::Pilot;
use super::surroundings::{Sighting, Surroundings};
use crate::Error;
use crate::belief::Pose;
use crate::sensor::{Reading, Sweep};
use crate::settings::Settings;
use crate::world::Scene;

/// When a reading was captured by its stamp, and by when it had come, s.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stamps {
    pub(crate) captured_at: f64,
    pub(crate) arrived_by: f64,
}

#[derive(Default)]
pub(crate) struct Senses {
    pub(super) odometer: Odometer,
    pub(super) localising: Localising,
    pub(super) surroundings: Surroundings,
}

impl Senses {
    /// Fuses a reading. A scan waits for its match instead. An error says that a sensor is blind.
    pub(crate) fn read(
        &mut self,
        pilot: &mut dyn Pilot,
        settings: &Settings,
        scene: &Scene,
        stamps: Stamps,
        reading: Reading,
    ) -> Result<(), Error> {
        let time = stamps.captured_at;
        match reading {
            Reading::Sweep(sweep) => return self.take(&sweep, pilot, settings, scene, stamps),
            Reading::Odometry { twist, .. } => {
                self.odometer.add(time, twist);
                pilot.read(time, reading);
                if settings.mapless {
                    self.localising.follow_odometry(pilot, &self.odometer, time);
                }
            }
            _ => pilot.read(time, reading),
        }
        Ok(())
    }

    fn take(
        &mut self,
        raw: &Sweep,
        pilot: &dyn Pilot,
        settings: &Settings,
        scene: &Scene,
        stamps: Stamps,
    ) -> Result<(), Error> {
        let belief_at = |time| (pilot.trust() == Trust::Trusted).then(|| pilot.belief_at(time));
        let middle = (stamps.captured_at + 0.5 * raw.duration).min(stamps.arrived_by);
        let sweep = self.surroundings.screened(raw, &self.odometer.at(middle), belief_at(middle).as_ref(), scene)?;
        let (sweep, time) = match raw.is_scan {
            true => self.localising.offer(&sweep, stamps.captured_at, stamps.arrived_by, &self.odometer, settings),
            false => (Arc::new(sweep), middle),
        };
        if !raw.is_scan || settings.sensors.lidar.avoid {
            let sighting = Sighting { sweep: &sweep, time, odometry: self.odometer.at(time), belief: belief_at(time) };
            self.surroundings.update(&sighting, scene);
        }
        Ok(())
    }

    /// Forgets all that rests on the old pose, now that the robot is said to be at this one.
    pub(super) fn relocate(&mut self, time: f64, pose: &Pose) {
        let odometry = self.odometer.at(time);
        self.localising.relocate(pose, &odometry);
        self.surroundings.forget_map(&odometry.position().xy());
    }

    /// Forgets the scans from before a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.odometer.rewind(time);
        self.localising.restart();
        self.surroundings.clear();
    }

    pub(super) fn finish(
        &mut self,
        pilot: &mut dyn Pilot,
        settings: &Settings,
        done: crate::sensor::lidar::MatchResult,
    ) {
        let trust = pilot.trust();
        self.localising.finish(pilot, &self.odometer, settings, done);
        if pilot.trust() != trust {
            self.surroundings.forget_map(&self.odometer.at(pilot.time()).position().xy());
        }
    }

    /// Does all the matching that waits, on this thread.
    pub(crate) fn work(&mut self, pilot: &mut dyn Pilot, settings: &Settings, scene: &Arc<Scene>) {
        while let Some(task) = self.localising.task(pilot, scene) {
            self.finish(pilot, settings, task.run());
        }
    }
}
