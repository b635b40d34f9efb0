//! Finds a mount that is too wrong to be calibrated, from the robot's first centimetres.

use crate::belief::{Pose, wrap};

/// After this way, scans that move within this angle of the odometry show that the scanner faces as stated: m and rad.
const PASS_WAY: f64 = 0.05;
const PASS_ANGLE: f64 = 0.5;
/// After this way, scans that move at more than this angle to it show that it does not.
const FAIL_WAY: f64 = 0.11;
const FAIL_ANGLE: f64 = 1.0;
/// The scans' way must be as long as the odometry's, within this factor. Otherwise the robot slipped or was moved.
const LENGTH_FACTOR: f64 = 1.5;
/// A turn of this much is compared. It also spoils the comparison of the ways, which then starts again, rad.
const TURN: f64 = 0.3;
/// Where the scans have not told after this way, they cannot, m.
const GIVE_UP_WAY: f64 = 0.3;

/// How a scanner differs from what TF says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum MountFault {
    /// It faces this many radians further anticlockwise.
    Turned(f64),
    /// It hangs upside down, or its driver lists the beams clockwise.
    Mirrored,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct MountCheck {
    pub(super) fault: Option<MountFault>,
    /// The odometry's pose and the matched one, from which the motion is measured.
    start: Option<[Pose; 2]>,
    faces_right: bool,
    turns_right: bool,
    /// The metres driven before the present start.
    driven: f64,
    way: f64,
}

impl MountCheck {
    /// Whether a scan has been matched, and the way that the scanner faces is still open.
    pub(super) fn is_pending(&self) -> bool {
        self.start.is_some() && !self.faces_right && self.driven + self.way < GIVE_UP_WAY
    }

    pub(super) fn restart(&mut self) {
        (self.start, self.way, self.driven) = (None, 0.0, 0.0);
    }

    /// Takes the odometry's pose and the matched one at the time of a scan.
    pub(super) fn compare(&mut self, odometry: &Pose, matched: &Pose, is_standing: bool) {
        let [first_odometry, first_matched] = *self.start.get_or_insert([*odometry, *matched]);
        let (counted, seen) = (odometry.seen_from(&first_odometry), matched.seen_from(&first_matched));
        self.way = counted.position().norm();
        let has_turned = counted.yaw.abs() > TURN;
        if has_turned {
            self.compare_turns(counted.yaw, seen.yaw);
        } else {
            self.compare_ways(&counted, &seen);
        }
        // The noise of a standing robot's odometry must not add up to a way.
        let is_drift = is_standing && seen.position().norm() < 0.3 * PASS_WAY;
        if has_turned || is_drift || self.way > GIVE_UP_WAY {
            self.driven += if is_drift { 0.0 } else { self.way };
            (self.start, self.way) = (Some([*odometry, *matched]), 0.0);
        }
    }

    fn compare_turns(&mut self, counted: f64, seen: f64) {
        // Near half a turn, the two ways round look alike.
        if self.turns_right || counted.abs() > 2.0 {
            return;
        }
        self.turns_right = seen / counted > 0.5;
        if (-LENGTH_FACTOR..-1.0 / LENGTH_FACTOR).contains(&(seen / counted)) {
            self.fault = Some(MountFault::Mirrored);
        }
    }

    fn compare_ways(&mut self, counted: &Pose, seen: &Pose) {
        let is_as_long = (1.0 / LENGTH_FACTOR..LENGTH_FACTOR).contains(&(seen.position().norm() / self.way));
        if self.faces_right || !is_as_long {
            return;
        }
        let angle = wrap(counted.y.atan2(counted.x) - seen.y.atan2(seen.x));
        self.faces_right = self.way > PASS_WAY && angle.abs() < PASS_ANGLE;
        if self.way > FAIL_WAY && angle.abs() > FAIL_ANGLE {
            self.fault = self.fault.or(Some(MountFault::Turned(angle)));
        }
    }
}
