//! A goal that is being driven to, and who waits to hear of it.

use std::sync::Arc;

use r2r::ServiceRequest;
use r2r::csbrm::srv::PlanPath;
use r2r::unique_identifier_msgs::msg::UUID;

#[cfg(feature = "nav2")]
use super::nav2::Nav2Goal;
use super::request::Request;
use crate::{Failure, FailureKind, Plan, Vector};

/// Who waits to hear of a goal.
pub(super) enum Owner {
    Nobody,
    /// Waits only for the first plan.
    Service(Box<ServiceRequest<PlanPath::Service>>),
    Navigate(UUID),
    #[cfg(feature = "nav2")]
    Nav2(Nav2Goal),
}

impl Owner {
    pub(super) fn has_goal(&self, id: &UUID) -> bool {
        match self {
            Self::Nobody | Self::Service(_) => false,
            Self::Navigate(own) => own == id,
            #[cfg(feature = "nav2")]
            Self::Nav2(goal) => goal.has_id(id),
        }
    }

    pub(super) fn is_move(&self) -> bool {
        match self {
            #[cfg(feature = "nav2")]
            Self::Nav2(Nav2Goal::Move(..)) => true,
            _ => false,
        }
    }

    /// What the robot is doing for this owner, where that takes no plan.
    pub(super) fn activity(&self) -> Option<&'static str> {
        match self {
            #[cfg(feature = "nav2")]
            Self::Nav2(goal) => goal.activity(),
            _ => None,
        }
    }
}

/// A goal, from when it is asked for until the robot stops.
pub(super) struct ActiveGoal {
    pub(super) owner: Owner,
    pub(super) request: Result<Request, Failure>,
    pub(super) started: f64,
    /// Until there is one, the robot may still be following the last goal's.
    pub(super) plan: Option<Arc<Plan>>,
    pub(super) replans: u32,
    /// How many of the request's waypoints the robot has passed.
    pub(super) passed: usize,
    /// The number of the query being waited for.
    pub(super) awaited: Option<u64>,
}

impl ActiveGoal {
    pub(super) fn new(owner: Owner, request: Result<Request, Failure>, started: f64) -> Self {
        Self { owner, request, started, plan: None, replans: 0, passed: 0, awaited: None }
    }

    /// A goal for which no plan is asked.
    pub(super) fn without_plan(owner: Owner, started: f64) -> Self {
        Self::new(owner, Err(Failure::new(FailureKind::InvalidRequest, "the goal is no pose")), started)
    }

    /// The waypoints that are still to be passed.
    pub(super) fn vias_ahead(&self) -> &[Vector<3>] {
        self.request.as_ref().map_or(&[], |request| &request.vias[self.passed..])
    }

    /// Whether the end of the plan is the end of the request, and not a waypoint that needed a stop.
    pub(super) fn is_at_last_pose(&self) -> bool {
        let (Ok(request), Some(plan)) = (&self.request, &self.plan) else { return true };
        request.vias.is_empty()
            || (self.vias_ahead().is_empty() && plan.goal.position.xy() == request.goal.position.xy())
    }
}
