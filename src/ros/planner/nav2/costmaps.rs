//! The services that clear Nav2's costmaps. Each makes the robot forget the obstacles that its map lacks.

use r2r::WrappedServiceTypeSupport;
use r2r::nav2_msgs::srv;

use super::shapes::Verdict;
use crate::Executor;
use crate::ros::node::{Node, Started};
use crate::ros::planner::state::PlannerNode;

pub(super) fn serve(node: &mut Node<PlannerNode>) -> Started<()> {
    for costmap in ["local_costmap", "global_costmap"] {
        clear_on::<srv::ClearEntireCostmap::Service>(node, &format!("{costmap}/clear_entirely_{costmap}"))?;
        // Nav2 serves the first name of each pair, and its Python client asks for the second.
        #[cfg(nav2_has = "ClearCostmapAroundRobot")]
        for name in [&format!("clear_around_{costmap}"), "clear_costmap_around_robot"] {
            clear_on::<srv::ClearCostmapAroundRobot::Service>(node, &format!("{costmap}/{name}"))?;
        }
        #[cfg(nav2_has = "ClearCostmapAroundPose")]
        for name in [&format!("clear_around_pose_{costmap}"), "clear_costmap_around_pose"] {
            clear_on::<srv::ClearCostmapAroundPose::Service>(node, &format!("{costmap}/{name}"))?;
        }
    }
    Ok(())
}

fn clear_on<T>(node: &mut Node<PlannerNode>, name: &str) -> Started<()>
where
    T: WrappedServiceTypeSupport<Response: Send> + 'static,
{
    node.serve::<T>(name, |node, call| {
        node.host.executor_mut().into_iter().for_each(Executor::clear_obstacles);
        node.context.replies.send(call, Verdict::of(None).message());
    })
}
