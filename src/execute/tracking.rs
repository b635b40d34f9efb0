//! Holds what happens against what the plan predicted.

use super::Pilot;
use super::pilot::Forecast;
use super::reasons::ReplanReason;
use crate::belief::{Matrix, Pose, Vector, inverse_spd, wrap};
use crate::model::Layout;
use crate::roadmap::Goal;
use crate::settings::{ExecutionSettings, PlanSettings};

/// The tube is as wide as the plan predicted this many seconds ago. A correction may come later than planned, and
/// a robot at its limits recovers more slowly.
const TUBE_MEMORY: [f64; 5] = [0.0, 0.5, 1.0, 2.0, 3.0];

/// What the tube allows in heading beside its standard deviations, rad.
const YAW_MARGIN: f64 = 0.7;

/// The share of the plan's pace under which the robot counts as stalled.
const MIN_PACE: f64 = 0.4;

/// How long the wheels may turn without headway, unless `execution.stall_timeout` is set, s.
const SPINNING: f64 = 5.0;

/// A stall counts only once it lasts. It adds up across plans, so a goal that is sent again hides none.
#[derive(Debug, Default)]
pub(super) struct StallDetector {
    /// Seconds of stall, less those of progress.
    stalled: f64,
}

impl StallDetector {
    /// Whether the robot has stalled, now that the plan's clock has gained `progress` in `dt` seconds.
    pub(super) fn stalls(&mut self, progress: f64, settings: &ExecutionSettings, dt: f64) -> bool {
        self.stalled = (self.stalled + dt - progress.clamp(0.0, dt) / MIN_PACE).max(0.0);
        self.stalled > if settings.stall_timeout > 0.0 { settings.stall_timeout } else { SPINNING }
    }
}

/// How the estimate lies outside the tube that the plan predicts, if it does.
pub(super) fn stray(pilot: &dyn Pilot, settings: &ExecutionSettings) -> Option<ReplanReason> {
    let (estimate, planned) = (pilot.expected().pose, pilot.forecast(0.0)?.pose);
    let (offset, turn) = (estimate.position() - planned.position(), wrap(estimate.yaw - planned.yaw).abs());
    let holds = |Forecast { total, .. }| {
        let tube = total.fixed_view::<3, 3>(0, 0) * settings.tube_sigmas.powi(2)
            + Matrix::<3>::identity() * settings.tube_margin.powi(2);
        inverse_spd(&tube).is_some_and(|inverse| offset.dot(&(inverse * offset)) <= 1.0)
            && turn <= settings.tube_sigmas * total[(3, 3)].sqrt() + YAW_MARGIN
    };
    let inside = TUBE_MEMORY.into_iter().filter_map(|ago| pilot.forecast(ago)).any(holds);
    (!inside).then(|| ReplanReason::LeftTube { distance: offset.norm(), turn })
}

/// The distance and the turn from a pose to the goal, unless both are within tolerance.
pub(crate) fn miss(pose: &Pose, goal: &Goal, layout: &Layout, settings: &PlanSettings) -> Option<(f64, f64)> {
    let offset: Vector<3> = pose.position() - goal.position;
    let distance = if layout.flies() { offset.norm() } else { offset.xy().norm() };
    let turn = goal.yaw.filter(|_| layout.has_heading()).map_or(0.0, |yaw| wrap(pose.yaw - yaw).abs());
    let within = distance <= settings.goal_tolerance && turn <= settings.yaw_tolerance;
    (!within).then_some((distance, turn))
}
