//! Hands measurements to the executor, and takes `observations` and `bumper`.

use std::error::Error as AnyError;

use r2r::csbrm::msg::ObservationArray;
use r2r::std_msgs::msg::Bool;

use super::state::{Inputs, PlannerNode};
use crate::Measurement;
use crate::ros::convert::observations_of;
use crate::ros::node::{Node, Started, sensor};

/// The status names a disabled sensor for this many seconds after it was last fused.
const NOTICE: f64 = 10.0;

/// A message was used, or why it was dropped.
pub(super) type Used = Result<(), Box<dyn AnyError>>;

impl Inputs {
    pub(super) fn new(node: &mut Node<PlannerNode>) -> Started<Self> {
        node.subscribe("observations", sensor(), |node, message| {
            node.take("observations", PlannerNode::use_observations, message);
        })?;
        node.subscribe("bumper", sensor(), |node, message| node.take("bumper", PlannerNode::use_bumper, message))?;
        Ok(Self::default())
    }
}

impl PlannerNode {
    pub(super) fn take<T>(&mut self, topic: &'static str, using: fn(&mut Self, T) -> Used, message: T) {
        let result = using(self, message);
        self.drops.accept(topic, result);
    }

    /// Whether a measurement is to be fused. One of a disabled sensor is noted for the status.
    pub(super) fn admits(&mut self, measurement: &Measurement) -> bool {
        let reader = self.config.settings.sensors.reader(measurement);
        let Some((_, disabled)) = reader.filter(|(sensor, _)| !sensor.is_enabled()) else { return true };
        self.inputs.disabled = self.config.node.fuse_disabled_sensors.then(|| (disabled, self.now()));
        self.config.node.fuse_disabled_sensors
    }

    /// What the status adds while a disabled sensor is being fused.
    pub(super) fn disabled_notice(&self) -> Option<String> {
        let (sensor, _) = self.inputs.disabled.filter(|(_, time)| (self.now() - time).abs() < NOTICE)?;
        Some(format!("`sensors.{sensor}` is disabled but still fused; `fuse_disabled_sensors: false` keeps it out"))
    }

    /// Until there is a filter, measurements are no fault, and only the last odometry is of use.
    pub(super) fn measure(&mut self, stamp: f64, measurement: Measurement) -> Used {
        if !self.admits(&measurement) {
            return Ok(());
        }
        let time = self.on_own_clock(stamp);
        match (&mut self.driver.executor, &measurement) {
            (Some(executor), _) => executor.receive(time, measurement)?,
            (None, Measurement::Odometry { .. }) => self.inputs.early_odometry = Some((time, measurement)),
            (None, _) => {}
        }
        Ok(())
    }

    fn use_bumper(&mut self, message: Bool) -> Used {
        self.measure(self.now(), Measurement::Bumper(message.data))?;
        self.show_surroundings();
        Ok(())
    }

    fn use_observations(&mut self, message: ObservationArray) -> Used {
        let time = self.time_of(&message.header);
        let sensor = self.frame_in(&self.config.node.base_frame, &message.header.frame_id, time)?;
        self.measure(time, observations_of(message, &sensor)?)
    }
}
