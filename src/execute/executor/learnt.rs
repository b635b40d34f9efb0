//! What the robot has learnt about itself.

use super::Executor;
use crate::settings::CalibrationSettings;

impl Executor {
    /// What has been learnt so far, as the settings that would fix it. A list is empty where nothing is known yet.
    pub fn calibration(&self) -> CalibrationSettings {
        let mut learnt = CalibrationSettings {
            base_delay: vec![self.delay.seconds(&self.settings)],
            deadband: self.deadband.least(&self.settings).into(),
            ..CalibrationSettings::default()
        };
        let scanners = Vec::from_iter(
            self.senses.localising.findings(&self.senses.odometer).filter(|_| self.settings.matches_scans()),
        );
        if scanners.is_empty() {
            return learnt;
        }
        let frame = |frame: &str| if frame.is_empty() { "*" } else { frame }.to_owned();
        learnt.scanners = scanners.iter().map(|(source, _)| frame(&source.frame)).collect();
        learnt.time_offset = scanners.iter().map(|(_, found)| found.time_offset).collect();
        learnt.beam_order =
            scanners.iter().map(|(_, found)| found.beam_order).collect::<Option<_>>().unwrap_or_default();
        learnt.mount_error = scanners
            .iter()
            .flat_map(|(_, found)| [found.mount_error.x, found.mount_error.y, found.mount_error.yaw])
            .collect();
        learnt.range_scale = scanners.iter().map(|(_, found)| found.range_scale).collect();
        learnt
    }

    /// Whether the robot has moved enough to show each scanner's time offset and mount.
    pub(crate) fn has_settled_scanners(&self) -> bool {
        self.senses.localising.findings(&self.senses.odometer).all(|(_, found)| found.is_settled)
    }
}
