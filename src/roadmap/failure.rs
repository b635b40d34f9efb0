//! Why there is no plan, or why the robot stopped.

/// The kinds of failure. Each has its own error code in ROS.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The map or the landmarks have not come yet.
    NotReady,
    /// The robot's pose is unknown, or too uncertain.
    NotLocalised,
    /// The request holds a value that makes no sense.
    InvalidRequest,
    /// The start is off the map.
    StartOutsideMap,
    /// The goal is off the map.
    GoalOutsideMap,
    /// The robot would touch an obstacle at the start.
    StartOccupied,
    /// The robot would touch an obstacle at the goal.
    GoalOccupied,
    /// No path joins start and goal.
    NoValidPath,
    /// Every path found is likelier to collide than the bound allows.
    RiskTooHigh,
    /// It took too long.
    Timeout,
    /// A sensor has fallen silent.
    SensorTimeout,
    /// Another goal, or a stop, took its place.
    Preempted,
    /// A frame is not connected to the map's.
    TfError,
    /// None of the above.
    Unknown,
}

impl FailureKind {
    /// Whether obstacles can be the cause.
    pub(crate) fn is_obstruction(self) -> bool {
        matches!(self, Self::StartOccupied | Self::GoalOccupied | Self::NoValidPath | Self::RiskTooHigh)
    }

    /// The name in snake case.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotReady => "not_ready",
            Self::NotLocalised => "not_localised",
            Self::InvalidRequest => "invalid_request",
            Self::StartOutsideMap => "start_outside_map",
            Self::GoalOutsideMap => "goal_outside_map",
            Self::StartOccupied => "start_occupied",
            Self::GoalOccupied => "goal_occupied",
            Self::NoValidPath => "no_valid_path",
            Self::RiskTooHigh => "risk_too_high",
            Self::Timeout => "timeout",
            Self::SensorTimeout => "sensor_timeout",
            Self::Preempted => "preempted",
            Self::TfError => "tf_error",
            Self::Unknown => "unknown",
        }
    }
}

/// Why there is no plan, or why the robot stopped.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Failure {
    /// For programs.
    pub kind: FailureKind,
    /// For people.
    pub message: String,
}

impl Failure {
    /// A failure of this kind.
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }
}
