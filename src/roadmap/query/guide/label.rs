//! What the guide knows of the robot's belief at the end of one path, and roughly what that belief risks.
//!
//! Node bounds are conservative, and compound along a path without landmarks. Labels therefore carry the propagated
//! covariances of the pose.

use crate::belief::small::congruent;
use crate::belief::{Matrix, Pose, Vector, corrected, tail};
use crate::roadmap::edges::{MAX_SIDES, Motion};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::Profile;
use crate::roadmap::query::route::{RoutePoint, normals};
use crate::roadmap::tuning::guiding::STEERED_SHARE;
use crate::roadmap::tuning::risk::HORIZON_SIGMAS;
use crate::sensor::{Information, View};
use crate::world::Scene;

/// Covariances over (x, y, z, yaw).
#[derive(Clone, Copy)]
pub(super) struct Label {
    error: Matrix<4>,
    spread: Matrix<4>,
}

/// What the sensors tell of the pose in each second, to a robot that faces along a way.
pub(super) fn information_at(roadmap: &Roadmap, position: &Vector<3>, way: &Vector<3>) -> Matrix<4> {
    let (profile, scene) = (roadmap.profile(), &*roadmap.scene);
    let (sensors, range) = (&profile.settings.sensors, profile.sensors.occluded_landmarks);
    let landmarks = scene.world().landmarks_within(position, range + profile.sensors.lever);
    let (view, mut information) =
        (View::exact(scene, &landmarks, Pose::at(position, way.y.atan2(way.x))), Information::default());
    sensors.enabled().for_each(|sensor| sensor.inform(&view, &mut information));
    if profile.settings.mapless { information.pose + sensors.lidar.relative_information() } else { information.pose }
}

/// About what a passage risks that leaves this room on both sides.
pub(super) fn passage_risk(room: f64, sigma: f64) -> f64 {
    if room < HORIZON_SIGMAS * sigma { 2.0 * tail(room / sigma) } else { 0.0 }
}

impl Label {
    pub(super) fn at(place: &Place) -> Self {
        let error = if let Bounds::Start(covariance) = &place.bounds { **covariance } else { Matrix::zeros() };
        Self { error, spread: Matrix::zeros() }
    }

    pub(super) fn total(&self) -> Matrix<4> {
        self.error + self.spread
    }

    /// Of two labels at one place, a later one counts only if its grade is lower. Each grade doubles the variance.
    pub(super) fn grade(&self, profile: &Profile) -> u8 {
        let width = (self.error.diagonal() + self.spread.diagonal()).xyz().sum();
        ((width / profile.width_of(0)) as u32).checked_ilog2().map_or(0, |doublings| doublings as u8 + 1)
    }

    /// The variance of the position in a unit direction, as far as steering cannot narrow it.
    fn variance(&self, direction: &Vector<3>) -> f64 {
        let direction = direction.push(0.0);
        direction.dot(&(self.error * direction)) + STEERED_SHARE * direction.dot(&(self.spread * direction))
    }

    /// The largest standard deviation across a way, m.
    pub(super) fn sigma_across(&self, roadmap: &Roadmap, way: &Vector<3>) -> f64 {
        normals(way, roadmap.scene.dimensions()).map(|side| self.variance(&side)).fold(0.0, f64::max).sqrt()
    }

    /// The belief after a motion of the roadmap, and roughly what the motion's bottlenecks risk.
    pub(super) fn after_motion(&self, roadmap: &Roadmap, motion: &Motion) -> Option<(Self, f64)> {
        let (error, spread) = motion.summary.transfer.apply(&self.error, &self.spread)?;
        let (after, bottlenecks) = (Self { error, spread }, &motion.summary.bottlenecks);
        let half = if roadmap.scene.dimensions() == 3 { MAX_SIDES as u8 / 2 } else { 1 };
        let risks = bottlenecks.iter().map(|bottleneck| {
            let (direction, run) = (Vector::<3>::from(bottleneck.direction.map(f64::from)), f64::from(bottleneck.run));
            let [first, last] = [self, &after].map(|label| label.variance(&direction));
            let sigma = (first + (last - first) * f64::from(bottleneck.share)).sqrt();
            // A mean that is shaped afterwards runs midway between two opposed obstacles, and well clear of a lone one.
            let opposed = bottlenecks.iter().find(|other| other.side.abs_diff(bottleneck.side) == half);
            let beyond =
                opposed.map_or(roadmap.profile().reach().max(HORIZON_SIGMAS * sigma), |other| other.run.into());
            0.5 * passage_risk(if roadmap.keeps_motions() { run } else { 0.5 * (run + beyond) }, sigma)
        });
        Some((after, risks.sum()))
    }

    /// The belief after a straight way that no motion covers, by one step of a filter over the pose.
    pub(super) fn after_line(&self, roadmap: &Roadmap, from: &Vector<3>, to: &Vector<3>) -> Self {
        let (profile, way) = (roadmap.profile(), to - from);
        let (noise, seconds) = (&profile.settings.robot.noise, way.norm() / profile.cruise);
        let held = Vector::<4>::from(profile.layout.axes().map(f64::from));
        let drift = Vector::<3>::repeat(noise.position.powi(2)).push(noise.yaw.powi(2)).component_mul(&held) * seconds;
        let mut motion = Matrix::<4>::identity();
        (motion[(0, 3)], motion[(1, 3)]) = (-way.y, way.x);
        let prior = congruent(&motion, &self.error) + Matrix::from_diagonal(&drift.add_scalar(1e-12));
        let information = information_at(roadmap, &from.lerp(to, 0.5), &way) * seconds;
        let error = corrected(&prior, &information).map_or(prior, |corrected| corrected.error);
        // The feedback works a spread off at the rate that leaves the settled one.
        Self { error, spread: (self.spread + prior - error) / (1.0 + drift.x / profile.settled) }
    }

    /// The points of a route along these positions, and the belief at the last.
    pub(super) fn along_line(&self, roadmap: &Roadmap, positions: &[Vector<3>]) -> (Vec<RoutePoint>, Self) {
        let (mut label, mut reached, mut sigma) = (*self, positions[0], roadmap.sigma_of(&self.total()));
        let point = |position: &Vector<3>| {
            if (position - reached).norm() > 0.5 * roadmap.profile().spacing() {
                label = label.after_line(roadmap, &reached, position);
                (sigma, reached) = (label.sigma_across(roadmap, &(position - reached)), *position);
            }
            RoutePoint { position: *position, sigma, is_pinned: false }
        };
        (positions.iter().map(point).collect(), label)
    }
}

/// Half the width of the passage where a straight way has its least gap, as far as it matters under this `sigma`.
pub(super) fn least_room(scene: &Scene, from: &Vector<3>, to: &Vector<3>, sigma: f64) -> f64 {
    let (way, horizon) = (to - from, HORIZON_SIGMAS * sigma);
    let count = (way.norm() / horizon.max(scene.radius())).ceil().clamp(1.0, 16.0) * 2.0;
    let samples = (1..=count as u8).map(|index| from + way * (f64::from(index) / count));
    let gaps = samples.map(|at| (scene.clearance(&at) - scene.footprint().outer(), at));
    let Some((_, at)) = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(gap, _)| *gap < horizon) else {
        return horizon;
    };
    let configuration = scene.configuration(&Pose::at(&at, way.y.atan2(way.x)));
    let run = |side: Vector<3>| scene.free_run(&configuration, &side, 2.0 * horizon).unwrap_or(2.0 * horizon);
    normals(&way, scene.dimensions()).map(|side| 0.5 * (run(side) + run(-side))).fold(horizon, f64::min)
}
