//! The control loop, and `/clock`, which runs it in simulated time.

use std::time::Duration;

use r2r::rosgraph_msgs::msg::Clock;

use super::sensors::{collect_match, note_pose};
use crate::files::NodeSettings;
use crate::ros::convert::seconds;
use crate::ros::node::{Node, Started, sensor};
#[cfg(feature = "nav2")]
use crate::ros::planner::nav2::advance_without_plan;
use crate::ros::planner::state::PlannerNode;

/// The longest that a control period in simulated time waits for a scan match.
const MAX_MATCH_WAIT: Duration = Duration::from_millis(30);

pub(in crate::ros::planner) fn subscribe(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<()> {
    if settings.use_sim_time { node.subscribe("/clock", sensor().keep_last(1), on_clock) } else { Ok(()) }
}

fn on_clock(node: &mut PlannerNode, message: Clock) {
    let now = seconds(&message.clock);
    node.context.clock.set_simulated_time(now);
    if node.timer.take_due(now, node.context.config.settings.execution.rate.recip()) {
        run_period(node);
    }
}

pub(in crate::ros::planner) fn run_period(node: &mut PlannerNode) {
    let now = node.now();
    let has_clock_jumped_back = node.timer.note_period(now);
    if has_clock_jumped_back {
        node.context.frames.tree.forget_history();
    }
    let used = node.fixes.take_from_tf(&mut node.host, &node.context);
    note_pose(node, "tf", used);
    // A simulated clock can run so fast that a match of a millisecond would come several control periods late.
    if node.context.config.node.use_sim_time {
        collect_match(node, MAX_MATCH_WAIT);
    }

    let Some(executor) = node.host.executor_mut() else { return };
    let tick = executor.tick(now);
    let side_step = executor.take_side_step();
    if let Some(command) = tick.command {
        node.base.command(command, now);
    }

    if let Some(plan) = side_step {
        node.display.show_plan(node.context.map_header(), Some(plan.into()));
    }
    if let Some(belief) = node.host.belief() {
        node.display.show_belief(node.context.map_header(), &belief);
    }
    let risk = node.goals.progress(node.host.executor()).map_or(0.0, |progress| progress.collision_probability);
    if node.reporter.take_news(node.host.hindrance(), risk) {
        node.report();
    }
    #[cfg(feature = "nav2")]
    if node.goals.active().is_some_and(|goal| goal.owner.activity().is_some()) {
        return advance_without_plan(node, tick.event);
    }
    node.advance_mission(tick.event);
}
