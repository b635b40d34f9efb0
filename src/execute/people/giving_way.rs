//! Chooses between the course that the robot is on and the side-steps that it could take.

use super::encounters::{Encounters, HORIZON};
use super::route::Route;
use super::side_steps::{Course, MAX_SECONDS, SideSteps};
use crate::belief::{Belief, Pose, Twist, wrap};
use crate::execute::risk_monitor::tolerable_risk;
use crate::roadmap::{Connect, Plan, Rejoining};
use crate::world::Scene;

/// The seconds between two choices.
const PERIOD: f64 = 0.2;
/// The robot changes its course only to gain this many seconds.
const HYSTERESIS: f64 = 0.4;
/// The seconds that it is worth to avoid a turn acceleration of 1 rad/s² for one second.
const ROUGHNESS_COST: f64 = 0.8;
/// Likewise to avoid backing, beside the time that this takes.
const BACKING_COST: f64 = 2.5;
/// A lane keeps this gap to obstacles, m, and this many standard deviations of the position.
const LANE_GAP: f64 = 0.05;
const LANE_SIGMAS: f64 = 4.5;
/// A side-step rejoins its plan where that has at least this share of the top speed.
const LEAST_SPEED_SHARE: f64 = 0.15;
/// The edge solver is given at most this many courses at one choice.
const MAX_TRIES: usize = 3;

/// What the choice goes by.
pub(in crate::execute) struct Circumstances<'a> {
    pub(in crate::execute) time: f64,
    /// The plan that is being driven, and the index of the last waypoint passed.
    pub(in crate::execute) plan: &'a Plan,
    pub(in crate::execute) passed: usize,
    pub(in crate::execute) belief: Belief,
    pub(in crate::execute) velocity: Twist,
    pub(in crate::execute) encounters: &'a Encounters<'a>,
    /// With the sensed obstacles.
    pub(in crate::execute) scene: &'a Scene,
    pub(in crate::execute) connector: &'a dyn Connect,
    /// Whether the robot may back to a pose in the map frame.
    pub(in crate::execute) sees_behind: &'a dyn Fn(&Pose) -> bool,
}

/// The side-step that the plan begins with.
struct Detour {
    /// The plan as the planner gave it. Side-steps are made from this, so that they do not add up.
    original: Plan,
    /// The side-step's steps, after which it is at this waypoint of the original.
    steps: usize,
    rejoins_at: usize,
}

/// For one plan of the planner's.
#[derive(Default)]
pub(in crate::execute) struct GivingWay {
    detour: Option<Detour>,
    chosen_at: Option<f64>,
}

impl GivingWay {
    /// Whether a robot that has passed this waypoint is on a side-step.
    pub(in crate::execute) fn is_stepping_aside(&self, passed: usize) -> bool {
        self.detour.as_ref().is_some_and(|detour| passed < detour.steps)
    }

    /// A plan that begins with a side-step, if one is clearly better than the course that costs so many seconds.
    pub(in crate::execute) fn side_step(&mut self, now: &Circumstances, course: &[Pose], cost: f64) -> Option<Plan> {
        let (profile, is_due) =
            (now.connector.profile(), self.chosen_at.is_none_or(|at| (now.time - at).abs() > 0.99 * PERIOD));
        if cost < HYSTERESIS || !is_due || !profile.layout.is_ground_robot() {
            return None;
        }
        self.chosen_at = Some(now.time);
        let (original, abreast) = self.place_on_original(now);
        let (robot, capabilities) = (&profile.settings.robot, profile.layout.capabilities);
        let route = Route::of(original, abreast, MAX_SECONDS * robot.max_speed, LEAST_SPEED_SHARE * robot.max_speed)?;
        let sigma = original.waypoints[abreast].covariance.diagonal().xy().max().sqrt();
        let side_steps = SideSteps {
            route: &route,
            pose: now.belief.pose,
            velocity: now.velocity,
            scene: now.scene,
            gap: (LANE_GAP + LANE_SIGMAS * sigma).max(robot.max_speed * profile.settings.execution.latency),
            robot,
            may_back: capabilities.reverses,
            max_curvature: if capabilities.turns_on_the_spot { f64::INFINITY } else { robot.turning_radius.recip() },
        };

        let arrival = now.plan.duration - now.plan.waypoints[now.passed].time;
        let to_beat = cost + roughness_cost(course, robot.step) + arrival - HYSTERESIS;
        let better = better_courses(side_steps.courses(), to_beat, original, now);

        let least_gap = (0.6 * side_steps.gap).min(now.scene.gap_at(&now.belief.pose) - 0.005);
        // The robot must not dash off into someone who is about to reach it.
        let is_safe = |course: &Course| {
            now.encounters.worst_risk_at(&course.poses, 1.0, 1.0) <= original.max_collision_probability
        };
        let is_open = |course: &&Course| {
            is_safe(course)
                && course.backs_to.as_ref().is_none_or(now.sees_behind)
                && course.poses.iter().all(|pose| now.scene.gap_at(pose) > least_gap)
        };
        let steered = |course: &Course| {
            let way =
                Rejoining { start: now.belief, velocity: now.velocity, poses: &course.poses, at: course.rejoins_at };
            let plan = now.connector.rejoined(now.scene, original, &way);
            plan.filter(|plan| plan.collision_probability <= tolerable_risk(original, abreast))
        };
        let mut open = better.iter().filter(is_open).take(MAX_TRIES);
        let (plan, course) = open.find_map(|course| Some((steered(course)?, course)))?;
        let original = self.detour.take().map_or_else(|| now.plan.clone(), |detour| detour.original);
        self.detour = Some(Detour { original, steps: course.poses.len() - 1, rejoins_at: course.rejoins_at });
        Some(plan)
    }

    /// The planner's own plan, and its waypoint that is nearest to the robot.
    fn place_on_original<'a>(&'a self, now: &Circumstances<'a>) -> (&'a Plan, usize) {
        let Some(Detour { original, steps, rejoins_at }) = &self.detour else { return (now.plan, now.passed) };
        if now.passed >= *steps {
            return (original, rejoins_at + now.passed - steps);
        }
        let distance = |index: &usize| (original.waypoints[*index].pose.position() - now.belief.pose.position()).norm();
        let near = rejoins_at.saturating_sub(2 * steps)..=*rejoins_at;
        (original, near.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(*rejoins_at))
    }
}

/// The courses that cost less than so many seconds to the goal of the plan that they rejoin, the cheapest first.
fn better_courses(courses: Vec<Course>, to_beat: f64, plan: &Plan, now: &Circumstances) -> Vec<Course> {
    let step = now.connector.profile().settings.robot.step;
    let cost_of = |course: &Course| {
        let rest = &plan.waypoints[course.rejoins_at..];
        let arrival = (course.poses.len() - 1) as f64 * step + plan.duration - rest[0].time;
        let whole = [&course.poses[..], &now.encounters.course_of(&rest[1..])].concat();
        let without_people = arrival + roughness_cost(&whole, step) + course.backs_to.map_or(0.0, |_| BACKING_COST);
        // The encounters take most of the work.
        without_people + if without_people < to_beat { now.encounters.outlook(&whole, 1.0).cost } else { 0.0 }
    };
    let mut judged = Vec::from_iter(courses.into_iter().map(|course| (cost_of(&course), course)));
    judged.retain(|(cost, _)| *cost < to_beat);
    judged.sort_by(|a, b| a.0.total_cmp(&b.0));
    judged.into_iter().map(|(_, course)| course).collect()
}

/// The seconds that the turn accelerations at the beginning of a course are worth.
fn roughness_cost(course: &[Pose], step: f64) -> f64 {
    let acceleration =
        |poses: &[Pose]| (wrap(poses[2].yaw - poses[1].yaw) - wrap(poses[1].yaw - poses[0].yaw)) / step.powi(2);
    let squares = course.windows(3).take((HORIZON / step) as usize).map(|poses| acceleration(poses).powi(2));
    ROUGHNESS_COST * step * squares.sum::<f64>()
}
