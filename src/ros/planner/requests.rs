//! From what a caller asks to a query in the map frame.

use nalgebra::Isometry3;
use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovariance};
use r2r::std_msgs::msg::Header;

use super::clients::Clients;
use super::context::Context;
use super::executor_host::ExecutorHost;
use super::odometry::OdometryInput;
use super::request::{Purpose, Request};
use crate::frames::bare;
use crate::ros::convert::{belief_of, isometry, place_of, pose_of};
use crate::{Failure, FailureKind, Goal, Pose, Query};

/// The most poses in one request.
#[cfg(feature = "nav2")]
const MAX_POSES: usize = 1000;

fn invalid(error: impl ToString) -> Failure {
    Failure::new(FailureKind::InvalidRequest, error.to_string())
}

/// Reads requests. It borrows the parts that say where the robot is, and whether requests are taken.
pub(super) struct RequestReader<'a> {
    pub(super) context: &'a Context,
    pub(super) host: &'a ExecutorHost,
    pub(super) odometry: &'a OdometryInput,
    pub(super) clients: &'a Clients,
}

impl RequestReader<'_> {
    /// A request from where the robot is. A bound of zero is the configured one.
    pub(super) fn to_pose(&self, goal: &PoseStamped, tolerance: f64, bound: f64) -> Result<Request, Failure> {
        self.clients.require_active()?;
        let place = place_of(&goal.pose, &self.frame_of(&goal.header)?);
        let (position, yaw) = place.map_err(|error| invalid(format_args!("the goal: {error}")))?;
        if !(0.0..=1.0).contains(&bound) {
            return Err(invalid(format_args!("max_collision_probability is {bound}, but must be from 0 to 1")));
        }
        if !(0.0..f64::INFINITY).contains(&tolerance) {
            return Err(invalid(format_args!("tolerance is {tolerance}, but must be finite and not negative")));
        }
        let max_collision_probability = (bound > 0.0).then_some(bound);
        Ok(Request {
            goal: Goal { position, yaw, tolerance },
            vias: Vec::new(),
            start: None,
            max_collision_probability,
        })
    }

    /// A request for a caller that can state no tolerance, and gets `obstructed_goal_tolerance`.
    pub(super) fn to_pose_or_near(&self, goal: &PoseStamped) -> Result<Request, Failure> {
        self.to_pose(goal, self.context.config.node.obstructed_goal_tolerance, 0.0)
    }

    /// The request, from a start that has the configured covariance.
    pub(super) fn starting_at_pose(&self, request: Request, start: &PoseStamped) -> Result<Request, Failure> {
        self.starting_at(request, &start.header, &PoseWithCovariance { pose: start.pose.clone(), ..Default::default() })
    }

    /// The request, from a given start. A start with no heading faces the goal.
    pub(super) fn starting_at(
        &self,
        request: Request,
        header: &Header,
        start: &PoseWithCovariance,
    ) -> Result<Request, Failure> {
        let start = belief_of(start, &self.frame_of(header)?);
        let (mut start, has_heading) = start.map_err(|error| invalid(format_args!("the start: {error}")))?;
        if !has_heading {
            let towards = request.goal.position - start.pose.position();
            start.pose.yaw = towards.y.atan2(towards.x);
        }
        Ok(Request { start: Some(start), ..request })
    }

    /// A request to the last of the poses, through the positions of the others.
    #[cfg(feature = "nav2")]
    pub(super) fn through_poses(&self, poses: &[PoseStamped]) -> Result<Request, Failure> {
        let (last, others) = poses.split_last().filter(|_| poses.len() <= MAX_POSES).ok_or_else(|| {
            invalid(format_args!("there are {} poses, but there must be 1 to {MAX_POSES}", poses.len()))
        })?;
        let vias = others.iter().map(|pose| Ok(self.to_pose(pose, 0.0, 0.0)?.goal.position));
        Ok(Request { vias: vias.collect::<Result<_, Failure>>()?, ..self.to_pose(last, 0.0, 0.0)? })
    }

    pub(super) fn query(&self, request: &Request, purpose: Purpose) -> Result<Query, Failure> {
        let from_belief = || match self.host.executor() {
            Some(executor) => executor.query(request.goal),
            None => Err(Failure::new(FailureKind::NotLocalised, "there is no first pose")),
        };
        let query = match request.start {
            Some(start) => Query::new(start, request.goal),
            None if purpose == Purpose::Driving => from_belief()?,
            None => from_belief()
                .or_else(|failure| self.pose_from_tf().map(|pose| Query::new(pose, request.goal)).ok_or(failure))?,
        };
        Ok(Query { max_collision_probability: request.max_collision_probability, ..query })
    }

    /// Where another localiser puts the robot, which is how Nav2's own planners find their start.
    pub(super) fn pose_from_tf(&self) -> Option<Pose> {
        if self.context.config.node.publish_tf {
            return None;
        }
        Some(pose_of(&self.context.frames.base_in_map(self.context.now()).ok()?))
    }

    /// The pose of a request's frame in the map. A stamp that TF has no pose for counts as now, as RViz may run on
    /// another clock. A frame that TF does not connect to the map is placed through the belief.
    fn frame_of(&self, header: &Header) -> Result<Isometry3<f64>, Failure> {
        let (context, frame) = (self.context, bare(&header.frame_id));
        let by_belief = || {
            let odometry = self.odometry.pose().filter(|_| frame == context.config.node.odom_frame);
            let by_odometry = || Some(isometry(&odometry?).inverse());
            let in_base = context.frames.in_base(frame, context.now()).ok().or_else(by_odometry)?;
            Some(isometry(&self.host.belief()?.pose) * in_base)
        };
        let at_present = || context.frames.in_map(frame, context.now()).ok();
        context.in_map(header).or_else(|failure| at_present().or_else(by_belief).ok_or(failure))
    }
}
