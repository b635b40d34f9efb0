//! The package's own ways to ask: its services, `goal_pose` and the `navigate` action.

use r2r::csbrm::action::Navigate;
use r2r::csbrm::srv::PlanPath;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::lifecycle_msgs::srv::GetState;
use r2r::nav_msgs::srv::GetPlan;
use r2r::std_srvs::srv::Trigger;
use r2r::{QosProfile, ServiceRequest};

use crate::ros::action::{ActionServer, Handlers};
use crate::ros::convert::{lifecycle_state, path_message};
use crate::ros::node::{Node, Started};
use crate::ros::planner::clients::answer_plan_path;
use crate::ros::planner::goal::Owner;
use crate::ros::planner::state::PlannerNode;
use crate::world::Cancel;
use crate::{Failure, FailureKind};

pub(in crate::ros::planner) fn serve(node: &mut Node<PlannerNode>) -> Started<()> {
    node.serve("plan_path", on_plan_path)?;
    node.serve("make_plan", on_make_plan)?;
    node.serve("stop", on_stop)?;
    // The node has no lifecycle, but Nav2's clients wait until a navigator says that it is active.
    node.serve::<GetState::Service>("~/get_state", |node, call| {
        node.context.replies.send(call, lifecycle_state(true));
    })?;
    node.subscribe("goal_pose", QosProfile::default(), |node, goal: PoseStamped| {
        node.drive(node.requests().to_pose_or_near(&goal), Owner::Nobody);
    })
}

pub(in crate::ros::planner) fn navigate(node: &mut Node<PlannerNode>) -> Started<ActionServer<Navigate::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.navigate),
        now: PlannerNode::now,
        start: |node, id, goal: Navigate::Goal| {
            let request = node.requests().to_pose(&goal.goal, goal.tolerance, goal.max_collision_probability);
            node.drive(request, Owner::Navigate(id));
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "navigate", handlers)
}

fn on_plan_path(node: &mut PlannerNode, call: ServiceRequest<PlanPath::Service>) {
    let PlanPath::Request { goal, use_start, start, max_collision_probability, execute, tolerance } = &call.message;
    let requests = node.requests();
    let request = requests.to_pose(goal, *tolerance, *max_collision_probability);
    let request = request.and_then(|request| match (use_start, execute) {
        (false, _) => Ok(request),
        (true, false) => requests.starting_at(request, &start.header, &start.pose),
        (true, true) => Err(Failure::new(
            FailureKind::InvalidRequest,
            "`execute` drives from where the robot is: unset `use_start`",
        )),
    });
    if *execute {
        return node.drive(request, Owner::Service(Box::new(call)));
    }
    node.preview(request, Cancel::default(), |node, answer| {
        answer_plan_path(call, answer.result.as_deref(), answer.planning_time, &node.context);
    });
}

fn on_make_plan(node: &mut PlannerNode, call: ServiceRequest<GetPlan::Service>) {
    let GetPlan::Request { start, goal, tolerance } = &call.message;
    let requests = node.requests();
    // With nothing known of the robot, a start that was never set is the origin that it says.
    let is_unset = start.header.frame_id.is_empty()
        && start.pose.position == Default::default()
        && start.pose.orientation.z == 0.0
        && (node.host.belief().is_some() || requests.pose_from_tf().is_some());
    let request = requests.to_pose(goal, f64::from(*tolerance), 0.0);
    let request =
        if is_unset { request } else { request.and_then(|request| requests.starting_at_pose(request, start)) };
    node.preview(request, Cancel::default(), |node, answer| {
        let context = &mut node.context;
        // GetPlan's reply has no room for the reason.
        let plan = context.drops.accept("make_plan", answer.result);
        let plan = path_message(context.map_header(), plan.as_deref(), context.config.node.service_path_spacing);
        context.replies.send(call, GetPlan::Response { plan });
    });
}

fn on_stop(node: &mut PlannerNode, call: ServiceRequest<Trigger::Service>) {
    let message = if node.goals.active().is_some() { "stopped" } else { "there was no goal" };
    node.end_mission(Some(Failure::new(FailureKind::Preempted, "`stop` was called")));
    node.context.replies.send(call, Trigger::Response { success: true, message: message.into() });
}
