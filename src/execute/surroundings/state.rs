//! Joins the sources: for the guard in the robot's frame, and for plans in the map's.

use std::collections::BTreeMap;
use std::sync::Arc;

use nalgebra::{Isometry2, UnitComplex};

use super::super::guard::GuardPoint;
use super::marks::{Mark, Marks, NEAR};
use super::movers::{MOVER_RADIUS, Mover};
use super::source::{Hit, ObstacleSource};
use super::tracker::Tracker;
use super::view::SweepView;
use crate::Error;
use crate::belief::{Belief, Pose, Vector};
use crate::sensor::{SourceName, Sweep};
use crate::world::{Footprint, Overlay, Scene, Sphere};

/// A return belongs to a mapped obstacle within this many standard deviations of its range, and of the robot's pose.
const RANGE_SIGMAS: f64 = 4.0;
const POSE_SIGMAS: f64 = 2.5;
/// However unsure the position is, it explains no return further than this from the map's obstacles, m.
const MAX_POSITION_DOUBT: f64 = 0.25;
/// A mark this far inside the robot's outline cannot be there, m.
const UNDER_ROBOT: f64 = 0.03;
/// What a camera shows this near to a tracked person is that person, m.
const PERSON_REACH: f64 = 0.55;
/// The body of someone who has stopped right beside the robot is taken to leave it this gap, so that it can go, m.
const ROOM_TO_LEAVE: f64 = 0.04;
/// A bump marks the outline for this angle to each side, in steps of so many: rad.
const BUMP_ANGLE: f64 = 0.9;
const BUMP_STEPS: i32 = 12;
/// A mark that has not been seen for this long is out of sight, s.
const OUT_OF_SIGHT: f64 = 2.0;

/// One corrected sweep, and where the robot was.
pub(crate) struct Sighting<'a> {
    pub(crate) sweep: &'a Sweep,
    pub(crate) time: f64,
    pub(crate) odometry: Pose,
    /// `None` while the robot does not know where it is.
    pub(crate) belief: Option<Belief>,
}

#[derive(Default)]
pub(crate) struct Surroundings {
    sources: BTreeMap<SourceName, ObstacleSource>,
    bumps: Marks,
    tracker: Tracker,
    odometry_in_map: Isometry2<f64>,
    /// The robot's position in the map when the marks were last placed.
    position: Vector<2>,
    overlay: Option<Arc<Overlay>>,
}

impl Surroundings {
    /// The obstacles for a query to avoid, if there are any.
    pub(crate) fn overlay(&self) -> Option<&Arc<Overlay>> {
        self.overlay.as_ref()
    }

    fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.sources.values().flat_map(|source| source.marks.iter()).chain(self.bumps.iter())
    }

    fn each_marks(&mut self) -> impl Iterator<Item = &mut Marks> {
        self.sources.values_mut().map(|source| &mut source.marks).chain([&mut self.bumps])
    }

    /// The still obstacles, in the map frame.
    pub(crate) fn points(&self) -> impl Iterator<Item = Vector<2>> {
        self.marks().map(|mark| mark.in_map)
    }

    /// Those of them that a depth camera or a bump has shown, in the map frame.
    #[cfg(feature = "ros")]
    pub(crate) fn points_off_the_scan_plane(&self) -> impl Iterator<Item = Vector<2>> {
        let others = self.sources.values().filter(|source| !source.is_scanner);
        others.flat_map(|source| source.marks.iter()).chain(self.bumps.iter()).map(|mark| mark.in_map)
    }

    /// What moves, in the map frame.
    pub(crate) fn movers(&self) -> impl Iterator<Item = Mover> {
        self.tracker.movers().map(|mover| mover.moved_by(&self.odometry_in_map))
    }

    /// The positions of what stands, and has moved or has two legs, in the map frame.
    pub(in crate::execute) fn standing_people(&self) -> impl Iterator<Item = Vector<2>> {
        self.tracker.standing_people().map(|person| person.moved_by(&self.odometry_in_map).position)
    }

    /// Whether a sweep on the robot's recent way has shown this place in the odometry frame to be free.
    pub(in crate::execute) fn has_seen(&self, point: &Vector<2>) -> bool {
        self.sources.values().any(|source| source.has_seen(point))
    }

    /// The same by the newest sweeps alone.
    pub(in crate::execute) fn sees(&self, point: &Vector<2>) -> bool {
        self.sources.values().filter_map(ObstacleSource::newest_view).any(|view| view.shows_free(point))
    }

    /// Whether a person, or anything that moves, is within `reach` metres of this place in the odometry frame.
    pub(in crate::execute) fn has_person_near(&self, point: &Vector<2>, time: f64, reach: f64) -> bool {
        self.tracker.has_person_near(point, time, reach)
    }

    pub(in crate::execute) fn in_odometry(&self, in_map: &Vector<2>) -> Vector<2> {
        self.odometry_in_map.inverse_transform_point(&(*in_map).into()).coords
    }

    /// All that the robot must not touch, in the frame that it has at this pose of the odometry.
    pub(in crate::execute) fn guard_points(&self, odometry: &Pose, outline: &Footprint) -> Vec<GuardPoint> {
        let into_robot = odometry.isometry().inverse();
        let newest = self.sources.values().flat_map(|source| source.returns.iter().copied());
        let points = newest.chain(self.marks().map(|mark| mark.in_odometry));
        let undecided = self.sources.values().flat_map(|source| source.own_parts.undecided(odometry, outline));
        points
            .map(|point| GuardPoint::obstacle(into_robot.transform_point(&point.into()).coords))
            .chain(undecided)
            .collect()
    }

    /// The sweep as its source is to take it. An error says that the sensor is blind.
    pub(in crate::execute) fn screened(
        &mut self,
        raw: &Sweep,
        odometry: &Pose,
        belief: Option<&Belief>,
        scene: &Scene,
    ) -> Result<Sweep, Error> {
        let source = self.sources.entry(raw.source.clone()).or_default();
        source.screened(raw, odometry, belief.map(|belief| &belief.pose), scene)
    }

    /// Takes in a sweep that has been screened, unless its source has a newer one.
    pub(in crate::execute) fn update(&mut self, sighting: &Sighting, scene: &Scene) {
        let Sighting { sweep, time, odometry, belief } = *sighting;
        let Some(source) = self.sources.get_mut(&sweep.source) else { return };
        if source.newest_view().is_some_and(|newest| newest.time > time) {
            return;
        }
        if let Some(belief) = belief {
            self.odometry_in_map = belief.pose.isometry() * odometry.isometry().inverse();
        }
        let in_map = |hit: &Hit| self.odometry_in_map.transform_point(&hit.in_odometry.into()).coords;
        let mut view = SweepView::new(time, &odometry, sweep);
        let mut hits = source.take(sweep, &mut view);
        match &belief {
            Some(belief) => {
                hits.retain(|hit| scene.world().clearance(&in_map(hit).push(0.0)) > doubt(hit, sweep, belief))
            }
            // Nothing tells the map's walls from the rest. A scanner's newest returns are all that the guard needs.
            None => hits.retain(|hit| !sweep.is_scan && hit.beam.range < NEAR),
        }
        if sweep.is_scan {
            let points: Vec<_> = hits.iter().map(|hit| hit.in_odometry).collect();
            let has_map = scene.world().grid().is_some();
            let mut is_still = self.tracker.update(&points, &view, source.earlier_view(), has_map).into_iter();
            hits.retain(|_| is_still.next().unwrap_or(true));
        } else {
            hits.retain(|hit| !self.tracker.has_person_near(&hit.in_odometry, time, PERSON_REACH));
        }
        let mark = |hit: &Hit| Mark {
            in_odometry: hit.in_odometry,
            in_map: in_map(hit),
            seen_at: time,
            range: hit.beam.range,
            rise: hit.beam.rise,
            is_thin: hit.is_thin,
            absences: 0,
        };
        source.marks.add(&Vec::from_iter(hits.iter().map(mark)));
        source.keep(view);
        self.refresh(&odometry, scene.footprint());
    }

    /// Marks an obstacle at the edge of a robot that has bumped into it at this pose, while it moved in this direction.
    pub(in crate::execute) fn add_bump(
        &mut self,
        time: f64,
        odometry: &Pose,
        direction: &Vector<2>,
        outline: &Footprint,
    ) {
        let mark = |step: i32| {
            let towards = UnitComplex::new(BUMP_ANGLE * f64::from(step) / f64::from(BUMP_STEPS)) * direction;
            let in_odometry = odometry.isometry().transform_point(&outline.edge_towards(&towards).into()).coords;
            let in_map = self.odometry_in_map.transform_point(&in_odometry.into()).coords;
            Mark { in_odometry, in_map, seen_at: time, range: 0.0, rise: 0.0, is_thin: false, absences: 0 }
        };
        let marks = Vec::from_iter((-BUMP_STEPS..=BUMP_STEPS).map(mark));
        self.bumps.add(&marks);
        self.refresh(odometry, outline);
    }

    pub(in crate::execute) fn has_bumps(&self) -> bool {
        self.bumps.iter().next().is_some()
    }

    /// Says where the robot is in the map, for marks that no sweep keeps up to date.
    pub(in crate::execute) fn locate(&mut self, odometry: &Pose, in_map: &Pose, outline: &Footprint) {
        self.odometry_in_map = in_map.isometry() * odometry.isometry().inverse();
        self.refresh(odometry, outline);
    }

    fn refresh(&mut self, odometry: &Pose, outline: &Footprint) {
        let (position, into_robot, odometry_in_map) =
            (odometry.position().xy(), odometry.isometry().inverse(), self.odometry_in_map);
        let is_under_robot = |mark: &Mark| {
            (mark.in_odometry - position).norm() < outline.outer()
                && outline.distance(&into_robot.transform_point(&mark.in_odometry.into()).coords) < -UNDER_ROBOT
        };
        self.position = odometry_in_map.transform_point(&position.into()).coords;
        self.each_marks().for_each(|marks| marks.anchor(&position, &odometry_in_map));
        // A bump's marks stay, as wheels that slip against the obstacle carry the odometry on into it.
        self.sources.values_mut().for_each(|source| source.marks.retain(|mark| !is_under_robot(mark)));
        self.rebuild_overlay(outline);
    }

    fn rebuild_overlay(&mut self, outline: &Footprint) {
        let body = |centre: Vector<2>| {
            let room = (centre - self.position).norm() - outline.outer() - ROOM_TO_LEAVE;
            Sphere { centre: centre.push(0.0), radius: room.clamp(0.0, MOVER_RADIUS) }
        };
        let overlay =
            Overlay::new(self.points(), outline.outer()).with_bodies(self.standing_people().map(body).collect());
        self.overlay = (!overlay.is_empty()).then(|| overlay.into());
    }

    /// Forgets the marks that were last seen before this time.
    pub(in crate::execute) fn forget_before(&mut self, time: f64, outline: &Footprint) {
        self.forget(outline, |mark| mark.seen_at < time);
    }

    /// Forgets the marks that a sensor could see again, but that are out of sight and not near this position in the
    /// odometry frame. Returns whether there were any.
    pub(in crate::execute) fn forget_out_of_sight(
        &mut self,
        now: f64,
        position: &Vector<2>,
        outline: &Footprint,
    ) -> bool {
        let is_far = |mark: &Mark| (mark.in_odometry - position).norm() > 0.5 * NEAR + outline.outer();
        self.forget(outline, |mark| mark.range > 0.0 && now - mark.seen_at > OUT_OF_SIGHT && is_far(mark))
    }

    /// Whether a camera's mark lies so near to this position in the odometry frame that the camera may not see it.
    pub(in crate::execute) fn has_unseen_mark_near(&self, now: f64, position: &Vector<2>, outline: &Footprint) -> bool {
        let cameras = self.sources.values().filter(|source| !source.is_scanner);
        let mut marks = cameras.flat_map(|source| source.marks.iter());
        marks.any(|mark| {
            now - mark.seen_at > OUT_OF_SIGHT && (mark.in_odometry - position).norm() < 0.25 * NEAR + outline.outer()
        })
    }

    fn forget(&mut self, outline: &Footprint, is_gone: impl Fn(&Mark) -> bool) -> bool {
        let is_changed = self.marks().any(&is_gone);
        if is_changed {
            self.each_marks().for_each(|marks| marks.retain(|mark| !is_gone(mark)));
            self.rebuild_overlay(outline);
        }
        is_changed
    }

    /// Forgets all that rests on the robot's pose in the map. What a camera has shown near the robot stays.
    pub(in crate::execute) fn forget_map(&mut self, position: &Vector<2>) {
        for source in self.sources.values_mut() {
            let is_scanner = source.is_scanner;
            source.marks.retain(|mark| !is_scanner && (mark.in_odometry - position).norm() < NEAR);
        }
        (self.bumps, self.tracker, self.overlay) = Default::default();
    }

    /// Forgets every mark, track and view. The guard keeps each source's newest returns.
    pub(in crate::execute) fn clear(&mut self) {
        self.each_marks().for_each(|marks| *marks = Marks::default());
        self.sources.values_mut().for_each(ObstacleSource::forget_views);
        (self.tracker, self.overlay) = Default::default();
    }
}

/// How far from the map's obstacles a return of one of them may seem to lie, m.
fn doubt(hit: &Hit, sweep: &Sweep, belief: &Belief) -> f64 {
    let range = hit.beam.range;
    let by_position = (POSE_SIGMAS * belief.covariance.diagonal().xy().max().sqrt()).min(MAX_POSITION_DOUBT);
    let by_heading = POSE_SIGMAS * belief.covariance[(3, 3)].sqrt() * range;
    Vector::<3>::new(RANGE_SIGMAS * sweep.noise.at(range), by_position, by_heading).norm()
}
