//! How fast the robot may go so that it can stop before it runs into anyone, and the risk that it does not.

use super::encounters::{Encounters, Motion, Prediction, STANDING, STEPS, TIME_STEP, Walker, smooth_step};
use crate::belief::{Pose, tail};
use crate::settings::Settings;

/// A share of a course's pace to go at now, and the probability that the robot then runs into someone before the next
/// scan could stop it.
#[derive(Debug, Clone, Copy)]
pub(in crate::execute) struct SafePace {
    pub(in crate::execute) pace: f64,
    pub(in crate::execute) risk: f64,
}

impl Encounters<'_> {
    /// The highest share of a course's pace, up to the `wanted` one, that keeps the risk under a bound at the worst. Where
    /// none does, it is the least risky.
    pub(in crate::execute) fn safe_pace(&self, course: &[Pose], present: f64, wanted: f64, bound: f64) -> SafePace {
        let (mut safest, mut least_risk) = (0.0, f64::INFINITY);
        for pace in [1.0, 0.6, 0.3, 0.0].map(|share| share * wanted) {
            let risk = self.worst_risk_at(course, present, pace);
            if risk <= least_risk {
                (safest, least_risk) = (pace, risk);
            }
            if risk <= bound {
                break;
            }
        }
        let motions = self.until_a_stop(course, present, safest, 0.0);
        SafePace { pace: safest, risk: any_of(self.walkers.iter().map(|walker| self.likely_risk(walker, &motions))) }
    }

    /// The most that a robot risks which goes from the `present` share of a course's pace to another.
    pub(super) fn worst_risk_at(&self, course: &[Pose], present: f64, pace: f64) -> f64 {
        let motions = self.until_a_stop(course, present, pace, self.lag);
        any_of(self.walkers.iter().map(|walker| self.worst_risk(walker, &motions)))
    }

    /// The motions of a robot that aims for this pace until the next scan has been seen, and brakes `lag` seconds later.
    fn until_a_stop(&self, course: &[Pose], present: f64, pace: f64, lag: f64) -> Vec<Motion> {
        let Settings { robot, sensors, .. } = self.settings;
        let brakes_at = sensors.lidar.rate.recip() + lag;
        let steps = (((brakes_at + robot.max_speed / robot.max_acceleration) / TIME_STEP).ceil() as usize).min(STEPS);
        let mut motions = Vec::new();
        let aim = |time: f64| if time < brakes_at { pace } else { 0.0 };
        self.drive(course, present, aim, robot.max_acceleration, steps, &mut motions);
        motions
    }

    /// That the robot runs into someone, with every doubt against it: the track is right, the person may turn suddenly,
    /// and a contact counts anywhere in a step in which the robot moves.
    fn worst_risk(&self, walker: &Walker, motions: &[Motion]) -> f64 {
        let risks = motions.iter().zip(walker.way.windows(2)).map(|(robot, step)| {
            let (speed, sigma) = (robot.velocity.norm(), step[1].sigma);
            let is_ahead = |at: &Prediction| (at.position - robot.position).dot(&robot.velocity) > -sigma * speed;
            let runs_at = speed > STANDING && step.iter().any(is_ahead);
            if runs_at { overlap((step[1].position - robot.position).norm(), self.touching, sigma) } else { 0.0 }
        });
        risks.fold(0.0, f64::max)
    }

    /// The same for people as they usually walk. The track must be right, the robot still moving, and they ahead of it.
    fn likely_risk(&self, walker: &Walker, motions: &[Motion]) -> f64 {
        let steps = motions.iter().zip(&walker.way[1..]).filter(|(robot, _)| robot.last_speed > STANDING);
        let risks = steps.map(|(robot, person)| {
            let (offset, sigma) = (person.position - robot.position, person.usual_sigma);
            let is_ahead = smooth_step(offset.dot(&robot.velocity.normalize()) / sigma);
            is_ahead * overlap(offset.norm(), self.touching, sigma)
        });
        walker.credence * risks.fold(0.0, f64::max)
    }
}

/// The probability of at least one of these independent events.
fn any_of(probabilities: impl Iterator<Item = f64>) -> f64 {
    1.0 - probabilities.map(|probability| 1.0 - probability).product::<f64>()
}

/// About how likely a round Gaussian is to lie within `radius` of a point at this distance from its mean.
fn overlap(distance: f64, radius: f64, sigma: f64) -> f64 {
    if distance > radius + 5.0 * sigma {
        return 0.0;
    }
    (tail((distance - radius) / sigma) - tail((distance + radius) / sigma)) * (1.0 - 2.0 * tail(0.8 * radius / sigma))
}
