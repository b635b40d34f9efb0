//! Settings that fix what the robot would otherwise learn about itself.

use serde_json::Value;

use crate::Error;
use crate::error::{require_groups, require_within};
use crate::section::section;
use crate::sensor::lidar::KnownCalibration;

/// The most scanners that can be listed.
const MAX_SCANNERS: usize = 16;

section! {
    /// What the robot need not learn about itself. It learns each quantity whose list is empty.
    CalibrationSettings {
        /// The frames of the scanners that the next four lists have a value for, in order. `*` is any scanner.
        scanners: Vec<String> = vec!["*".into()],
        /// The seconds by which a sweep begins after its stamp.
        time_offset: Vec<f64> = Vec::new(),
        /// 1 where the driver lists the beams in their order in time, and −1 where it lists them against it.
        beam_order: Vec<f64> = Vec::new(),
        /// How far the scanner is from where TF has it: [x, y, yaw] in the robot's frame.
        mount_error: Vec<f64> = Vec::new(),
        /// The measured ranges as a multiple of the true ones.
        range_scale: Vec<f64> = Vec::new(),
        /// The seconds that the base takes to obey a command.
        base_delay: Vec<f64> = Vec::new(),
        /// The least speed and the least turn rate that move the base: [m/s, rad/s].
        deadband: Vec<f64> = Vec::new(),
    }
}

impl CalibrationSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        let scanners = self.scanners.len();
        if !(1..=MAX_SCANNERS).contains(&scanners) {
            return Err(Error::setting("calibration.scanners", format!("must list 1 to {MAX_SCANNERS} frames")));
        }
        let lists = [
            ("calibration.time_offset", &self.time_offset, 1, -2.0..=2.0),
            ("calibration.beam_order", &self.beam_order, 1, -1.0..=1.0),
            ("calibration.mount_error", &self.mount_error, 3, -0.5..=0.5),
            ("calibration.range_scale", &self.range_scale, 1, 0.5..=2.0),
        ];
        for (key, values, each, allowed) in lists {
            if !values.is_empty() && values.len() != each * scanners {
                let problem =
                    format!("has {} values, but needs {each} for each of `calibration.scanners`", values.len());
                return Err(Error::setting(key, problem));
            }
            values.iter().try_for_each(|&value| require_within(key, value, *allowed.start(), *allowed.end()))?;
        }
        if self.beam_order.iter().any(|order| order.abs() != 1.0) {
            return Err(Error::setting("calibration.beam_order", "must hold only 1 and -1"));
        }
        require_groups("calibration.base_delay", &self.base_delay, &["seconds"], 1)?;
        self.base_delay.iter().try_for_each(|&delay| require_within("calibration.base_delay", delay, 0.0, 2.0))?;
        require_groups("calibration.deadband", &self.deadband, &["speed", "turn rate"], 1)?;
        self.deadband.iter().try_for_each(|&least| require_within("calibration.deadband", least, 0.0, 10.0))
    }

    /// Those that are set, by their dotted names, to a tenth of a millimetre, millisecond or milliradian.
    pub(crate) fn parameters(&self) -> Vec<(String, Value)> {
        let lists = [
            ("time_offset", &self.time_offset),
            ("beam_order", &self.beam_order),
            ("mount_error", &self.mount_error),
            ("range_scale", &self.range_scale),
            ("base_delay", &self.base_delay),
            ("deadband", &self.deadband),
        ];
        let rounded = |values: &[f64]| values.iter().map(|value| (value * 1e4).round() / 1e4).collect();
        let set =
            lists.into_iter().filter(|(_, values)| !values.is_empty()).map(|(key, values)| (key, rounded(values)));
        let scanners = (!self.time_offset.is_empty()).then(|| ("scanners", Value::from(self.scanners.clone())));
        scanners.into_iter().chain(set).map(|(key, value)| (format!("calibration.{key}"), value)).collect()
    }

    /// What is fixed for the scanner in this frame.
    pub(crate) fn of_scanner(&self, frame: &str) -> KnownCalibration {
        let listed = |name: &str| self.scanners.iter().position(|scanner| scanner == name);
        let Some(index) = listed(frame).or_else(|| listed("*")) else { return KnownCalibration::default() };
        KnownCalibration {
            time_offset: self.time_offset.get(index).copied(),
            beam_order: self.beam_order.get(index).copied(),
            mount_error: self.mount_error.chunks_exact(3).nth(index).and_then(crate::Pose::from_coordinates),
            range_scale: self.range_scale.get(index).copied(),
        }
    }
}
