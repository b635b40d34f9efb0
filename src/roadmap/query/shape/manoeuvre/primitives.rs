//! The short motions that manoeuvres are made of. Each changes the speed and the curvature at constant rates, from one
//! of a few velocities to another, so any two that meet join smoothly.

use crate::belief::{Pose, Twist, Vector};
use crate::roadmap::edges::Trajectory;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::{MAX_STEPS, Place};
use crate::roadmap::tuning::edges::MIN_STEPS;
use crate::roadmap::tuning::manoeuvres::{MANOEUVRING_TURN_RATE, PRIMITIVE_CURVATURE, PRIMITIVE_RADII};

pub(super) struct Primitive {
    /// The velocities that it begins and ends with, as indices into [`Primitives::velocities`].
    pub(super) ends: [usize; 2],
    pub(super) trajectory: Trajectory,
    /// At each step, in the frame of the first.
    pub(super) poses: Vec<Pose>,
}

pub(super) struct Primitives {
    /// The first two are those of the manoeuvre's start and end.
    pub(super) velocities: Vec<Twist>,
    pub(super) all: Vec<Primitive>,
    /// The length of one at the manoeuvring speed, m.
    pub(super) length: f64,
}

impl Primitives {
    pub(super) fn new(roadmap: &Roadmap, [start, end]: [Twist; 2]) -> Self {
        let (profile, connector) = (roadmap.profile(), &roadmap.connector);
        let slow = manoeuvring_speed(roadmap);
        let steps = (PRIMITIVE_RADII * profile.turning_radius / (slow * profile.settings.robot.step)).ceil() as usize;
        let steps = steps.clamp(MIN_STEPS, MAX_STEPS);
        // A robot that cruises at under one and a half times the manoeuvring speed needs no second speed.
        let speeds = [(-slow, profile.may_reverse()), (slow, true), (profile.cruise, profile.cruise > 1.5 * slow)];
        let mut velocities = vec![start, end, Twist::default()];
        for (speed, _) in speeds.into_iter().filter(|(_, is_used)| *is_used) {
            let tightest = PRIMITIVE_CURVATURE / profile.turning_radius * slow / speed.abs();
            velocities.extend([-1.0, -0.5, 0.0, 0.5, 1.0].map(|share| Twist {
                x: speed,
                yaw: speed * share * tightest,
                ..Twist::default()
            }));
        }
        let primitive = |ends: [usize; 2]| {
            let [from, to] = ends.map(|index| velocities[index]);
            let steering = (to.curvature() - from.curvature()).abs() * profile.turning_radius;
            let is_smooth = from.x * to.x >= 0.0 && from.x + to.x != 0.0 && (steering <= 1.0 || ends[0] == 0);
            let from = Place { twist: from, ..Place::at_rest(Pose::default()) };
            let trajectory = is_smooth.then(|| connector.ramp(&from, &to, steps))??;
            Some(Primitive { ends, poses: connector.poses_along(&from, &trajectory), trajectory })
        };
        let count = velocities.len();
        let pairs = (0..count).flat_map(|from| (1..count).map(move |to| [from, to])).filter(|[from, _]| *from != 1);
        let all = pairs.filter_map(primitive).collect();
        Self { velocities, all, length: slow * steps as f64 * profile.settings.robot.step }
    }
}

/// The speed of shunting, m/s. The limits allow full lock at it, and the steering gets there within two primitives.
fn manoeuvring_speed(roadmap: &Roadmap) -> f64 {
    let (profile, connector) = (roadmap.profile(), &roadmap.connector);
    let turn_rate = MANOEUVRING_TURN_RATE.min(profile.allowed * profile.settings.robot.max_turn_rate);
    let by_lateral_acceleration =
        (profile.allowed * profile.settings.robot.max_acceleration * profile.turning_radius).sqrt();
    let speed = profile.cruise.min(turn_rate * profile.turning_radius).min(by_lateral_acceleration);
    let straight = Place::moving(&Vector::zeros(), &Vector::<3>::x(), speed);
    let at_lock = Twist { yaw: speed * PRIMITIVE_CURVATURE / profile.turning_radius, ..straight.twist };
    let steps = connector.ramp(&straight, &at_lock, 1).map_or(1, |ramp| ramp.inputs.len() / connector.dimensions().1);
    speed.min(2.0 * PRIMITIVE_RADII * profile.turning_radius / (steps as f64 * profile.settings.robot.step))
}
