//! `spin`, `backup` and `drive_on_heading`, as short moves that the guard watches.

use r2r::builtin_interfaces::msg::Duration;
use r2r::geometry_msgs::msg::Point;
use r2r::nav2_msgs::action::{BackUp, DriveOnHeading, Spin};
use r2r::unique_identifier_msgs::msg::UUID;

use super::goals::{Behavior, Nav2Goal};
use crate::ros::action::{ActionServer, Handlers};
use crate::ros::node::{Node, Started};
use crate::ros::planner::goal::Owner;
use crate::ros::planner::state::PlannerNode;
use crate::{Failure, FailureKind, Move, Twist};

/// Nav2's default rate for a spin, rad/s.
const SPIN_RATE: f64 = 1.0;

pub(super) fn serve_spin(node: &mut Node<PlannerNode>) -> Started<ActionServer<Spin::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.replacement.as_mut()?.spin),
        now: PlannerNode::now,
        start: |node, id, goal: Spin::Goal| {
            let (angle, rate) =
                (f64::from(goal.target_yaw), SPIN_RATE.min(node.context.config.settings.robot.max_turn_rate));
            let velocity = Twist { yaw: rate.copysign(angle), ..Twist::default() };
            let turn = Move { velocity, amount: angle.abs(), timeout: timeout(&goal.time_allowance) };
            let turn = if angle.is_finite() { Ok(turn) } else { Err(invalid("`target_yaw` is not finite")) };
            start_move(node, id, Behavior::Spin { sign: angle.signum() }, turn);
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "spin", handlers)
}

pub(super) fn serve_backup(node: &mut Node<PlannerNode>) -> Started<ActionServer<BackUp::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.replacement.as_mut()?.backup),
        now: PlannerNode::now,
        // As in Nav2, it goes backwards whatever the signs.
        start: |node, id, goal: BackUp::Goal| {
            let target = Point { x: -goal.target.x.abs(), ..goal.target };
            let top_speed = node.context.config.settings.robot.max_speed;
            start_move(
                node,
                id,
                Behavior::BackUp,
                straight(&target, -goal.speed.abs(), &goal.time_allowance, top_speed),
            );
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "backup", handlers)
}

pub(super) fn serve_drive_on_heading(node: &mut Node<PlannerNode>) -> Started<ActionServer<DriveOnHeading::Action>> {
    let handlers = Handlers {
        server: |node: &mut PlannerNode| Some(&mut node.clients.nav2.replacement.as_mut()?.drive_on_heading),
        now: PlannerNode::now,
        start: |node, id, goal: DriveOnHeading::Goal| {
            let top_speed = node.context.config.settings.robot.max_speed;
            let drive = straight(&goal.target, goal.speed, &goal.time_allowance, top_speed);
            start_move(node, id, Behavior::DriveOnHeading, drive);
        },
        cancel: PlannerNode::cancel,
    };
    ActionServer::new(node, "drive_on_heading", handlers)
}

fn invalid(problem: &str) -> Failure {
    Failure::new(FailureKind::InvalidRequest, problem)
}

/// An allowance of zero is no limit.
fn timeout(allowance: &Duration) -> f64 {
    let seconds = f64::from(allowance.sec) + 1e-9 * f64::from(allowance.nanosec);
    if seconds > 0.0 { seconds } else { f64::INFINITY }
}

fn straight(target: &Point, speed: f32, allowance: &Duration, top_speed: f64) -> Result<Move, Failure> {
    let speed = f64::from(speed);
    if target.y != 0.0 || target.z != 0.0 {
        return Err(invalid("the robot moves along its heading, so the target's y and z must be 0"));
    }
    if !target.x.is_finite() || !speed.is_normal() || target.x * speed < 0.0 {
        return Err(invalid("the target's x and `speed` must be finite and of one sign, and `speed` not 0"));
    }
    let velocity = Twist { x: speed.clamp(-top_speed, top_speed), ..Twist::default() };
    Ok(Move { velocity, amount: target.x.abs(), timeout: timeout(allowance) })
}

fn start_move(node: &mut PlannerNode, id: UUID, behavior: Behavior, wanted: Result<Move, Failure>) {
    node.make_way();
    node.goals.begin_without_plan(Owner::Nav2(Nav2Goal::Move(id, behavior)), node.now());
    let started = node.clients.nav2.require_active().and(wanted).and_then(|wanted| {
        node.roadmaps.ready(&node.context)?;
        node.host.require_executor()?.start_move(wanted)
    });
    match started {
        Ok(()) => node.report(),
        Err(failure) => node.end_mission(Some(failure)),
    }
}
