//! The room that plans leave to people: round someone who stands, and along the way of someone who walks towards the
//! robot or catches up with it. A plan that comes near such a zone is made again, so the robot steps to one side.

use super::crossing::Crossing;
use super::surroundings::Mover;
use crate::belief::Vector;
use crate::world::{Scene, Zone};

/// The radius of a zone where there is room for it, and the least that is worth having, m.
const RADIUS: f64 = 0.45;
const LEAST_RADIUS: f64 = 0.2;
/// Beside its own width, the robot needs this much room between a zone and a wall, m.
const PASSING_ROOM: f64 = 0.25;
/// Meetings are looked for this far ahead, in steps of so many seconds.
const HORIZON: f64 = 5.0;
const TIME_STEP: f64 = 0.1;
/// A walker counts who would pass within this distance of the robot's middle, m.
const MEETING_DISTANCE: f64 = 1.2;
/// Someone whose way has a smaller cosine to the robot's crosses it. A change of pace avoids that better.
const PARALLEL: f64 = 0.7;
/// A walker's zone reaches this far before and after the meeting, m.
const HALF_LENGTH: f64 = 0.5;
/// A zone keeps this gap to the robot, and to its goal, so that a plan can begin and end, m.
const END_GAP: f64 = 0.3;
/// A zone stays as it is until it is off by this much, so that a choice of side is kept, m.
const HYSTERESIS: f64 = 0.15;
/// Zones are not worth a longer detour than this, m. The robot then waits for the person instead.
const MAX_DETOUR: f64 = 2.0;
/// After zones have left no way, plans do without them for this long, s.
const WITHOUT_AFTER_REFUSAL: f64 = 3.0;

#[derive(Debug, Default)]
pub(super) struct GivingWay {
    zones: Vec<Zone>,
    not_before: Option<f64>,
}

impl GivingWay {
    /// Notes that no plan was found. Returns whether zones may have been the cause.
    pub(super) fn note_refusal(&mut self, now: f64) -> bool {
        self.not_before = Some(now + WITHOUT_AFTER_REFUSAL);
        !std::mem::take(&mut self.zones).is_empty()
    }

    /// Whether to do without the zones, and without a new plan that is so many metres longer than the old one's rest.
    pub(super) fn declines(&mut self, detour: f64, now: f64) -> bool {
        detour > MAX_DETOUR && !self.zones.is_empty() && self.note_refusal(now)
    }

    /// The zones that hold now.
    pub(super) fn zones(
        &mut self,
        crossing: &Crossing,
        standing: impl Iterator<Item = Vector<2>>,
        scene: &Scene,
    ) -> Vec<Zone> {
        if self.not_before.is_some_and(|time| crossing.now < time) {
            return Vec::new();
        }
        let (robot, goal) = (crossing.planned(0.0).position, crossing.planned(f64::MAX).position);
        let round = standing.filter_map(|person| {
            Some((Zone { from: person, to: person, radius: RADIUS }, (person - robot).try_normalize(1e-9)?))
        });
        let along = crossing.movers.iter().filter_map(|walker| zone_of_walker(crossing, walker));
        let fitted = round.chain(along).filter_map(|(zone, direction)| {
            let to_ends = zone.distance(&robot).min(zone.distance(&goal)) + RADIUS - crossing.radius;
            let beside = widest_side(&zone, &direction, scene) - 2.0 * crossing.radius - PASSING_ROOM;
            let gap = if zone.from == zone.to { 0.5 * END_GAP } else { END_GAP };
            let radius = RADIUS.min(beside).min(to_ends - gap);
            (radius >= LEAST_RADIUS).then_some(Zone { radius, ..zone })
        });
        let kept = |new: Zone| {
            let is_same = |old: &&Zone| {
                (old.from - new.from).norm().max((old.to - new.to).norm()) < HYSTERESIS
                    && old.radius <= new.radius + 0.05
            };
            self.zones.iter().find(is_same).copied().unwrap_or(new)
        };
        self.zones = fitted.map(kept).collect();
        self.zones.clone()
    }
}

/// The stretch of a walker's way on which the robot would meet them, and the direction of that way.
fn zone_of_walker(crossing: &Crossing, walker: &Mover) -> Option<(Zone, Vector<2>)> {
    let apart = |time: f64| (walker.predicted(crossing.now + time).0 - crossing.planned(time).position).norm();
    let times = (0..=(HORIZON / TIME_STEP) as u32).map(|step| f64::from(step) * TIME_STEP);
    let meeting = times
        .min_by(|&a, &b| apart(a).total_cmp(&apart(b)))
        .filter(|&time| time > 0.0 && apart(time) < MEETING_DISTANCE)?;
    let (direction, own) =
        (walker.velocity.try_normalize(1e-9)?, crossing.planned(meeting).velocity.try_normalize(1e-9)?);
    let cosine = direction.dot(&own);
    let (place, onwards) = (walker.predicted(crossing.now + meeting).0, direction * cosine.signum());
    // The zone begins no nearer than the robot can swerve.
    let ahead = (place - crossing.planned(0.0).position).dot(&onwards);
    let before = HALF_LENGTH.min(ahead - RADIUS - crossing.radius - END_GAP);
    (cosine.abs() > PARALLEL && before > -HALF_LENGTH).then_some((
        Zone { from: place - onwards * before, to: place + onwards * HALF_LENGTH, radius: RADIUS },
        direction,
    ))
}

/// Metres from the middle of a zone to the map's obstacles, across this direction, on the side that has more room.
fn widest_side(zone: &Zone, direction: &Vector<2>, scene: &Scene) -> f64 {
    let (middle, reach) =
        (zone.from.lerp(&zone.to, 0.5).push(0.0), RADIUS + 2.0 * scene.footprint().outer() + PASSING_ROOM);
    let room = |side: f64| {
        scene.world().cast(&middle, &(Vector::<2>::new(-direction.y, direction.x) * side), reach).unwrap_or(reach)
    };
    room(1.0).max(room(-1.0))
}
