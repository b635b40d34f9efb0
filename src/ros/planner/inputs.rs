//! The map, the landmarks and the sensors, in any order of arrival.

use std::error::Error as AnyError;
use std::sync::Arc;

use nalgebra::Isometry3;
use r2r::QosProfile;
use r2r::csbrm::msg::{LandmarkArray, ObservationArray};
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::{OccupancyGrid, Odometry};
use r2r::std_msgs::msg::Header;

use super::PlannerNode;
use crate::files::NodeSettings;
use crate::frames::bare;
use crate::ros::convert::{
    fix_of, grid_of, isometry, isometry_of_pose, landmarks_of, observations_of, odometry_of, pose_of,
};
use crate::ros::node::{Node, Started, sensor};
use crate::ros::parameters::Configured;
use crate::sensor::{ANY_HEADING, NO_HEADING};
use crate::{Belief, Grid, Landmark, Measurement, Vector};

/// A message was used, or why it was dropped.
pub(super) type Used = Result<(), Box<dyn AnyError>>;

/// The last good value of each input.
#[derive(Default)]
pub(super) struct Inputs {
    pub(super) grid: Option<Grid>,
    pub(super) landmarks: Option<Arc<[Landmark]>>,
    /// A latched message may well arrive before the transform to its frame does.
    unplaced_map: Option<OccupancyGrid>,
    unplaced_landmarks: Option<LandmarkArray>,
    /// A first pose that came before there was a filter to take it.
    pub(super) early_pose: Option<Belief>,
    /// The last odometry of that time, with its time of capture.
    pub(super) early_odometry: Option<(f64, Measurement)>,
    /// When the filter last took odometry.
    pub(super) odometry_time: Option<f64>,
}

impl Inputs {
    pub(super) fn new(node: &mut Node<PlannerNode>, settings: &NodeSettings) -> Started<Self> {
        node.subscribe_to_state("map", PlannerNode::on_map)?;
        node.subscribe_to_state("landmarks", PlannerNode::on_landmarks)?;
        node.subscribe("odom", sensor(), |node, message| node.take("odom", PlannerNode::use_odometry, message))?;
        node.subscribe("observations", sensor(), |node, message| {
            node.take("observations", PlannerNode::use_observations, message);
        })?;
        node.subscribe("pose", sensor(), |node, message| node.take("pose", PlannerNode::use_fix, message))?;
        node.subscribe("initialpose", QosProfile::default(), |node, message| {
            node.take("initialpose", PlannerNode::use_first_pose, message);
        })?;
        let (grid, landmarks) = node.read_world_files(settings)?;
        Ok(Self { grid, landmarks: landmarks.map(Arc::from), ..Self::default() })
    }
}

impl PlannerNode {
    pub(super) fn take<T>(&mut self, topic: &'static str, using: fn(&mut Self, T) -> Used, message: T) {
        let result = using(self, message);
        self.drops.accept(topic, result);
    }

    /// A map or landmarks may be stamped long ago, so they are placed by the transform of the present.
    fn placement(&self, header: &Header) -> Result<Isometry3<f64>, String> {
        let frame = self.frame_in(&self.config.node.map_frame, &header.frame_id, self.now());
        frame.map_err(|failure| format!("{failure}. It will be used once TF has one"))
    }

    fn on_map(&mut self, message: OccupancyGrid) {
        if self.config.settings.mapless {
            return;
        }
        self.inputs.unplaced_map = None;
        let Some(frame) = self.drops.accept("map", self.placement(&message.header)) else {
            self.inputs.unplaced_map = Some(message);
            return;
        };
        let grid = self.drops.accept("map", grid_of(message, &frame));
        if grid.is_some() && grid != self.inputs.grid {
            self.inputs.grid = grid;
            self.order_roadmap();
        }
    }

    fn on_landmarks(&mut self, message: LandmarkArray) {
        self.inputs.unplaced_landmarks = None;
        let Some(frame) = self.drops.accept("landmarks", self.placement(&message.header)) else {
            self.inputs.unplaced_landmarks = Some(message);
            return;
        };
        let landmarks = self.drops.accept("landmarks", landmarks_of(message, &frame)).map(Arc::from);
        if landmarks.is_some() && landmarks != self.inputs.landmarks {
            self.inputs.landmarks = landmarks;
            self.order_roadmap();
        }
    }

    pub(super) fn place_waiting_inputs(&mut self) {
        match self.inputs.unplaced_map.take() {
            Some(map) if self.placement(&map.header).is_ok() => self.on_map(map),
            map => self.inputs.unplaced_map = map,
        }
        match self.inputs.unplaced_landmarks.take() {
            Some(landmarks) if self.placement(&landmarks.header).is_ok() => self.on_landmarks(landmarks),
            landmarks => self.inputs.unplaced_landmarks = landmarks,
        }
    }

    /// Until there is a filter, measurements are no fault, and only the last odometry is of use.
    pub(super) fn measure(&mut self, time: f64, measurement: Measurement) -> Used {
        match (&mut self.driver.executor, &measurement) {
            (Some(executor), _) => executor.receive(time, measurement)?,
            (None, Measurement::Odometry { .. }) => self.inputs.early_odometry = Some((time, measurement)),
            (None, _) => {}
        }
        Ok(())
    }

    fn use_odometry(&mut self, message: Odometry) -> Used {
        let time = self.time_of(&message.header);
        let child = self.frame_in(&self.config.node.base_frame, &message.child_frame_id, time)?;
        let base_in_odom = isometry_of_pose(&message.pose.pose)? * child.inverse();
        if let Some(executor) = &mut self.driver.executor {
            executor.expect_odometry_at(crate::Pose { z: 0.0, ..pose_of(&base_in_odom) });
        }
        self.measure(time, odometry_of(&message.twist, &child)?)?;
        self.inputs.odometry_time = Some(time);

        let settings = &self.config.node;
        if let Some(belief) = self.belief().filter(|_| settings.publish_tf) {
            let frame = bare(&message.header.frame_id);
            if !frame.is_empty() && frame != settings.odom_frame {
                let expected = &settings.odom_frame;
                return Err(format!("its pose is in {frame:?}, but `publish_tf` needs it in {expected:?}").into());
            }
            // The belief has no roll or pitch, and the correction must not cancel the odometry's.
            self.publish_correction(time, &belief.pose, &isometry(&pose_of(&base_in_odom)));
        }
        Ok(())
    }

    fn use_observations(&mut self, message: ObservationArray) -> Used {
        let time = self.time_of(&message.header);
        let sensor = self.frame_in(&self.config.node.base_frame, &message.header.frame_id, time)?;
        self.measure(time, observations_of(message, &sensor)?)
    }

    fn use_fix(&mut self, message: PoseWithCovarianceStamped) -> Used {
        if self.belief().is_none() {
            return self.use_first_pose(message);
        }
        let fix = fix_of(&message.pose, &self.in_map(&message.header)?, NO_HEADING)?;
        self.measure(self.time_of(&message.header), Measurement::Pose(fix))
    }

    fn use_first_pose(&mut self, message: PoseWithCovarianceStamped) -> Used {
        if self.config.settings.mapless {
            return Err("a `mapless` robot takes its pose from the odometry".into());
        }
        let belief = fix_of(&message.pose, &self.in_map(&message.header)?, ANY_HEADING)?;
        belief.covariance_or(&Vector::<4>::repeat(1.0))?;
        let now = self.now();
        match &mut self.driver.executor {
            Some(executor) => executor.initialise(now, &belief)?,
            None => self.inputs.early_pose = Some(belief),
        }
        self.report();
        Ok(())
    }
}
