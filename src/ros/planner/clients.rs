//! Tells whoever asked for a goal how it is going, and how it has ended.

use r2r::ServiceRequest;
use r2r::csbrm::action::Navigate;
use r2r::csbrm::srv::PlanPath;

use super::context::Context;
use super::goal::{ActiveGoal, Owner};
#[cfg(feature = "nav2")]
use super::nav2::Nav2Servers;
use crate::ros::action::{ActionServer, Ending};
use crate::ros::convert::{belief_message, duration, error_fields, plan_response};
use crate::{Belief, Failure, Plan, Progress};

/// The action servers, through which the node speaks to its clients.
pub(super) struct Clients {
    pub(super) navigate: ActionServer<Navigate::Action>,
    #[cfg(feature = "nav2")]
    pub(super) nav2: Nav2Servers,
}

impl Clients {
    /// Refuses a request while Nav2's lifecycle manager holds the navigation inactive.
    pub(super) fn require_active(&self) -> Result<(), Failure> {
        #[cfg(feature = "nav2")]
        self.nav2.require_active()?;
        Ok(())
    }

    pub(super) fn send_feedback(
        &self,
        goal: &ActiveGoal,
        progress: &Progress,
        belief: Option<Belief>,
        context: &Context,
    ) {
        let feedback = || Navigate::Feedback {
            belief: belief_message(context.map_header(), belief.as_ref()),
            navigation_time: duration(context.now() - goal.started),
            estimated_time_remaining: duration(progress.time_remaining),
            distance_remaining: progress.distance_remaining,
            collision_probability: progress.collision_probability,
            replans: goal.replans,
        };
        match &goal.owner {
            Owner::Nobody | Owner::Service(_) => {}
            Owner::Navigate(id) => self.navigate.send_feedback(id, feedback()),
            #[cfg(feature = "nav2")]
            Owner::Nav2(owner) => self.nav2.send_feedback(owner, feedback(), goal.vias_ahead().len() + 1),
        }
    }

    /// Tells the owner how its goal has ended. Returns an owner that goes on: a tour with waypoints left.
    pub(super) fn finish(
        &mut self,
        goal: ActiveGoal,
        ending: Ending,
        failure: Option<&Failure>,
        belief: Option<Belief>,
        context: &Context,
    ) -> Option<Owner> {
        let elapsed = context.now() - goal.started;
        match goal.owner {
            Owner::Nobody => {}
            // It is answered when there is a plan, so one that is still waiting has failed.
            Owner::Service(call) => {
                if let Some(failure) = failure {
                    answer_plan_path(*call, Err(failure), elapsed, context);
                }
            }
            Owner::Navigate(id) => {
                let (error_code, error_msg) = error_fields(failure);
                let result = Navigate::Result {
                    error_code,
                    error_msg,
                    belief: belief_message(context.map_header(), belief.as_ref()),
                    navigation_time: duration(elapsed),
                    replans: goal.replans,
                };
                self.navigate.finish(&id, ending, result);
            }
            #[cfg(feature = "nav2")]
            Owner::Nav2(owner) => {
                let pause = context.config.node.waypoint_pause;
                return self.nav2.finish(owner, ending, failure, elapsed, pause).map(Owner::Nav2);
            }
        }
        None
    }
}

pub(super) fn answer_plan_path(
    call: ServiceRequest<PlanPath::Service>,
    result: Result<&Plan, &Failure>,
    planning_time: f64,
    context: &Context,
) {
    let spacing = context.config.node.service_path_spacing;
    context.replies.send(call, plan_response(context.map_header(), result, planning_time, spacing));
}
