//! Every reason for which the robot slows down, asks for a new plan or gives up. [`wording`](super::wording) puts them
//! into words. Lengths are in metres, angles in radians and times in seconds.

use crate::belief::Vector;
use crate::roadmap::{Failure, FailureKind};
use crate::sensor::SourceName;
use crate::sensor::lidar::MountFault;

/// Why the robot goes more slowly than its plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hindrance {
    Guard,
    Obstacle,
    Unseen,
    Mover,
    SideStep,
    Throttle,
    SpeedLimit,
    MountCheck,
    Recovery(Recovery),
}

impl Hindrance {
    /// Whether it may last for ever. Whatever moves will pass, so the robot waits for that without a limit.
    pub(super) fn is_obstruction(self) -> bool {
        matches!(self, Self::Guard | Self::Obstacle | Self::Unseen)
    }
}

/// What the robot does so that it can go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recovery {
    BackOut,
    Bump,
    LookAgain,
    Observe,
    Explore,
}

/// Why a plan no longer holds.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ReplanReason {
    /// The estimate has left the tube that the plan predicts.
    LeftTube {
        distance: f64,
        turn: f64,
    },
    EndedOffGoal {
        distance: f64,
        turn: f64,
    },
    /// With the position's actual and planned standard deviations, and what the rest of the plan risks.
    LessCertain {
        actual: f64,
        planned: f64,
        risk: f64,
    },
    FixesAreBack,
    Resumed,
    Recovered(Recovery),
    /// A sensed obstacle crowds the plan at this position.
    ObstacleAt(Vector<3>),
    /// One that the plan slows down for is no longer there.
    ObstacleGone,
    Hindered(Hindrance),
    ClockJumpedBack(f64),
    BlockedByMap,
    /// With what the rest of the plan risks now.
    WorldChanged(f64),
}

/// Why the executor refuses a plan, or gives up.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum StopReason {
    TimeNotFinite,
    ClockJumpedBack(f64),
    CommandNotFinite,
    ModelChanged,
    PlanForAnotherRobot,
    NotAtStart(ReplanReason),
    NoPose,
    /// So many places explain the scans.
    AmbiguousPose(usize),
    Lost,
    /// With the position's standard deviation.
    TooUncertain(f64),
    Stale(Outage),
    /// With what driving on would risk.
    BlindOnTheWay(Dropout, f64),
    BlindAtGoal(Dropout),
    WrongMount(SourceName, MountFault),
    /// With how many bumps there have been in a row.
    Bumped(u32),
    InvalidMove(&'static str),
    MoveHeld(Hindrance),
    MoveTimedOut,
    Stalled,
    NoPlanInTime,
    /// With their number, and the reason for the last.
    TooManyReplans(u32, ReplanReason),
    /// With why the last request found no other way, if one was made.
    Blocked {
        waited: f64,
        by: Hindrance,
        refusal: Option<Failure>,
    },
}

/// A stream that the robot cannot drive without, and that has failed.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Outage {
    /// What one of its readings is called.
    pub(super) noun: &'static str,
    pub(super) source: Option<SourceName>,
    pub(super) silence: Silence,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Silence {
    /// Nothing has come for so long, which is infinite if nothing ever has.
    Seconds(f64),
    /// Readings come, but the last was stamped so long before it came that it is of no use.
    WrongStamps(f64),
    /// Readings come, but they hold no returns where there should be many.
    Blind,
}

/// A stretch of driving without the fixes that the plan counted on.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dropout {
    /// What the enabled sensors call their fixes.
    pub(super) missing: Vec<&'static str>,
    pub(super) seconds: f64,
    /// Of the position, by now.
    pub(super) sigma: f64,
}

impl StopReason {
    pub(super) fn kind(&self) -> FailureKind {
        match self {
            Self::TimeNotFinite
            | Self::ModelChanged
            | Self::PlanForAnotherRobot
            | Self::NotAtStart(_)
            | Self::InvalidMove(_) => FailureKind::InvalidRequest,
            Self::ClockJumpedBack(_) | Self::CommandNotFinite => FailureKind::Unknown,
            Self::NoPose | Self::AmbiguousPose(_) | Self::Lost | Self::TooUncertain(_) => FailureKind::NotLocalised,
            Self::Stale(_) | Self::BlindOnTheWay(..) | Self::BlindAtGoal(_) => FailureKind::SensorTimeout,
            Self::WrongMount(..) => FailureKind::TfError,
            Self::Stalled | Self::NoPlanInTime | Self::MoveTimedOut => FailureKind::Timeout,
            Self::Blocked { refusal: Some(refusal), .. } => refusal.kind,
            Self::Blocked { .. } | Self::TooManyReplans(..) | Self::Bumped(_) | Self::MoveHeld(_) => {
                FailureKind::NoValidPath
            }
        }
    }
}
