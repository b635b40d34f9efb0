//! What a caller has asked for.

use crate::{Belief, Goal, Vector};

/// A request for a plan, in the map frame.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Request {
    pub(super) goal: Goal,
    /// Waypoints to pass on the way, in order.
    pub(super) vias: Vec<Vector<3>>,
    /// `None` for where the robot is.
    pub(super) start: Option<Belief>,
    pub(super) max_collision_probability: Option<f64>,
}

impl Request {
    /// Whether a plan for this request ends at the first waypoint, as none passes it without a stop.
    #[cfg(feature = "nav2")]
    pub(super) fn stops_at_first_via(&self, plan: &crate::Plan) -> bool {
        self.vias.first().is_some_and(|via| via.xy() == plan.goal.position.xy() && plan.goal.yaw.is_none())
    }
}

/// Who a plan is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Client,
    /// A moving robot does not queue behind clients, and may plan only from its own belief.
    Driving,
}
