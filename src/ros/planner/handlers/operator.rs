//! `pause`, `resume` and `speed_limit`.

use r2r::std_srvs::srv::Trigger;

use crate::ros::node::{Node, Started};
use crate::ros::planner::state::PlannerNode;

pub(in crate::ros::planner) fn serve(node: &mut Node<PlannerNode>) -> Started<()> {
    for (name, is_paused) in [("pause", true), ("resume", false)] {
        node.serve::<Trigger::Service>(name, move |node, call| {
            let response = set_paused(node, is_paused);
            node.context.replies.send(call, response);
        })?;
    }
    #[cfg(feature = "nav2")]
    node.subscribe("speed_limit", r2r::QosProfile::default(), on_speed_limit)?;
    Ok(())
}

fn set_paused(node: &mut PlannerNode, is_paused: bool) -> Trigger::Response {
    let outcome = node.host.set_paused(is_paused);
    node.report();
    match outcome {
        Ok(()) => Trigger::Response { success: true, message: if is_paused { "paused" } else { "resumed" }.into() },
        Err(error) => Trigger::Response { success: false, message: error.to_string() },
    }
}

/// As in Nav2, a limit of zero is none.
#[cfg(feature = "nav2")]
fn on_speed_limit(node: &mut PlannerNode, message: r2r::nav2_msgs::msg::SpeedLimit) {
    let unit = if message.percentage { 0.01 * node.context.config.settings.robot.max_speed } else { 1.0 };
    let limit = match message.speed_limit {
        limit if (0.0..f64::INFINITY).contains(&limit) => Ok((limit > 0.0).then_some(limit * unit)),
        limit => Err(format!("the limit is {limit}, but must be finite and not negative")),
    };
    if let Some(limit) = node.context.drops.accept("speed_limit", limit) {
        node.host.set_speed_limit(limit);
    }
}
