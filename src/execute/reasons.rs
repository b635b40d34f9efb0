//! Every reason for which the robot slows down, asks for a new plan or gives up. [`wording`](super::wording) puts them
//! into words. Lengths are in metres, angles in radians and times in seconds.

use crate::belief::Vector;
use crate::roadmap::{Failure, FailureKind};

/// Why the robot goes more slowly than its plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hindrance {
    Guard,
    Obstacle,
    Unseen,
    Mover,
    Throttle,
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
    /// A sensed obstacle crowds the plan at this position.
    ObstacleAt(Vector<3>),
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
    /// The odometry or the scans have not come for `silence`, which is infinite if they never have.
    Stale {
        stream: &'static str,
        silence: f64,
    },
    /// They come, but the last was stamped so long before it came that it is of no use.
    WrongStamps {
        stream: &'static str,
        age: f64,
    },
    /// With what driving on would risk.
    BlindOnTheWay(Dropout, f64),
    BlindAtGoal(Dropout),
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
            Self::TimeNotFinite | Self::ModelChanged | Self::PlanForAnotherRobot | Self::NotAtStart(_) => {
                FailureKind::InvalidRequest
            }
            Self::ClockJumpedBack(_) | Self::CommandNotFinite => FailureKind::Unknown,
            Self::NoPose | Self::AmbiguousPose(_) | Self::Lost | Self::TooUncertain(_) => FailureKind::NotLocalised,
            Self::Stale { .. } | Self::WrongStamps { .. } | Self::BlindOnTheWay(..) | Self::BlindAtGoal(_) => {
                FailureKind::SensorTimeout
            }
            Self::Stalled | Self::NoPlanInTime => FailureKind::Timeout,
            Self::Blocked { refusal: Some(refusal), .. } => refusal.kind,
            Self::Blocked { .. } | Self::TooManyReplans(..) => FailureKind::NoValidPath,
        }
    }
}
