//! Joins the objects of each scan to tracks.
//!
//! The middle of a still obstacle seems to move as the view of it changes. So a track counts as moving only where the
//! scans prove it: it stands where a scan saw free space, or a scan sees through where it stood.

use super::movers::{LOST_AFTER, Mover};
use super::objects::{LEG_WIDTH, Object, objects};
use super::view::SweepView;
use crate::belief::Vector;

/// Objects are tracked up to this far away, m, and at most this many.
const MAX_RANGE: f64 = 8.0;
const MAX_TRACKS: usize = 200;
/// Someone who stands is no wider than this at the legs, m.
const STANCE: f64 = 0.42;
/// A walker's legs keep within this distance of their middle, and nobody else's middle comes so near, m.
const LEG_REACH: f64 = 0.35;
/// A beam must pass a point by this much to prove it free, m. Each metre of range widens that proof by so much.
const PROOF_DEPTH: f64 = 0.12;
const PROOF_WIDTH_PER_METRE: f64 = 0.015;

#[derive(Default)]
pub(super) struct Tracker(Vec<Mover>);

impl Tracker {
    pub(super) fn movers(&self) -> impl Iterator<Item = &Mover> {
        self.0.iter().filter(|track| track.is_moving())
    }

    pub(super) fn standing_people(&self) -> impl Iterator<Item = &Mover> {
        let may_be_person = |track: &Mover| track.is_person() || track.has_legs();
        self.0.iter().filter(move |track| may_be_person(track) && !track.is_moving())
    }

    pub(super) fn has_person_near(&self, point: &Vector<2>, time: f64, reach: f64) -> bool {
        let mut people = self.0.iter().filter(|track| track.is_person() || !track.is_still());
        people.any(|track| time - track.time < LOST_AFTER && (track.predicted(time).0 - point).norm() < reach)
    }

    /// Takes a scan's unmapped returns in their order, and says of each whether it belongs to something still.
    ///
    /// Without a map they include all the furniture, so only motion tells a person.
    pub(super) fn update(
        &mut self,
        points: &[Vector<2>],
        view: &SweepView,
        earlier: Option<&SweepView>,
        has_map: bool,
    ) -> Vec<bool> {
        let time = view.time;
        self.0.retain(|track| (time - track.time).abs() < LOST_AFTER);
        let objects = objects(points, &view.eye);
        let mut is_still = vec![true; points.len()];
        for (object, track) in objects.iter().zip(self.assign(&objects, time)) {
            let index = match track {
                Some(index) => index,
                None if (object.middle - view.eye).norm() > MAX_RANGE => {
                    // Nothing tells yet whether it moves, unless it is too wide for a person.
                    let is_wide = !object.has_legs && object.width > 2.0 * LEG_WIDTH;
                    object.returns.iter().for_each(|&at| is_still[at] = is_wide);
                    continue;
                }
                None if self.is_part_of_a_walker(object, time) => {
                    object.returns.iter().for_each(|&at| is_still[at] = false);
                    continue;
                }
                None if self.0.len() >= MAX_TRACKS => continue,
                None => {
                    self.0.push(Mover::new(time, object));
                    self.0.len() - 1
                }
            };
            let track = &mut self.0[index];
            let appeared = |&&at: &&usize| earlier.is_some_and(|earlier| is_free(earlier, &points[at]));
            let has_appeared = 3 * object.returns.iter().filter(appeared).count() > object.returns.len();
            track.update(object, has_appeared || is_free(view, &track.trace), time.max(track.time));
            track.note_legs(object.has_legs && (track.is_moving() || has_map && object.width < STANCE));
            object.returns.iter().for_each(|&at| is_still[at] = track.is_still());
        }
        self.0.retain(|track| !track.is_refuted_by(view));
        is_still
    }

    /// Whether it is a leg that has not been joined to the other. With a track of its own it would seem to run.
    fn is_part_of_a_walker(&self, object: &Object, time: f64) -> bool {
        self.movers().any(|walker| (walker.predicted(time).0 - object.middle).norm() < LEG_REACH)
    }

    /// For each object, the track that it continues. The nearest pairs are joined first.
    fn assign(&self, objects: &[Object], time: f64) -> Vec<Option<usize>> {
        let mut pairs = Vec::new();
        for (track, mover) in self.0.iter().enumerate() {
            for (index, object) in objects.iter().enumerate() {
                pairs.extend(mover.distance_to(object, time).map(|distance| (distance, index, track)));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut tracks, mut is_taken) = (vec![None; objects.len()], vec![false; self.0.len()]);
        for (_, object, track) in pairs {
            if tracks[object].is_none() && !is_taken[track] {
                (tracks[object], is_taken[track]) = (Some(track), true);
            }
        }
        tracks
    }
}

fn is_free(view: &SweepView, point: &Vector<2>) -> bool {
    view.depth(point, 0.5 * PROOF_DEPTH + PROOF_WIDTH_PER_METRE * (point - view.eye).norm()) > PROOF_DEPTH
}
