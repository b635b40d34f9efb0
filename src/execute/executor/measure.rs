//! Takes measurements in, and gives the belief.

use std::sync::Arc;

use super::Executor;
use crate::Error;
use crate::belief::{Belief, Twist, Vector};
use crate::execute::FixStatistics;
use crate::execute::base::Bump;
use crate::execute::filter_state::Trust;
use crate::execute::risk_monitor::RiskMonitor;
use crate::execute::senses::Stamps;
use crate::execute::watchdog::{check_age, check_speed};
use crate::sensor::{Checked, Measurement, NO_HEADING, Reading, Sweep, checked_covariance};

impl Executor {
    /// Says where the robot is. Whatever was measured before no longer counts.
    pub fn initialise(&mut self, time: f64, belief: &Belief) -> Result<(), Error> {
        let covariance = checked_covariance(belief, &self.settings.start.variances())?;
        if !time.is_finite() {
            return Err(Error::invalid("the time of the first pose is not finite"));
        }
        let time = self.ticked_at.map_or(time, |now| time.min(now + self.settings.execution.period()));
        self.pilot.initialise(time, &belief.pose, &covariance);
        self.risk_monitor = RiskMonitor::default();
        self.senses.relocate(time, &belief.pose);
        Ok(())
    }

    /// Fuses a measurement at its time of capture. Outliers are passed over in silence.
    ///
    /// An error says why the measurement, or one of its observations, was dropped. The executor carries on.
    ///
    /// A scan is matched before this returns. That takes a fraction of a millisecond, or up to a second or two while
    /// the robot searches the map for its pose.
    pub fn measure(&mut self, captured_at: f64, measurement: Measurement) -> Result<(), Error> {
        let outcome = self.receive(captured_at, measurement);
        self.senses.work(&mut *self.pilot, &self.settings, &self.scene);
        outcome
    }

    /// As [`Self::measure`], but a scan is left for a task to match.
    pub(crate) fn receive(&mut self, captured_at: f64, measurement: Measurement) -> Result<(), Error> {
        if let Measurement::Bumper(is_pressed) = measurement {
            let bump = self.bumps.read_bumper(is_pressed, self.senses.odometer.at(self.now()));
            self.note_bump(bump);
            return Ok(());
        }
        let checked = self.settings.sensors.read(&measurement, &self.scene)?;
        self.take(captured_at, checked)
    }

    /// Takes a measurement that its sensor has read.
    pub(crate) fn take(&mut self, captured_at: f64, (reading, mut complaint): Checked) -> Result<(), Error> {
        if !captured_at.is_finite() {
            return Err(Error::invalid("the time of capture is not finite"));
        }
        let age = self.ticked_at.map_or(0.0, |now| now - captured_at);
        match &reading {
            Reading::Sweep(sweep) => return self.take_sweep(captured_at, sweep.clone()),
            Reading::Odometry { twist, .. } => {
                self.watchdog.odometry.admit(age, &self.settings)?;
                check_speed(twist, &self.settings)?;
                self.watchdog.odometry.take(captured_at);
                self.learn_from_odometry(captured_at, twist);
            }
            _ => check_age(age, &self.settings)?,
        }
        if let Reading::Fix(fix) = &reading {
            if let Some((_, covariance)) = fix.stated().filter(|_| self.settings.sensors.pose_fix.enabled) {
                self.expect_fixes(covariance.diagonal());
            }
            let lacks_heading = fix.stated().is_some_and(|(_, covariance)| covariance[(3, 3)] >= NO_HEADING);
            if lacks_heading && self.pilot.layout().has_heading() && self.pilot.trust() != Trust::Trusted {
                complaint = Some(Error::invalid("the pose fix holds no heading, so the robot needs an initial pose"));
            }
        }
        let stamps = Stamps { captured_at, arrived_by: captured_at };
        self.senses.read(&mut *self.pilot, &self.settings, &self.scene, stamps, reading)?;
        complaint.map_or(Ok(()), Err)
    }

    fn take_sweep(&mut self, stamp: f64, sweep: Arc<Sweep>) -> Result<(), Error> {
        // Before the first tick there is no clock to hold the stamp against.
        let now = self.ticked_at.unwrap_or(stamp + sweep.duration.max(0.0));
        let stream = self.watchdog.source(&sweep.source)?;
        stream.admit(now - stamp, &self.settings)?;
        let captured_at = now - stream.believed_age(&self.settings);
        let stamps = Stamps { captured_at, arrived_by: now + self.settings.execution.period() };
        let outcome = self.senses.read(&mut *self.pilot, &self.settings, &self.scene, stamps, Reading::Sweep(sweep));
        if outcome.is_ok() {
            stream.take(now.max(captured_at))
        } else {
            stream.note_blind()
        }
        outcome
    }

    fn learn_from_odometry(&mut self, time: f64, twist: &Twist) {
        let settings = self.settings.clone();
        self.throttle.read(twist, &settings);
        self.delay.read(time, twist, &settings);
        self.deadband.read(twist, &settings);
        if self.pilot.layout().is_ground_robot() {
            let before = self.senses.odometer.at(self.senses.odometer.time().unwrap_or(time));
            let bump = self.bumps.read_odometry(time, twist, before, self.delay.latency(&settings), &settings);
            self.note_bump(bump);
        }
    }

    fn note_bump(&mut self, bump: Option<Bump>) {
        let Some(bump) = bump.filter(|_| self.pilot.layout().is_ground_robot()) else { return };
        let now = self.now();
        self.place_bumps(now);
        self.senses.surroundings.add_bump(now, &bump.pose, &bump.direction, self.scene.footprint());
        self.bumped = Some(bump.direction);
    }

    /// Tells the surroundings where the robot is, as no sweep may do so.
    pub(super) fn place_bumps(&mut self, now: f64) {
        let odometry = self.senses.odometer.at(now);
        self.senses.surroundings.locate(&odometry, &self.pilot.belief().pose, self.scene.footprint());
    }

    /// From now on, plans count on no better pose fixes than these variances of (x, y, z, yaw).
    pub(crate) fn expect_fixes(&mut self, variances: Vector<4>) {
        self.scene = self.scene.with_fix_variances(variances).into();
    }

    /// How the fixes have gone so far.
    pub(crate) fn record(&self) -> FixStatistics {
        self.pilot.record()
    }

    /// Where the robot is, unless that is unknown or it is lost.
    pub fn belief(&self) -> Option<Belief> {
        (self.pilot.trust() == Trust::Trusted).then(|| self.pilot.belief())
    }
}
