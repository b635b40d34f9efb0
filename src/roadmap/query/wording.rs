//! What a query tells people: why there is no plan, and what else they should know of one.

use std::fmt::{self, Display, Formatter};

use super::refusal::{Endpoint, Refusal};
use crate::roadmap::{Failure, Plan};

/// What a plan's note can hold.
pub(super) enum Remark {
    Loops,
    /// With the probability of a collision on leaving the start.
    RiskyDeparture(f64),
    Saturates,
    /// With the probability of ending outside the goal's tolerance.
    MayMiss(f64),
}

impl Remark {
    pub(super) fn add_to(self, plan: &mut Plan) {
        plan.note += if plan.note.is_empty() { "" } else { "; " };
        plan.note += &match self {
            Self::Loops => {
                "the path loops to observe landmarks, as no direct one was found within the bound on risk".into()
            }
            Self::RiskyDeparture(risk) => {
                format!("the start is next to an obstacle, and leaving it risks {:.1} %", 100.0 * risk)
            }
            Self::Saturates => {
                "the weights ask for feedback that would often saturate: raise `cost.feedback`, or the limits".into()
            }
            Self::MayMiss(miss) => {
                format!("the robot ends outside the goal tolerance in about {:.0} % of runs", 100.0 * miss)
            }
        };
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.kind(), refusal.to_string())
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::InvalidBound(bound) => write!(f, "the bound on risk is {bound}, but must be above 0 and at most 1"),
            Self::InvalidStart(problem) => write!(f, "the start: {problem}"),
            Self::InvalidVelocity => write!(f, "the start's velocity is not finite"),
            Self::InvalidGoal => write!(f, "the goal is not finite"),
            Self::InvalidTolerance => write!(f, "the goal's tolerance must be finite and not negative"),
            Self::UnknownNode(id) => write!(f, "there is no node {id:?}"),
            Self::SameNode => write!(f, "the start and the goal are the same node"),
            Self::MovingNodes => write!(f, "SLQG-FIRM needs every node to be at rest"),
            Self::OutsideMap(end) => write!(f, "{end} is outside the map"),
            Self::Occupied(end) => {
                let others = if end.flies { "the floor, the ceiling" } else { "the map's edge" };
                write!(f, "at {end} the robot would touch an obstacle, {others} or unknown space")
            }
            Self::OccupiedInScans(end) => write!(f, "at {end} the robot would touch an obstacle that its scans show"),
            Self::StartTooUncertain { sigma, yaw_sigma } => write!(
                f,
                "the start is uncertain by {sigma:.2} m and {yaw_sigma:.2} rad, more than any node holds: let the robot \
                 observe, or give a better pose"
            ),
            Self::NoPassage => write!(f, "no passage was found between start and goal that the robot fits through"),
            Self::NoPath => write!(
                f,
                "no path was found that the robot can follow within its limits and with its sensors, at this \
                 `roadmap.spacing`"
            ),
            Self::NotConverged(edges) => write!(
                f,
                "no path was found, but one may exist: the solver did not converge on {edges} of the edges that lead on"
            ),
            Self::Blocked(at) => write!(
                f,
                "no path was found that the robot can follow within its limits: the way fails at ({:.2}, {:.2})",
                at.x, at.y
            ),
            Self::TooRisky { lowest, bound, riskiest } => write!(
                f,
                "the lowest collision probability found is {lowest:.2e}, above the bound of {bound}; that way is \
                 riskiest at ({:.2}, {:.2})",
                riskiest.x, riskiest.y
            ),
            Self::TimedOut(seconds) => {
                write!(f, "no plan within the bound on risk was found in the {seconds} s of `plan.timeout`")
            }
            Self::Cancelled => write!(f, "the query was cancelled"),
            Self::AtWaypoint(number, cause) => write!(f, "waypoint {number}: {cause}"),
            Self::UncertainStart { sigma, gap, cause } => write!(
                f,
                "the start is uncertain by {sigma:.2} m with {gap:.2} m of room: let the robot observe, or give a better \
                 pose ({cause})"
            ),
            Self::RoughFixes { stated, set, cause } => {
                write!(
                    f,
                    "{cause}. The pose fixes state {stated:.2} m, where `sensors.pose_fix.position_sigma` is {set}"
                )
            }
        }
    }
}

impl Display for Endpoint {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (what, at) = (if self.is_start { "start" } else { "goal" }, self.position);
        match self.flies {
            true => write!(f, "the {what} ({:.2}, {:.2}, {:.2})", at.x, at.y, at.z),
            false => write!(f, "the {what} ({:.2}, {:.2})", at.x, at.y),
        }
    }
}
