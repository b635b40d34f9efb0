//! Steers the belief along a short chain of new nodes, and joins that to the rest of a plan.

use std::sync::Arc;

use super::{Connector, Leg};
use crate::belief::{Belief, Pose, Twist};
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::tuning::edges::MIN_STEPS;
use crate::roadmap::tuning::steering::AIMED_RISK_SHARE;
use crate::roadmap::{ActiveBound, Goal, Plan, Policy, Waypoint, probability};
use crate::world::Scene;

/// A way from where the robot is to a waypoint of its plan.
pub(crate) struct Rejoining<'a> {
    pub(crate) start: Belief,
    pub(crate) velocity: Twist,
    /// One step apart. The last is that waypoint's.
    pub(crate) poses: &'a [Pose],
    /// The waypoint's index.
    pub(crate) at: usize,
}

impl<const N: usize, const U: usize> Connector<N, U> {
    pub(super) fn rejoin(&self, scene: &Scene, plan: &Plan, way: &Rejoining) -> Option<Plan> {
        // A plan of another planner may have other steps, and a baseline's plan lacks some of the rows.
        let rest =
            plan.policy::<N, U>().filter(|rest| rest.step == self.dt && rest.states.len() == plan.hazards.len())?;
        if way.poses.len() <= MIN_STEPS || way.at >= plan.is_observed.len() {
            return None;
        }
        let bounds = Bounds::Start(Arc::new(way.start.covariance));
        let from = Place { pose: Pose { yaw: way.poses[0].yaw, ..way.start.pose }, twist: way.velocity, bounds };
        let (trajectory, to) = self.along_poses(scene, &from, way.poses, None).ok()?;
        let (legs, goal) = ([Leg { from: &from, to: &to, trajectory: &trajectory }], Goal::from(to.pose));
        let chain = self.steered(scene, &legs, goal, AIMED_RISK_SHARE * plan.max_collision_probability)?.plan;
        let policy = joined_policy(&*chain.policy::<N, U>()?, &rest, way.at);
        Some(Plan { edges: policy.nodes.len() - 1, policy: Arc::new(policy), ..joined(&chain, plan, way.at) })
    }
}

/// The first values up to a chain's last step, and then those from the index `at` on.
fn spliced<T: Copy>(first: &[T], steps: usize, then: &[T], at: usize) -> Vec<T> {
    first[..steps].iter().chain(&then[at..]).copied().collect()
}

fn joined_policy<const N: usize, const U: usize>(chain: &Policy<N, U>, rest: &Policy<N, U>, at: usize) -> Policy<N, U> {
    let steps = chain.inputs.len();
    let later_nodes = rest.nodes.iter().filter(|node| **node > at).map(|node| node - at + steps);
    Policy {
        step: rest.step,
        states: spliced(&chain.states, steps, &rest.states, at),
        inputs: spliced(&chain.inputs, steps, &rest.inputs, at),
        gains: spliced(&chain.gains, steps, &rest.gains, at),
        errors: spliced(&chain.errors, steps, &rest.errors, at),
        spreads: spliced(&chain.spreads, steps, &rest.spreads, at),
        nodes: chain.nodes.iter().copied().chain(later_nodes).collect(),
    }
}

/// All but the policy.
fn joined(chain: &Plan, rest: &Plan, at: usize) -> Plan {
    let (steps, delay) = (chain.waypoints.len() - 1, chain.duration - rest.waypoints[at].time);
    let later = rest.waypoints[at..].iter().map(|waypoint| Waypoint { time: waypoint.time + delay, ..*waypoint });
    let waypoints = Vec::from_iter(chain.waypoints[..steps].iter().copied().chain(later));
    let later = rest.hazards[at..].iter().map(|sum| sum - rest.hazards[at] + chain.hazards[steps]);
    let hazards = Vec::from_iter(chain.hazards[..steps].iter().copied().chain(later));
    let later = rest.bounds.iter().filter(|bound| bound.waypoint > at);
    let later = later.map(|bound| ActiveBound { waypoint: bound.waypoint - at + steps, ..*bound });
    let gaps = |plan: &Plan| {
        let known = plan.sensed_gaps.iter().copied().chain(std::iter::repeat(f64::INFINITY));
        Vec::from_iter(known.take(plan.waypoints.len()))
    };
    Plan {
        collision_probability: probability(hazards[hazards.len() - 1]),
        length: waypoints.windows(2).map(|pair| (pair[1].pose.position() - pair[0].pose.position()).norm()).sum(),
        duration: rest.duration + delay,
        bounds: chain.bounds.iter().copied().chain(later).collect(),
        sensed_gaps: spliced(&gaps(chain), steps, &gaps(rest), at),
        is_observed: spliced(&chain.is_observed, steps, &rest.is_observed, at),
        waypoints,
        hazards,
        ..rest.clone()
    }
}
