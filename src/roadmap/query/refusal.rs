//! Every way in which a query ends without a plan. [`wording`](super::wording) puts them into words.

use crate::belief::Vector;
use crate::roadmap::FailureKind;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Refusal {
    InvalidBound(f64),
    /// With what is wrong with its pose or covariance.
    InvalidStart(String),
    InvalidVelocity,
    InvalidGoal,
    InvalidTolerance,
    UnknownNode(String),
    SameNode,
    /// SLQG-FIRM was asked for on nodes that are not at rest.
    MovingNodes,
    OutsideMap(Endpoint),
    Occupied(Endpoint),
    /// The obstacle is in the scans, and not in the map.
    OccupiedInScans(Endpoint),
    /// No level holds the start's covariance. Standard deviations, in m and rad.
    StartTooUncertain {
        sigma: f64,
        yaw_sigma: f64,
    },
    /// The free space does not join start and goal.
    NoPassage,
    /// It may, but no path of feasible edges does.
    NoPath,
    /// The same, but so many edges that might have given a path were left undecided by their solvers.
    NotConverged(usize),
    /// A route leads there, but the robot cannot drive it at this position.
    Blocked(Vector<3>),
    /// With the lowest risk of any plan, and where that plan risks the most.
    TooRisky {
        riskiest: Vector<3>,
        lowest: f64,
        bound: f64,
    },
    /// After so many seconds.
    TimedOut(f64),
    Cancelled,
    /// The waypoint of this number, counted from 1, was refused as a goal is.
    AtWaypoint(usize, Box<Self>),
    /// The search failed, and the start's standard deviation is large beside its gap, both in metres.
    UncertainStart {
        sigma: f64,
        gap: f64,
        cause: Box<Self>,
    },
    /// The search failed, and the pose fixes state a larger standard deviation than is set, both in metres.
    RoughFixes {
        stated: f64,
        set: f64,
        cause: Box<Self>,
    },
}

/// The start or the goal of a query.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Endpoint {
    pub(super) is_start: bool,
    pub(super) position: Vector<3>,
    pub(super) flies: bool,
}

impl Refusal {
    pub(super) fn kind(&self) -> FailureKind {
        match self {
            Self::InvalidBound(_)
            | Self::InvalidStart(_)
            | Self::InvalidVelocity
            | Self::InvalidGoal
            | Self::InvalidTolerance
            | Self::UnknownNode(_)
            | Self::SameNode
            | Self::MovingNodes => FailureKind::InvalidRequest,
            Self::OutsideMap(end) if end.is_start => FailureKind::StartOutsideMap,
            Self::OutsideMap(_) => FailureKind::GoalOutsideMap,
            Self::Occupied(end) | Self::OccupiedInScans(end) if end.is_start => FailureKind::StartOccupied,
            Self::Occupied(_) | Self::OccupiedInScans(_) => FailureKind::GoalOccupied,
            Self::StartTooUncertain { .. } | Self::UncertainStart { .. } => FailureKind::NotLocalised,
            Self::NoPassage | Self::NoPath | Self::Blocked(_) | Self::NotConverged(_) => FailureKind::NoValidPath,
            Self::TooRisky { .. } => FailureKind::RiskTooHigh,
            Self::TimedOut(_) => FailureKind::Timeout,
            Self::Cancelled => FailureKind::Preempted,
            Self::AtWaypoint(_, cause) | Self::RoughFixes { cause, .. } => cause.kind(),
        }
    }
}
