//! What the scans show and the map lacks: still obstacles, things that move, and the space that has been seen.

mod movers;
mod view;

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::sync::Arc;

use movers::{BASELINE, Tracker};
pub(crate) use movers::{MOVER_RADIUS, Mover};
use rustc_hash::FxHashMap;
use view::ScanView;

use crate::belief::{Belief, Vector};
use crate::sensor::lidar::{Beam, StampedSweep};
use crate::settings::Settings;
use crate::world::{Overlay, Scene};

/// One point is remembered in each cell of this side, m.
pub(crate) const OBSTACLE_CELL: f64 = 0.05;
/// The most points that are remembered. Past that, the oldest are forgotten early.
const MAX_POINTS: usize = 20_000;
/// A return belongs to a mapped obstacle within this many standard deviations of its range, and of the robot's pose.
const EXPLAINED: [f64; 2] = [4.0, 2.5];
/// A return whose place is more uncertain than this is left out, m.
const MAX_DOUBT: f64 = 0.6;
/// A view is kept for every so many metres that the robot drives, and so many are kept.
const TRAIL: (f64, usize) = (0.3, 60);

#[derive(Default)]
pub(crate) struct Surroundings {
    /// Each with when it was last seen, in the map frame.
    points: FxHashMap<[i64; 2], (Vector<2>, f64)>,
    tracker: Tracker,
    /// The views of the last [`BASELINE`] seconds, and older ones along the robot's way. The newest come last.
    recent: VecDeque<ScanView>,
    trail: VecDeque<ScanView>,
    /// Where the robot would meet someone who walks towards it. Plans keep clear of that place too.
    pub(super) meeting: Option<Vector<2>>,
    overlay: Option<Arc<Overlay>>,
}

impl Surroundings {
    /// The obstacles for a query to avoid, if there are any.
    pub(crate) fn overlay(&self) -> Option<&Arc<Overlay>> {
        self.overlay.as_ref()
    }

    /// The still obstacles.
    pub(crate) fn points(&self) -> impl Iterator<Item = &Vector<2>> {
        self.points.values().map(|(point, _)| point)
    }

    pub(crate) fn movers(&self) -> impl Iterator<Item = &Mover> {
        self.tracker.movers()
    }

    /// Whether a scan on the robot's recent way has shown this place to be free.
    pub(super) fn has_seen(&self, point: &Vector<2>) -> bool {
        self.recent.iter().rev().take(1).chain(self.trail.iter().rev()).any(|view| view.depth(point, 0.0) > 0.0)
    }

    /// Takes in a scan that the robot took with this belief.
    pub(super) fn update(&mut self, sighting: &StampedSweep, belief: &Belief, scene: &Scene, settings: &Settings) {
        let (time, frame) = (sighting.time, belief.pose.isometry());
        let (view, noise) =
            (ScanView::new(time, &belief.pose, &sighting.sweep), EXPLAINED[0] * settings.sensors.lidar.range_sigma);
        let [position_sigma, yaw_sigma] =
            [belief.covariance.diagonal().xy().max(), belief.covariance[(3, 3)]].map(f64::sqrt);
        let unmapped = |beam: &Beam| {
            let (point, doubt) = (
                frame.translation.vector + frame.rotation * beam.end,
                EXPLAINED[1] * position_sigma.hypot(yaw_sigma * beam.range),
            );
            (doubt < MAX_DOUBT && scene.world().clearance(&point.push(0.0)) > noise.hypot(doubt)).then_some(point)
        };
        let still = self.tracker.update(
            sighting.sweep.returns.iter().filter_map(unmapped).collect(),
            &view,
            self.recent.front(),
        );

        // Whatever this scan could see, it replaces. So what is in view lies where the scan has it, relative to the
        // robot.
        let memory = settings.execution.obstacle_memory * if self.points.len() > MAX_POINTS { 0.5 } else { 1.0 };
        let is_under_robot = |point: &Vector<2>| {
            (point - frame.translation.vector).norm() < scene.footprint().outer()
                && scene.footprint().distance(&frame.inverse_transform_point(&(*point).into()).coords) < 0.0
        };
        let is_gone = |point: &Vector<2>| view.depth(point, 0.0) > -noise || is_under_robot(point);
        self.points.retain(|_, (point, seen_at)| time - *seen_at < memory && !is_gone(point));
        self.remember(&still, time);

        let ring = self.meeting.iter().flat_map(|centre| {
            (0..32).map(move |step| {
                centre
                    + nalgebra::UnitComplex::new(TAU * f64::from(step) / 32.0)
                        * Vector::<2>::new(1.5 * MOVER_RADIUS, 0.0)
            })
        });
        let overlay = Overlay::new(self.points().copied().chain(ring), scene.footprint().outer());
        self.overlay = (!overlay.is_empty()).then(|| overlay.into());

        self.recent.push_back(view);
        while let Some(old) = self.recent.front().filter(|old| time - old.time > BASELINE && self.recent.len() > 2) {
            let is_new_place = self.trail.back().is_none_or(|last| (last.eye - old.eye).norm() > TRAIL.0);
            self.trail.extend(self.recent.pop_front().filter(|_| is_new_place));
            self.trail.drain(..self.trail.len().saturating_sub(TRAIL.1));
        }
    }

    /// Neighbouring returns are averaged, as their noise would make each obstacle a little larger.
    fn remember(&mut self, mut points: &[Vector<2>], time: f64) {
        while let Some(first) = points.first() {
            let (near, rest) =
                points.split_at(points.iter().take_while(|point| (*point - first).norm() <= OBSTACLE_CELL).count());
            let mean = near.iter().sum::<Vector<2>>() / near.len() as f64;
            if self.points.len() < 2 * MAX_POINTS {
                self.points.insert((mean / OBSTACLE_CELL).data.0[0].map(|cells| cells.floor() as i64), (mean, time));
            }
            points = rest;
        }
    }
}
