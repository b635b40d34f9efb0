//! The servers of Nav2's actions, and what they send to their clients.

use r2r::Publisher;
use r2r::csbrm::action::Navigate;
use r2r::geometry_msgs::msg::{PoseStamped, PoseWithCovarianceStamped};
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::nav2_msgs::action::{BackUp, DriveOnHeading, FollowWaypoints, NavigateThroughPoses, NavigateToPose, Spin};
use r2r::std_msgs::msg::Header;
use r2r::unique_identifier_msgs::msg::UUID;

use super::goals::{Behavior, Nav2Goal, WaypointsGoal};
use super::path_servers::PathServers;
use super::shapes::{Verdict, missed_waypoints};
use super::tour::TourStep;
use crate::ros::action::{ActionServer, Ending};
use crate::ros::convert::{belief_message, duration};
use crate::{Belief, Failure, FailureKind};

pub(in crate::ros::planner) struct Nav2Servers {
    pub(super) paths: PathServers,
    pub(super) navigate: ActionServer<NavigateToPose::Action>,
    pub(super) navigate_through: ActionServer<NavigateThroughPoses::Action>,
    /// Under `replace_nav2`.
    pub(super) replacement: Option<Replacement>,
}

/// What stands in for the rest of Nav2.
pub(super) struct Replacement {
    pub(super) waypoints: ActionServer<FollowWaypoints::Action>,
    pub(super) spin: ActionServer<Spin::Action>,
    pub(super) backup: ActionServer<BackUp::Action>,
    pub(super) drive_on_heading: ActionServer<DriveOnHeading::Action>,
    /// There is none where another node localises the robot.
    pub(super) amcl_pose: Option<Publisher<PoseWithCovarianceStamped>>,
    pub(super) map: Publisher<OccupancyGrid>,
    /// False from when the lifecycle manager is told to pause or reset, until it is told to go on.
    pub(super) is_active: bool,
}

impl Nav2Servers {
    /// Refuses a request while the lifecycle manager holds the navigation inactive.
    pub(in crate::ros::planner) fn require_active(&self) -> Result<(), Failure> {
        if self.replacement.as_ref().is_none_or(|replacement| replacement.is_active) {
            return Ok(());
        }
        let reason = "`lifecycle_manager_navigation` was told to pause or reset; tell it to resume or start up";
        Err(Failure::new(FailureKind::NotReady, reason))
    }

    /// Tells the client of a goal that is driven by a plan how that goes.
    #[allow(clippy::needless_update, reason = "later distributions add fields")]
    pub(in crate::ros::planner) fn send_feedback(&self, goal: &Nav2Goal, own: Navigate::Feedback, poses_left: usize) {
        let to_pose = NavigateToPose::Feedback {
            current_pose: PoseStamped { header: own.belief.header, pose: own.belief.pose.pose },
            navigation_time: own.navigation_time,
            estimated_time_remaining: own.estimated_time_remaining,
            number_of_recoveries: i16::try_from(own.replans).unwrap_or(i16::MAX),
            distance_remaining: own.distance_remaining as f32,
            ..Default::default()
        };
        match goal {
            Nav2Goal::ToPose(id) => self.navigate.send_feedback(id, to_pose),
            Nav2Goal::ThroughPoses(id) => {
                let through = NavigateThroughPoses::Feedback {
                    current_pose: to_pose.current_pose,
                    navigation_time: to_pose.navigation_time,
                    estimated_time_remaining: to_pose.estimated_time_remaining,
                    number_of_recoveries: to_pose.number_of_recoveries,
                    distance_remaining: to_pose.distance_remaining,
                    number_of_poses_remaining: i16::try_from(poses_left).unwrap_or(i16::MAX),
                    ..Default::default()
                };
                self.navigate_through.send_feedback(id, through);
            }
            Nav2Goal::Waypoints(goal) => {
                self.replacement.iter().for_each(|replacement| replacement.send_current_waypoint(goal));
                self.navigate.send_feedback(&goal.leg_id(), to_pose);
            }
            Nav2Goal::Move(..) => {}
        }
    }

    /// A script waits for a message after each first pose that it gives, so this goes on while the robot stands.
    pub(in crate::ros::planner) fn publish_amcl_pose(&self, header: Header, belief: Option<Belief>) {
        let publisher = self.replacement.as_ref().and_then(|replacement| replacement.amcl_pose.as_ref());
        if let Some((publisher, belief)) = publisher.zip(belief) {
            let _ = publisher.publish(&belief_message(header, Some(&belief)));
        }
    }

    /// Ends a goal that took these seconds. A tour with waypoints left is returned, to stand for `waypoint_pause`.
    pub(in crate::ros::planner) fn finish(
        &mut self,
        goal: Nav2Goal,
        ending: Ending,
        failure: Option<&Failure>,
        seconds: f64,
        waypoint_pause: f64,
    ) -> Option<Nav2Goal> {
        match goal {
            Nav2Goal::ToPose(id) | Nav2Goal::ThroughPoses(id) => self.finish_navigation(&id, ending, failure),
            Nav2Goal::Move(id, _) => self.replacement.as_mut()?.finish_move(&id, ending, failure, seconds),
            Nav2Goal::Waypoints(mut goal) => {
                self.finish_navigation(&goal.leg_id(), ending, failure);
                match goal.tour.advance(failure) {
                    TourStep::Next => {
                        goal.pause = Some(if failure.is_none() { waypoint_pause } else { 0.0 });
                        return Some(Nav2Goal::Waypoints(goal));
                    }
                    TourStep::Done => self.replacement.as_mut()?.finish_waypoints(&goal, Ending::Succeeded, None),
                    TourStep::Failed(cause) => self.replacement.as_mut()?.finish_waypoints(&goal, ending, Some(&cause)),
                }
            }
        }
        None
    }

    /// Only the server that has the goal ends it.
    fn finish_navigation(&mut self, id: &UUID, ending: Ending, failure: Option<&Failure>) {
        let verdict = Verdict::of(failure);
        self.navigate.finish(id, ending, verdict.message());
        self.navigate_through.finish(id, ending, verdict.message());
    }
}

/// The error codes of a behavior's action.
struct BehaviorCodes {
    unknown: u16,
    timeout: u16,
    collision_ahead: u16,
    invalid_input: u16,
}

const SPIN: BehaviorCodes = BehaviorCodes { unknown: 700, timeout: 701, collision_ahead: 703, invalid_input: 700 };
const BACK_UP: BehaviorCodes = BehaviorCodes { unknown: 710, timeout: 711, collision_ahead: 714, invalid_input: 713 };
const DRIVE: BehaviorCodes = BehaviorCodes { unknown: 720, timeout: 721, collision_ahead: 723, invalid_input: 724 };

impl BehaviorCodes {
    fn verdict(&self, failure: Option<&Failure>) -> Verdict {
        Verdict::coded(failure, |failure| match failure.kind {
            FailureKind::Timeout => self.timeout,
            FailureKind::InvalidRequest => self.invalid_input,
            kind if kind.is_obstruction() => self.collision_ahead,
            _ => self.unknown,
        })
    }
}

impl Replacement {
    pub(super) fn send_current_waypoint(&self, goal: &WaypointsGoal) {
        self.waypoints.send_feedback(&goal.id, FollowWaypoints::Feedback { current_waypoint: goal.tour.index as u32 });
    }

    fn finish_waypoints(&mut self, goal: &WaypointsGoal, ending: Ending, failure: Option<&Failure>) {
        let missed = goal.tour.missed.iter().map(|(&index, failure)| (index, &goal.poses[index], failure));
        let mut result: FollowWaypoints::Result = Verdict::of(failure).message();
        result.missed_waypoints = missed_waypoints(missed);
        self.waypoints.finish(&goal.id, ending, result);
    }

    /// `moved` is in metres or radians, and not negative.
    pub(super) fn send_moved(&self, id: &UUID, behavior: Behavior, moved: f64) {
        let distance_traveled = moved as f32;
        match behavior {
            Behavior::Spin { sign } => {
                self.spin.send_feedback(id, Spin::Feedback { angular_distance_traveled: (sign * moved) as f32 });
            }
            Behavior::BackUp => self.backup.send_feedback(id, BackUp::Feedback { distance_traveled }),
            Behavior::DriveOnHeading => {
                self.drive_on_heading.send_feedback(id, DriveOnHeading::Feedback { distance_traveled });
            }
        }
    }

    /// Only the server that has the goal ends it.
    #[allow(clippy::needless_update, reason = "later distributions add fields")]
    fn finish_move(&mut self, id: &UUID, ending: Ending, failure: Option<&Failure>, seconds: f64) {
        let spin = Spin::Result { total_elapsed_time: duration(seconds), ..SPIN.verdict(failure).message() };
        let backup = BackUp::Result { total_elapsed_time: duration(seconds), ..BACK_UP.verdict(failure).message() };
        let drive =
            DriveOnHeading::Result { total_elapsed_time: duration(seconds), ..DRIVE.verdict(failure).message() };
        self.spin.finish(id, ending, spin);
        self.backup.finish(id, ending, backup);
        self.drive_on_heading.finish(id, ending, drive);
    }
}
