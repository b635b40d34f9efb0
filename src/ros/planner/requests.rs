//! From what a caller asks to a query in the map frame.

use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovariance};
use r2r::std_msgs::msg::Header;

use super::request::{Purpose, Request};
use super::state::PlannerNode;
use crate::ros::convert::{belief_of, place_of, pose_of};
use crate::{Failure, FailureKind, Goal, Pose, Query};

/// The most poses in one request.
#[cfg(feature = "nav2")]
const MAX_POSES: usize = 1000;

fn invalid(error: impl ToString) -> Failure {
    Failure::new(FailureKind::InvalidRequest, error.to_string())
}

impl PlannerNode {
    /// A request from where the robot is. A bound of zero is the configured one.
    pub(super) fn request(&self, goal: &PoseStamped, tolerance: f64, bound: f64) -> Result<Request, Failure> {
        #[cfg(feature = "nav2")]
        self.nav2.require_active()?;
        let place = place_of(&goal.pose, &self.request_frame(&goal.header)?);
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

    /// The request, from a given start. A start with no heading faces the goal.
    pub(super) fn starting_at(
        &self,
        request: Request,
        header: &Header,
        start: &PoseWithCovariance,
    ) -> Result<Request, Failure> {
        let start = belief_of(start, &self.request_frame(header)?);
        let (mut start, has_heading) = start.map_err(|error| invalid(format_args!("the start: {error}")))?;
        if !has_heading {
            let towards = request.goal.position - start.pose.position();
            start.pose.yaw = towards.y.atan2(towards.x);
        }
        Ok(Request { start: Some(start), ..request })
    }

    /// A request to the last of the poses, through the positions of the others.
    #[cfg(feature = "nav2")]
    pub(super) fn request_through(&self, poses: &[PoseStamped]) -> Result<Request, Failure> {
        let (last, others) = poses.split_last().filter(|_| poses.len() <= MAX_POSES).ok_or_else(|| {
            invalid(format_args!("there are {} poses, but there must be 1 to {MAX_POSES}", poses.len()))
        })?;
        let vias = others.iter().map(|pose| Ok(self.request(pose, 0.0, 0.0)?.goal.position));
        Ok(Request { vias: vias.collect::<Result<_, Failure>>()?, ..self.request(last, 0.0, 0.0)? })
    }

    pub(super) fn query(&self, request: &Request, purpose: Purpose) -> Result<Query, Failure> {
        let from_belief = || match &self.driver.executor {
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
        let settings = Some(&self.config.node).filter(|settings| !settings.publish_tf)?;
        Some(pose_of(&self.frame_in(&settings.map_frame, &settings.base_frame, self.now()).ok()?))
    }
}
