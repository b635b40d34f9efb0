//! Predicts how near a course comes to people, and what that is worth in seconds.

use std::ops::Range;

use crate::belief::{Pose, Vector};
use crate::execute::surroundings::{MOVER_RADIUS, Mover};
use crate::roadmap::Waypoint;
use crate::settings::Settings;

/// How far ahead people are predicted, and in what steps, s.
pub(super) const HORIZON: f64 = 5.0;
pub(super) const TIME_STEP: f64 = 0.1;
pub(super) const STEPS: usize = (HORIZON / TIME_STEP) as usize;
/// The seconds that it is worth to avoid a contact with someone who strolls. With anyone faster it is worth more, in
/// proportion to their speed within this range, m/s.
const CONTACT_COST: f64 = 15.0;
const CONTACT_SPEEDS: Range<f64> = 0.8..1.6;
/// People want this gap to a robot, m. The seconds that it is worth to leave it to them, by a robot that moves, and by
/// one that stands.
const PERSONAL_SPACE: f64 = 0.28;
const INTRUSION_COST: f64 = 4.0;
const STANDING_INTRUSION_COST: f64 = 1.0;
/// Someone who stands may take a step, and so gets up to this gap, m. To give up all of it costs so many seconds.
const STEPPING_ROOM: f64 = 0.4;
const STEPPING_ROOM_COST: f64 = 7.0;
/// A slower robot counts as standing, m/s.
pub(super) const STANDING: f64 = 0.02;

/// The seconds that it is worth not to slow down, beside those that this loses.
const SLOWING_COST: f64 = 0.4;
/// The share of the limit on acceleration with which the robot changes its pace, unless it must brake.
const GENTLENESS: f64 = 0.4;

/// A way to drive a course: at a share of its pace between two times from now, and else at its whole pace.
#[derive(Debug, Clone, Copy)]
struct Pacing {
    share: f64,
    from: f64,
    until: f64,
}

impl Pacing {
    const fn new(share: f64, from: f64, until: f64) -> Self {
        Self { share, from, until }
    }

    fn at(&self, time: f64) -> f64 {
        if (self.from..self.until).contains(&time) { self.share } else { 1.0 }
    }
}

const PACINGS: [Pacing; 12] = [
    Pacing::new(1.0, 0.0, HORIZON),
    Pacing::new(0.0, 2.2, 3.6),
    Pacing::new(0.0, 2.4, HORIZON),
    Pacing::new(0.0, 1.2, 2.5),
    Pacing::new(0.0, 1.2, HORIZON),
    Pacing::new(0.0, 0.5, 1.8),
    Pacing::new(0.0, 0.5, 3.2),
    Pacing::new(0.6, 0.0, 2.0),
    Pacing::new(0.6, 0.0, HORIZON),
    Pacing::new(0.0, 0.0, 1.2),
    Pacing::new(0.0, 0.0, 2.5),
    Pacing::new(0.0, 0.0, HORIZON),
];

/// A share of a course's pace to go at now, and what comes of it.
#[derive(Debug, Clone, Copy)]
pub(in crate::execute) struct Outlook {
    pub(in crate::execute) pace: f64,
    /// The seconds that the robot loses, and those that its encounters are worth.
    pub(in crate::execute) cost: f64,
}

/// Where someone is expected at one step, and the standard deviation of that on each axis.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    pub(super) position: Vector<2>,
    pub(super) sigma: f64,
    /// The same for someone who walks as most people do.
    pub(super) usual_sigma: f64,
}

/// Someone who walks.
pub(super) struct Walker {
    /// At each step from now on.
    pub(super) way: [Prediction; STEPS + 1],
    speed: f64,
    /// The probability that the track is right.
    pub(super) credence: f64,
}

/// Where a course has the robot at the end of a step, in the map frame.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub(super) position: Vector<2>,
    /// The highest in the step, and the speed at its end.
    pub(super) velocity: Vector<2>,
    pub(super) last_speed: f64,
}

/// The people about the robot. A course is a row of poses, one of the plan's steps apart, that begins where it is.
pub(in crate::execute) struct Encounters<'a> {
    pub(super) walkers: Vec<Walker>,
    standing: Vec<Vector<2>>,
    /// The distance between the middles of the robot and a person at which they touch, m.
    pub(super) touching: f64,
    /// The seconds before a command takes effect, beyond those that the time of the predictions allows for.
    pub(super) lag: f64,
    pub(super) settings: &'a Settings,
}

impl<'a> Encounters<'a> {
    /// Nobody, for a robot that a disc of this radius holds.
    pub(in crate::execute) fn new(radius: f64, lag: f64, settings: &'a Settings) -> Self {
        Self { walkers: Vec::new(), standing: Vec::new(), touching: radius + MOVER_RADIUS, lag, settings }
    }

    /// Adds those who can come near a robot that is at this position at the time `now`.
    pub(in crate::execute) fn with_walkers(
        mut self,
        movers: impl Iterator<Item = Mover>,
        robot: &Vector<2>,
        now: f64,
    ) -> Self {
        let walkers = movers.map(|mover| {
            let prediction = |step: usize| {
                let time = now + step as f64 * TIME_STEP;
                let (position, sigma) = mover.predicted(time);
                Prediction { position, sigma, usual_sigma: mover.usual_sigma(now, time) }
            };
            Walker { way: std::array::from_fn(prediction), speed: mover.velocity.norm(), credence: mover.credence() }
        });
        let is_near = |(step, at): (usize, &Prediction)| {
            let reach = step as f64 * TIME_STEP * self.settings.robot.max_speed + self.touching + PERSONAL_SPACE;
            (at.position - robot).norm() < reach + 2.0 * at.sigma
        };
        self.walkers = walkers.filter(|walker| walker.way.iter().enumerate().any(is_near)).collect();
        self
    }

    pub(in crate::execute) fn with_standing(
        self,
        standing: impl Iterator<Item = Vector<2>>,
        robot: &Vector<2>,
    ) -> Self {
        let reach = HORIZON * self.settings.robot.max_speed + self.touching + STEPPING_ROOM;
        Self { standing: standing.filter(|person| (person - robot).norm() < reach).collect(), ..self }
    }

    pub(in crate::execute) fn is_empty(&self) -> bool {
        self.walkers.is_empty() && self.standing.is_empty()
    }

    /// As much of a plan's rest as the predictions reach.
    pub(in crate::execute) fn course_of(&self, ahead: &[Waypoint]) -> Vec<Pose> {
        ahead.iter().take((HORIZON / self.settings.robot.step) as usize + 2).map(|waypoint| waypoint.pose).collect()
    }

    /// The best way to drive a course, for a robot that goes at the `present` share of its pace.
    pub(in crate::execute) fn outlook(&self, course: &[Pose], present: f64) -> Outlook {
        // To wait does not help with someone who stands, so the room to those counts for the course as a whole.
        let mut best = Outlook { pace: 1.0, cost: if self.walkers.is_empty() { 0.0 } else { f64::INFINITY } };
        let gently = GENTLENESS * self.settings.robot.max_acceleration;
        for pacing in PACINGS.iter().filter(|_| !self.walkers.is_empty()) {
            let mut motions = Vec::with_capacity(STEPS);
            let progress = self.drive(course, present, |time| pacing.at(time), gently, STEPS, &mut motions);
            let slowing = if pacing.from > 0.0 { 0.5 } else { (present - pacing.share).max(0.0) };
            let mut cost = HORIZON - progress + SLOWING_COST * slowing;
            for walker in &self.walkers {
                cost += if cost < best.cost { self.cost_of_meeting(walker, &motions) } else { 0.0 };
            }
            if cost < best.cost {
                best = Outlook { pace: pacing.at(0.0), cost };
            }
        }
        let most = self.settings.execution.period() * gently / self.motion_at(course, 0.0).velocity.norm().max(1e-3);
        let pace = best.pace.clamp(present - most, present + most);
        Outlook { pace, cost: best.cost + self.cost_of_passing_those_who_stand(course) }
    }

    /// Adds the motion at the end of each of so many steps, of a robot that aims for a share of the course's pace at
    /// each time. Returns the seconds of the course that they cover.
    pub(super) fn drive(
        &self,
        course: &[Pose],
        mut pace: f64,
        aim: impl Fn(f64) -> f64,
        acceleration: f64,
        steps: usize,
        motions: &mut Vec<Motion>,
    ) -> f64 {
        let mut progress = 0.0;
        for step in 0..steps {
            let planned = self.motion_at(course, progress);
            let aim = aim((step as f64 + 0.5) * TIME_STEP);
            let most = TIME_STEP * acceleration / planned.velocity.norm().max(1e-3);
            let next = pace + (aim - pace).clamp(-most, most);
            progress += 0.5 * (pace + next) * TIME_STEP;
            let Motion { position, velocity, last_speed } = self.motion_at(course, progress);
            motions.push(Motion { position, velocity: velocity * pace.max(next), last_speed: last_speed * next });
            pace = next;
        }
        progress
    }

    fn motion_at(&self, course: &[Pose], seconds: f64) -> Motion {
        let (steps, last) = (seconds / self.settings.robot.step, course.len() - 1);
        let [from, to] = [0, 1].map(|next| course[(steps as usize + next).min(last)].position().xy());
        let velocity = (to - from) / self.settings.robot.step;
        Motion { position: from.lerp(&to, steps.fract()), velocity, last_speed: velocity.norm() }
    }

    /// The cost of the likeliest contact, and that of the worst intrusion. A later moment counts less, as there is time
    /// to choose again.
    fn cost_of_meeting(&self, walker: &Walker, motions: &[Motion]) -> f64 {
        let (mut contact, mut intrusion) = (0.0_f64, 0.0_f64);
        let contact_cost =
            CONTACT_COST * walker.speed.clamp(CONTACT_SPEEDS.start, CONTACT_SPEEDS.end) / CONTACT_SPEEDS.start;
        for (step, (robot, person)) in motions.iter().zip(&walker.way[1..]).enumerate() {
            let (offset, sigma) = (person.position - robot.position, person.usual_sigma);
            if offset.norm_squared() > (self.touching + PERSONAL_SPACE + SMOOTH_STEP_SIGMAS * sigma).powi(2) {
                continue;
            }
            let distance = offset.norm();
            let within =
                |radius: f64| smooth_step((radius - distance) / sigma) - smooth_step((-radius - distance) / sigma);
            let is_moving = robot.velocity.norm_squared() > STANDING * STANDING;
            let intrusion_cost = if is_moving { INTRUSION_COST } else { STANDING_INTRUSION_COST };
            let urgency = 1.0 - (step as f64 / STEPS as f64).powi(2);
            contact = contact.max(urgency * contact_cost * within(self.touching));
            intrusion = intrusion.max(urgency * intrusion_cost * within(self.touching + PERSONAL_SPACE));
        }
        walker.credence * (contact + intrusion)
    }

    fn cost_of_passing_those_who_stand(&self, course: &[Pose]) -> f64 {
        let ahead = &course[..course.len().min((HORIZON / self.settings.robot.step) as usize + 1)];
        let cost = |person: &Vector<2>| {
            let nearest = ahead.iter().map(|pose| (pose.position().xy() - person).norm()).fold(f64::INFINITY, f64::min);
            STEPPING_ROOM_COST * (1.0 - (nearest - self.touching) / STEPPING_ROOM).max(0.0).powi(2)
        };
        self.standing.iter().map(cost).sum()
    }
}

const SMOOTH_STEP_SIGMAS: f64 = 2.6;

/// The normal distribution function to within 0.02, at a small part of its cost.
pub(super) fn smooth_step(sigmas: f64) -> f64 {
    let share = (0.5 + 0.5 * sigmas / SMOOTH_STEP_SIGMAS).clamp(0.0, 1.0);
    share.powi(3) * (10.0 + share * (6.0 * share - 15.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn straight() -> Vec<Pose> {
        (0..80).map(|step| Pose::planar(0.045 * f64::from(step), 0.0, 0.0)).collect()
    }

    fn meeting(position: [f64; 2], velocity: [f64; 2], settings: &Settings) -> Encounters<'_> {
        let walker = Mover::seen(0.0, position.into(), velocity.into());
        Encounters::new(0.22, 0.15, settings).with_walkers([walker].into_iter(), &Vector::zeros(), 0.0)
    }

    #[test]
    fn a_standing_robot_does_not_set_off_as_someone_passes_its_side() {
        let settings = Settings::default();
        let pace_beside =
            |position| meeting(position, [-0.7, -1.3], &settings).safe_pace(&straight(), 0.0, 1.0, 0.01).pace;
        assert_eq!(pace_beside([0.1, 0.55]), 0.0);
        assert_eq!(pace_beside([-0.8, -1.0]), 1.0);
    }

    #[test]
    fn the_stated_risk_is_of_running_into_someone_and_not_of_being_walked_into() {
        let settings = Settings::default();
        let risk_at = |pace| meeting([0.55, 0.0], [-1.3, 0.0], &settings).safe_pace(&straight(), pace, 1.0, 0.01).risk;
        assert!(risk_at(1.0) > 0.9);
        assert_eq!(risk_at(0.1), 0.0);
    }

    #[test]
    fn it_lets_someone_cross_first_whom_it_would_meet() {
        let settings = Settings::default();
        let pace_with = |position| meeting(position, [0.0, -1.3], &settings).outlook(&straight(), 1.0).pace;
        assert!(pace_with([0.6, 1.5]) < 1.0);
        assert_eq!(pace_with([2.5, 1.0]), 1.0);
    }
}
