//! How much faster than planned the robot may drive each step of a plan.
//!
//! A plan leaves a share of each limit to its feedback, and one cruising speed serves all its corners. Where nothing is
//! near enough to hit, the same path is driven under the same controllers with the plan's clock running faster.

use super::guard::stopping_time;
use crate::belief::small::congruent;
use crate::belief::{Twist, Vector};
use crate::model::Robot;
use crate::roadmap::Policy;

/// The highest pace.
const MOST: f64 = 2.0;
/// The share of the top speed that is used. A lag along the way is taken up by the clock, and needs no spare speed.
const SPEED_SHARE: f64 = 0.995;
/// The share of the limit on turn rate that is used.
const TURN_SHARE: f64 = 0.95;
/// The standard deviations of the feedback that must fit within the limits: beside the mean input, and alone. Stiff
/// feedback that saturates can swing out of control.
const FEEDBACK_SIGMAS: [f64; 2] = [2.0, 8.0];
/// The share of the limits on acceleration with which the pace falls.
const EASING: f64 = 0.4;
/// The robot is at the plan's own pace for this many seconds before it meets any risk, so that its belief is as
/// planned.
const SETTLING: f64 = 2.0;

/// The highest pace at which a velocity of the plan is within the robot's limits, and at least 1.
pub(super) fn top_pace<const N: usize, const U: usize>(robot: &Robot<N, U>, twist: &Twist) -> f64 {
    let limits = &robot.settings.robot;
    let by_speed = SPEED_SHARE * limits.max_speed / twist.linear().norm();
    by_speed.min(TURN_SHARE * limits.max_turn_rate / twist.yaw.abs()).clamp(1.0, MOST)
}

/// The share of the limits on the inputs that one step needs at the plan's own pace. It grows with the pace's square.
fn load<const N: usize, const U: usize>(robot: &Robot<N, U>, policy: &Policy<N, U>, step: usize) -> f64 {
    let sigmas =
        congruent(&policy.gains[step], &policy.spreads[step]).diagonal().map(|variance| variance.max(0.0).sqrt());
    let (trim, [beside, alone]) = (robot.model.trim(), FEEDBACK_SIGMAS);
    let needed = ((policy.inputs[step] - trim).abs() + sigmas * beside).sup(&(sigmas * alone));
    robot.model.load(&Vector::zeros(), &(trim + needed))
}

/// The pace at each step. It is empty where the robot must keep to the plan's own times.
pub(super) fn paces<const N: usize, const U: usize>(robot: &Robot<N, U>, policy: &Policy<N, U>) -> Vec<f64> {
    let (settings, layout) = (&robot.settings, &robot.layout);
    let is_timed = settings.robot.cruise_speed > 0.0 || settings.mapless || settings.simulation.direct_inputs;
    // The risk with a slow sensor rests on where the robot is at each of its reports.
    if is_timed || settings.sensors.has_slow() || !layout.capabilities.rolls() || layout.velocity == [None; 4] {
        return Vec::new();
    }
    let twists = Vec::from_iter(policy.states.iter().map(|state| layout.twist(state)));
    let (mut paces, mut next, mut clear_for) = (vec![1.0; policy.has_room.len()], MOST, f64::INFINITY);
    for (k, pace) in paces.iter_mut().enumerate().rev() {
        clear_for = if policy.has_room[k] { clear_for + policy.step } else { 0.0 };
        if clear_for > SETTLING {
            let eased = next + EASING * policy.step / (next * stopping_time(&twists[k], settings));
            *pace = top_pace(robot, &twists[k]).min(load(robot, policy, k).recip().sqrt()).min(eased).max(1.0);
        }
        next = *pace;
    }
    paces
}
