//! What a mission holds, and the behaviours that it goes through.

use super::moves::Manoeuvre;
use crate::execute::people::GivingWay;
use crate::execute::reasons::{Hindrance, Outage, Recovery, ReplanReason, StopReason};
use crate::execute::repair::Repair;
use crate::execute::tracking::StallDetector;
use crate::execute::{INSTANT, Pilot};
use crate::roadmap::{Failure, Plan};

/// A turn of events. [`Arrived`](Self::Arrived) and [`Stopped`](Self::Stopped) come with a zero command.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The estimate is within tolerance of the goal, or a [`Move`](crate::Move) is complete.
    Arrived,
    /// The plan no longer holds, for this reason. Plan [`Executor::query`](crate::Executor::query), and answer with
    /// [`Executor::follow`](crate::Executor::follow) or [`Executor::fail`](crate::Executor::fail). Meanwhile the robot
    /// stands, if it can. Where a sensed obstacle is the reason, it drives on for as long as it can still stop before
    /// it.
    Replan(String),
    /// The executor has given up.
    Stopped(Failure),
}

pub(in crate::execute) enum Behaviour {
    /// The edge controllers drive the plan, within the speed envelope.
    Follow,
    /// The robot brakes at the end of its plan. It has arrived once its base has obeyed the command of this time.
    Arrive { stopped_at: Option<f64> },
    /// The robot brakes, so that a new plan starts from rest.
    Brake(ReplanReason),
    /// The robot waits for the plan that it has asked for.
    AwaitPlan,
    /// The fixes have stopped coming. The robot stands, and gives up for this reason if none comes.
    AwaitFixes { since: f64, reason: StopReason },
    /// Odometry, scans or clouds are stale. The robot has stopped at once, and goes on when they come back.
    AwaitInput {
        since: f64,
        #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only the node's status names it"))]
        outage: Outage,
    },
    /// An operator has paused the robot.
    Pause,
    /// The robot makes a few short moves, and then asks for a plan.
    Recover(Recovery, Manoeuvre),
    /// The robot makes a move that it was asked for.
    Move(Manoeuvre),
}

/// How often each recovery has been tried.
#[derive(Debug, Default)]
pub(in crate::execute) struct Tries {
    /// Since the last plan.
    pub(in crate::execute) observations: u32,
    /// The filter's count of corrections at the last of those.
    pub(in crate::execute) corrections: Option<u64>,
    /// Since the robot last drove freely for a while.
    pub(super) bumps: u32,
    pub(super) back_outs: u32,
    /// On the way to this goal.
    pub(super) second_looks: u32,
    pub(super) last_at: f64,
}

pub(in crate::execute) struct Mission {
    /// The last that was taken up. There is none while the robot recovers before its first.
    pub(in crate::execute) plan: Option<Plan>,
    pub(in crate::execute) behaviour: Behaviour,
    pub(in crate::execute) started_at: f64,
    pub(in crate::execute) replans: usize,
    pub(in crate::execute) repair: Repair,
    pub(in crate::execute) giving_way: GivingWay,
    /// Whether the plan has got a side-step since this was last cleared.
    pub(in crate::execute) has_new_side_step: bool,
    pub(in crate::execute) tries: Tries,
    /// Why the robot is slower than its plan, if it is.
    pub(in crate::execute) hindrance: Option<Hindrance>,
    /// The probability that it runs into something that moves.
    pub(in crate::execute) mover_risk: f64,
    pub(super) stall_detector: StallDetector,
    /// Requests for a new plan in close succession, and the time of the last.
    pub(super) attempts: u32,
    pub(super) attempted_at: f64,
}

impl Mission {
    pub(in crate::execute) fn new(behaviour: Behaviour, time: f64) -> Self {
        Self {
            plan: None,
            behaviour,
            started_at: time,
            replans: 0,
            repair: Repair::default(),
            giving_way: GivingWay::default(),
            has_new_side_step: false,
            tries: Tries::default(),
            hindrance: None,
            mover_risk: 0.0,
            stall_detector: StallDetector::default(),
            attempts: 0,
            attempted_at: time,
        }
    }

    /// The index of the last waypoint passed.
    pub(in crate::execute) fn passed(&self, pilot: &dyn Pilot) -> usize {
        let waypoints = self.plan.as_ref().map_or(&[][..], |plan| &plan.waypoints);
        waypoints.partition_point(|waypoint| waypoint.time < pilot.clock() + INSTANT).saturating_sub(1)
    }

    /// Whether the robot must know where it is in the map.
    pub(in crate::execute) fn needs_pose(&self) -> bool {
        self.plan.is_some() && !matches!(self.behaviour, Behaviour::Recover(Recovery::Observe | Recovery::Explore, _))
    }
}
