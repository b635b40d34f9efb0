//! Tells whoever asked for a goal how it is going, and how it has ended.

use r2r::ServiceRequest;
use r2r::csbrm::action::Navigate;
use r2r::csbrm::srv::PlanPath;

use super::goal::{ActiveGoal, Owner};
use super::state::PlannerNode;
use crate::ros::action::Ending;
use crate::ros::convert::{belief_message, duration, error_fields, plan_response};
use crate::{Failure, Plan};

impl PlannerNode {
    pub(super) fn answer_plan_path(
        &self,
        call: ServiceRequest<PlanPath::Service>,
        result: Result<&Plan, &Failure>,
        planning_time: f64,
    ) {
        self.replies
            .send(call, plan_response(self.map_header(), result, planning_time, self.config.node.service_path_spacing));
    }

    pub(super) fn send_feedback(&self) {
        let (Some(mission), Some(progress)) = (&self.driver.mission, self.progress()) else { return };
        let feedback = || Navigate::Feedback {
            belief: belief_message(self.map_header(), self.belief().as_ref()),
            navigation_time: duration(self.now() - mission.started),
            estimated_time_remaining: duration(progress.time_remaining),
            distance_remaining: progress.distance_remaining,
            collision_probability: progress.collision_probability,
            replans: mission.replans,
        };
        match &mission.owner {
            Owner::Nobody | Owner::Service(_) => {}
            Owner::Navigate(id) => self.navigate.send_feedback(id, feedback()),
            #[cfg(feature = "nav2")]
            Owner::Nav2(goal) => self.nav2.send_feedback(goal, feedback(), mission.vias_ahead().len() + 1),
        }
    }

    pub(super) fn tell_owner(&mut self, mission: ActiveGoal, ending: Ending, failure: Option<&Failure>) {
        let elapsed = self.now() - mission.started;
        match mission.owner {
            Owner::Nobody => {}
            // It is answered when there is a plan, so one that is still waiting has failed.
            Owner::Service(call) => {
                if let Some(failure) = failure {
                    self.answer_plan_path(*call, Err(failure), elapsed);
                }
            }
            Owner::Navigate(id) => {
                let (error_code, error_msg) = error_fields(failure);
                let belief = belief_message(self.map_header(), self.belief().as_ref());
                let (navigation_time, replans) = (duration(elapsed), mission.replans);
                self.navigate.finish(
                    &id,
                    ending,
                    Navigate::Result { error_code, error_msg, belief, navigation_time, replans },
                );
            }
            #[cfg(feature = "nav2")]
            Owner::Nav2(goal) => self.end_nav2_goal(goal, ending, failure, elapsed),
        }
    }
}
