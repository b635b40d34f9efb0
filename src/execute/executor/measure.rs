//! Takes measurements in, and gives the belief.

use super::Executor;
use crate::Error;
use crate::belief::{Belief, Vector};
use crate::execute::FixStatistics;
use crate::execute::filter_state::Trust;
use crate::execute::risk_monitor::RiskMonitor;
use crate::execute::watchdog::check_speed;
use crate::sensor::{Measurement, NO_HEADING, Reading, checked_covariance};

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
        self.scanning.relocate(time, &belief.pose);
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
        self.scanning.work(&mut *self.pilot, &self.settings, &self.scene);
        outcome
    }

    /// As [`Self::measure`], but a scan is left for a task to match.
    pub(crate) fn receive(&mut self, captured_at: f64, measurement: Measurement) -> Result<(), Error> {
        if !captured_at.is_finite() {
            return Err(Error::invalid("the time of capture is not finite"));
        }
        self.watchdog.admit(&measurement, self.ticked_at.map_or(0.0, |now| now - captured_at), &self.settings)?;
        let (reading, mut complaint) = self.settings.sensors.read(&measurement, &self.scene)?;
        match &reading {
            Reading::Odometry { twist, .. } => {
                check_speed(twist, &self.settings)?;
                self.watchdog.odometry.take(captured_at);
                self.throttle.read(twist, &self.settings);
            }
            Reading::Fix(fix) => {
                if let Some((_, covariance)) = fix.stated().filter(|_| self.settings.sensors.pose_fix.enabled) {
                    self.expect_fixes(covariance.diagonal());
                }
                let lacks_heading = fix.stated().is_some_and(|(_, covariance)| covariance[(3, 3)] >= NO_HEADING);
                if lacks_heading && self.pilot.layout().has_heading() && self.pilot.trust() != Trust::Trusted {
                    complaint =
                        Some(Error::invalid("the pose fix holds no heading, so the robot needs an initial pose"));
                }
            }
            Reading::Scan(_) => self.watchdog.scans.take(captured_at),
            Reading::Match(_) => {}
        }
        self.scanning.read(&mut *self.pilot, &self.settings, &self.scene, captured_at, reading);
        complaint.map_or(Ok(()), Err)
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
