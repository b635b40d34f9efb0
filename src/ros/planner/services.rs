//! The package's own ways to ask: its services, `goal_pose` and the `navigate` action.

use r2r::csbrm::action::Navigate;
use r2r::csbrm::srv::PlanPath;
use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovariance};
use r2r::lifecycle_msgs::srv::GetState;
use r2r::nav_msgs::srv::GetPlan;
use r2r::std_srvs::srv::Trigger;
use r2r::{QosProfile, ServiceRequest};

use super::goal::Owner;
use super::queries::Answer;
use super::request::{Purpose, Request};
use super::state::PlannerNode;
use crate::ros::action::{ActionServer, Handlers};
use crate::ros::convert::{lifecycle_state, path_message};
use crate::ros::node::{Node, Started};
use crate::world::Cancel;
use crate::{Failure, FailureKind};

pub(super) fn serve(node: &mut Node<PlannerNode>) -> Started<()> {
    node.serve("plan_path", PlannerNode::on_plan_path)?;
    node.serve("make_plan", PlannerNode::on_make_plan)?;
    node.serve("stop", PlannerNode::on_stop)?;
    // The node has no lifecycle, but Nav2's clients wait until a navigator says that it is active.
    node.serve::<GetState::Service>("~/get_state", |node, call| node.replies.send(call, lifecycle_state(true)))?;
    node.subscribe("goal_pose", QosProfile::default(), |node, goal: PoseStamped| {
        node.drive(node.request(&goal, node.config.node.obstructed_goal_tolerance, 0.0), Owner::Nobody);
    })
}

pub(super) fn navigate(node: &mut Node<PlannerNode>) -> Started<ActionServer<Navigate::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.navigate),
        now: PlannerNode::now,
        start: |node, id, goal: Navigate::Goal| {
            node.drive(node.request(&goal.goal, goal.tolerance, goal.max_collision_probability), Owner::Navigate(id));
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "navigate", handlers)
}

impl PlannerNode {
    fn on_plan_path(&mut self, call: ServiceRequest<PlanPath::Service>) {
        let PlanPath::Request { goal, use_start, start, max_collision_probability, execute, tolerance } = &call.message;
        let request =
            self.request(goal, *tolerance, *max_collision_probability).and_then(|request| match (use_start, execute) {
                (false, _) => Ok(request),
                (true, false) => self.starting_at(request, &start.header, &start.pose),
                (true, true) => Err(Failure::new(
                    FailureKind::InvalidRequest,
                    "`execute` drives from where the robot is: unset `use_start`",
                )),
            });
        if *execute {
            return self.drive(request, Owner::Service(Box::new(call)));
        }
        self.preview(request, Cancel::default(), |node, answer| {
            node.answer_plan_path(call, answer.result.as_deref(), answer.planning_time)
        });
    }

    fn on_make_plan(&mut self, call: ServiceRequest<GetPlan::Service>) {
        let GetPlan::Request { start, goal, tolerance } = &call.message;
        // With nothing known of the robot, a start that was never set is the origin that it says.
        let is_unset = start.header.frame_id.is_empty()
            && start.pose.position == Default::default()
            && start.pose.orientation.z == 0.0
            && (self.belief().is_some() || self.pose_from_tf().is_some());
        let request = self.request(goal, f64::from(*tolerance), 0.0);
        let request =
            if is_unset { request } else { request.and_then(|request| self.starting_at_pose(request, start)) };
        self.preview(request, Cancel::default(), |node, answer| {
            // GetPlan's reply has no room for the reason.
            let plan = node.drops.accept("make_plan", answer.result);
            let plan = path_message(node.map_header(), plan.as_deref(), node.config.node.service_path_spacing);
            node.replies.send(call, GetPlan::Response { plan });
        });
    }

    /// The request, from a start that has the configured covariance.
    pub(super) fn starting_at_pose(&self, request: Request, start: &PoseStamped) -> Result<Request, Failure> {
        self.starting_at(request, &start.header, &PoseWithCovariance { pose: start.pose.clone(), ..Default::default() })
    }

    /// Plans without driving. The plan is shown, unless that would hide the one that the robot follows.
    pub(super) fn preview(
        &mut self,
        request: Result<Request, Failure>,
        cancel: Cancel,
        reply: impl FnOnce(&mut Self, Answer) + Send + 'static,
    ) {
        self.plan(request, Purpose::Client, cancel, |node, answer| {
            let plan = answer.result.clone().ok();
            reply(node, answer);
            if node.driver.mission.is_none() {
                node.display.show_plan(node.map_header(), plan);
            }
        });
    }

    fn on_stop(&mut self, call: ServiceRequest<Trigger::Service>) {
        let message = if self.driver.mission.is_some() { "stopped" } else { "there was no goal" };
        self.end_mission(Some(Failure::new(FailureKind::Preempted, "`stop` was called")));
        self.replies.send(call, Trigger::Response { success: true, message: message.into() });
    }
}
