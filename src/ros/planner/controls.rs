//! What an operator sends beside goals: `pause` and `resume`, `speed_limit` and `speed_filter_mask`.

use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::std_srvs::srv::Trigger;

use super::state::{Controls, PlannerNode};
use crate::files::NodeSettings;
use crate::ros::node::{Node, Started};
use crate::{Error, Grid};

impl Controls {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        for (name, is_paused) in [("pause", true), ("resume", false)] {
            node.serve::<Trigger::Service>(name, move |node, call| {
                let response = node.set_paused(is_paused);
                node.replies.send(call, response);
            })?;
        }
        #[cfg(feature = "nav2")]
        node.subscribe("speed_limit", r2r::QosProfile::default(), PlannerNode::on_speed_limit)?;
        node.subscribe_to_state("speed_filter_mask", PlannerNode::on_speed_mask)?;
        Ok(Self::default())
    }
}

impl PlannerNode {
    fn set_paused(&mut self, is_paused: bool) -> Trigger::Response {
        self.controls.is_paused = is_paused;
        let outcome = self.apply_controls();
        self.controls.is_paused &= outcome.is_ok();
        self.report();
        match outcome {
            Ok(()) => Trigger::Response { success: true, message: if is_paused { "paused" } else { "resumed" }.into() },
            Err(error) => Trigger::Response { success: false, message: error.to_string() },
        }
    }

    /// As in Nav2, a limit of zero is none.
    #[cfg(feature = "nav2")]
    fn on_speed_limit(&mut self, message: r2r::nav2_msgs::msg::SpeedLimit) {
        let unit = if message.percentage { 0.01 * self.config.settings.robot.max_speed } else { 1.0 };
        let limit = match message.speed_limit {
            limit if (0.0..f64::INFINITY).contains(&limit) => Ok((limit > 0.0).then_some(limit * unit)),
            limit => Err(format!("the limit is {limit}, but must be finite and not negative")),
        };
        if let Some(limit) = self.drops.accept("speed_limit", limit) {
            self.controls.speed_limit = limit;
            let _ = self.apply_controls();
        }
    }

    pub(super) fn on_speed_mask(&mut self, message: OccupancyGrid) {
        let mask;
        (mask, self.controls.unplaced_mask) = self.placed("speed_filter_mask", message);
        if let Some(zones) =
            mask.and_then(|mask| self.drops.accept("speed_filter_mask", percentages(&mask, &self.config.node)))
        {
            self.controls.speed_zones = Some(zones);
            let _ = self.apply_controls();
        }
    }

    /// Gives the executor all that was asked for, which may have come before there was one.
    pub(super) fn apply_controls(&mut self) -> Result<(), Error> {
        let Some(executor) = &mut self.driver.executor else { return Ok(()) };
        executor.set_speed_zones(self.controls.speed_zones.clone());
        executor.limit_speed(self.controls.speed_limit)?;
        executor.resume();
        if self.controls.is_paused { executor.pause() } else { Ok(()) }
    }
}

/// The percentage of the top speed that each cell of a mask allows, or 0 where it has no limit.
fn percentages(mask: &Grid, settings: &NodeSettings) -> Result<Grid, Error> {
    let percentage = |&cell: &i8| match settings.speed_mask_base + settings.speed_mask_multiplier * f64::from(cell) {
        percent if (1..=100).contains(&cell) && percent > 0.0 && percent <= 100.0 => percent.floor().max(1.0) as i8,
        _ => 0,
    };
    Grid::new(
        mask.width(),
        mask.height(),
        mask.resolution(),
        mask.origin(),
        mask.cells().iter().map(percentage).collect(),
    )
}
