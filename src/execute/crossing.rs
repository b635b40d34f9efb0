//! Chooses how to pass what moves: go on, slow down, stop soon or wait, by the risk of each and the time that it loses.

use super::surroundings::{MOVER_RADIUS, Mover};
use crate::belief::{Vector, tail};
use crate::roadmap::Waypoint;
use crate::settings::Settings;

/// How far ahead movers are predicted, and in what steps, s.
const HORIZON: f64 = 3.0;
const TIME_STEP: f64 = 0.1;
/// Each move's share of the plan's pace, and the seconds after which it stops.
const MOVES: [(f64, f64); 8] = [
    (1.0, f64::INFINITY),
    (1.0, 2.0),
    (0.5, f64::INFINITY),
    (1.0, 1.2),
    (1.0, 0.6),
    (1.0, 0.25),
    (0.5, 0.25),
    (0.0, 0.0),
];
/// The robot chooses again at every scan, so it can stop for any meeting that is further off than the time that it
/// needs to stop, and this many seconds.
const REACTION: f64 = 0.5;
/// A meeting that the robot stands still for is worth this many seconds to avoid.
const STANDING_COST: f64 = 8.0;
/// A slower robot counts as standing, m/s.
const STANDING: f64 = 0.02;

/// The move that is best now.
pub(super) struct Response {
    /// The share of the plan's pace.
    pub(super) pace: f64,
    /// The probability that the robot runs into a mover.
    pub(super) risk: f64,
}

/// The probabilities of meeting a mover during one move.
#[derive(Debug, Clone, Copy, Default)]
struct Risks {
    /// That the robot runs into one before the next scan could stop it. This is the risk that is stated.
    unavoidable: f64,
    /// The same within [`REACTION`] of when it could stop. The choice of a move keeps this under the bound.
    soon: f64,
    /// Of any other meeting.
    other: f64,
}

struct Outlook {
    /// The seconds of the plan that a move covers.
    progress: f64,
    risks: Risks,
}

/// Where the plan has the robot at one time, in the map frame.
pub(super) struct PlannedMotion {
    pub(super) position: Vector<2>,
    pub(super) velocity: Vector<2>,
}

/// A plan's remainder among movers.
pub(super) struct Crossing<'a> {
    /// From the last waypoint passed on.
    pub(super) ahead: &'a [Waypoint],
    pub(super) movers: Vec<Mover>,
    pub(super) now: f64,
    /// The radius of a disc that holds the robot, m.
    pub(super) radius: f64,
    pub(super) settings: &'a Settings,
}

impl Crossing<'_> {
    /// So many seconds of the plan ahead.
    pub(super) fn planned(&self, seconds: f64) -> PlannedMotion {
        let (steps, last) = ((seconds / self.settings.robot.step).min(self.ahead.len() as f64), self.ahead.len() - 1);
        let [from, to] = [0, 1].map(|next| self.ahead[(steps as usize + next).min(last)].pose.position().xy());
        PlannedMotion { position: from.lerp(&to, steps.fract()), velocity: (to - from) / self.settings.robot.step }
    }

    /// For a robot that goes at the `present` share of the plan's pace. A move over the bound on risk is taken only if
    /// every other is riskier.
    pub(super) fn best_move(&self, present: f64, bound: f64) -> Response {
        let judged = MOVES.map(|(pace, until)| {
            let Outlook { progress, risks } = self.outlook(present, pace, until);
            let cost = self.settings.cost.collision * risks.soon + STANDING_COST * risks.other - progress;
            ((risks.soon.max(bound), cost), Response { pace, risk: risks.unavoidable })
        });
        let best = judged.into_iter().min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.map_or(Response { pace: 0.0, risk: 0.0 }, |best| best.1)
    }

    /// What comes of aiming for a share of the plan's pace until so many seconds from now, and then stopping.
    fn outlook(&self, mut pace: f64, aim: f64, until: f64) -> Outlook {
        let (dt, Settings { robot, execution, sensors, .. }) = (TIME_STEP, self.settings);
        let stopping = execution.latency + robot.max_speed / robot.max_acceleration;
        let (mut progress, mut worst) = (0.0, vec![Risks::default(); self.movers.len()]);
        for time in (1..=(HORIZON / dt) as u32).map(|step| f64::from(step) * dt) {
            let PlannedMotion { position, velocity } = self.planned(progress + pace * dt);
            progress += pace * dt;
            // The latency is an upper bound, so the robot may set off at once.
            let is_moving = if time - dt < until { pace.max(aim) } else { pace } * velocity.norm() > STANDING;
            for (mover, worst) in self.movers.iter().zip(&mut worst) {
                let (expected, sigma) = mover.predicted(self.now + time);
                let offset = expected - position;
                let meeting = overlap(offset.norm(), self.radius + MOVER_RADIUS, sigma);
                // A contact may begin anywhere in the step.
                let is_ahead = |offset: Vector<2>| offset.dot(&velocity) > -sigma * velocity.norm();
                let runs_at = is_moving && (is_ahead(offset) || is_ahead(offset - mover.velocity * dt));
                let slot = if runs_at && time <= stopping + REACTION { &mut worst.soon } else { &mut worst.other };
                *slot = slot.max(meeting);
                if runs_at && time <= stopping + sensors.lidar.rate.recip() {
                    worst.unavoidable = worst.unavoidable.max(meeting);
                }
            }
            if time >= execution.latency {
                let change = dt * robot.max_acceleration / velocity.norm().max(1e-3);
                pace += (if time - execution.latency < until { aim } else { 0.0 } - pace).clamp(-change, change);
            }
        }
        let any = |of: fn(&Risks) -> f64| 1.0 - worst.iter().map(|worst| 1.0 - of(worst)).product::<f64>();
        let risks = Risks { unavoidable: any(|it| it.unavoidable), soon: any(|it| it.soon), other: any(|it| it.other) };
        Outlook { progress, risks }
    }
}

/// About how likely a round Gaussian is to lie within `radius` of a point at this distance from its mean.
fn overlap(distance: f64, radius: f64, sigma: f64) -> f64 {
    if distance > radius + 5.0 * sigma {
        return 0.0;
    }
    (tail((distance - radius) / sigma) - tail((distance + radius) / sigma)) * (1.0 - 2.0 * tail(0.8 * radius / sigma))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::belief::{Matrix, Pose};

    #[test]
    fn a_standing_robot_does_not_set_off_as_someone_passes_its_side() {
        let (settings, covariance) = (Settings::default(), Matrix::zeros());
        let waypoint = |k| Waypoint { time: 0.1 * k, pose: Pose::planar(0.045 * k, 0.0, 0.0), covariance };
        let ahead = Vec::from_iter((0..50).map(f64::from).map(waypoint));
        let pace_beside = |position: [f64; 2]| {
            let mover = Mover::seen(0.0, position.into(), [-0.7, -1.3].into());
            let crossing = Crossing { ahead: &ahead, movers: vec![mover], now: 0.0, radius: 0.22, settings: &settings };
            crossing.best_move(0.0, 0.01).pace
        };
        assert_eq!(pace_beside([0.1, 0.55]), 0.0);
        assert_eq!(pace_beside([-0.8, -1.0]), 1.0);
    }
}
