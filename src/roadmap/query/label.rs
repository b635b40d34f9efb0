//! What the search knows of the robot's belief at the end of one path.
//!
//! Node bounds are conservative, and compound along a path without landmarks. Labels therefore carry the propagated
//! covariances of the pose, and each motion's risk is judged by those.

use crate::belief::{Matrix, Vector, tail};
use crate::roadmap::edges::{Bottleneck, MAX_SIDES, Motion, hermite};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::risk::HORIZON_SIGMAS;
use crate::roadmap::tuning::search::CURVE_SAMPLES;

#[derive(Clone)]
pub(super) struct Label {
    error: Matrix<4>,
    spread: Matrix<4>,
    /// On each side, the standard deviations beyond which runs have collided already.
    barriers: [f32; MAX_SIDES],
    /// The lowest level that holds the covariances.
    pub(super) level: usize,
}

/// What one motion adds to a path.
pub(super) struct Extension {
    pub(super) label: Label,
    pub(super) covariance_cost: f64,
    pub(super) risk: f64,
    /// The level that the belief is to be steered into.
    pub(super) level: usize,
}

impl Label {
    pub(super) fn at(place: &Place) -> Self {
        let mut label =
            Self { error: Matrix::zeros(), spread: Matrix::zeros(), barriers: [f32::INFINITY; MAX_SIDES], level: 0 };
        if let Bounds::Start(covariance) = &place.bounds {
            label.error = **covariance;
        }
        label
    }

    pub(super) fn total(&self) -> Matrix<4> {
        self.error + self.spread
    }

    /// The sum of the variances of the true position.
    fn width(&self) -> f64 {
        (0..3).map(|axis| self.error[(axis, axis)] + self.spread[(axis, axis)]).sum()
    }

    /// Of two labels at one place, a later one counts only if its grade is lower. Each grade doubles the variance.
    pub(super) fn grade(&self, profile: &Profile) -> u8 {
        ((self.width() / profile.width_of(0)) as u32).checked_ilog2().map_or(0, |doublings| doublings as u8 + 1)
    }

    /// Carries the belief along a motion. Where the belief is wider than the bounds that the motion's edge starts from,
    /// the edge's figures are scaled or set aside, and the plan builder steers that belief itself.
    pub(super) fn along(&self, roadmap: &Roadmap, from: &Place, to: &Place, motion: &Motion) -> Option<Extension> {
        let (edge, profile) = (motion.edge_from(self.level)?, roadmap.profile());
        let (bound_cost, bound_risk) = (f64::from(edge.covariance_cost), f64::from(edge.collision_probability));
        let (from_level, level) = (usize::from(edge.from_level), usize::from(edge.level));
        if to.own().or(from.own()).is_some() {
            return Some(Extension { label: Self::at(to), covariance_cost: bound_cost, risk: bound_risk, level });
        }
        let (error, spread) = motion.summary.transfer.apply(&self.error, &self.spread)?;
        let (is_within, reached) = (self.level <= from_level, profile.level_of(&error, &spread));
        let level = if is_within { level } else { level.max(reached?) };
        let mut label = Self { error, spread, barriers: self.barriers, level: reached.unwrap_or(level).min(level) };
        if matches!(from.bounds, Bounds::Start(_)) {
            return Some(Extension { label, covariance_cost: bound_cost, risk: bound_risk, level });
        }
        let risk = match is_within {
            true => label.risk_after(self, roadmap, to, motion).min(bound_risk),
            false => label.risk_after(self, roadmap, to, motion),
        };
        // Only the spread costs anything, so a wide error raises the cost only once a measurement has revealed it.
        let widest = self.spread.diagonal().sup(&spread.diagonal()).xyz().sum();
        let by_spread = widest / (profile.levels[from_level][1][(0, 0)] * roadmap.scene.dimensions() as f64);
        let scale = (self.width() / profile.width_of(from_level)).min(by_spread.max(1.0));
        Some(Extension { label, covariance_cost: bound_cost * scale, risk, level })
    }

    /// Roughly what this belief risks on the cubic curve between two places. `None` if that touches an obstacle.
    pub(super) fn risk_between(&self, roadmap: &Roadmap, from: &Place, to: &Place) -> Option<f64> {
        let (profile, scene) = (roadmap.profile(), &roadmap.scene);
        let (chord, sigma) = (to.position() - from.position(), (self.width() / scene.dimensions() as f64).sqrt());
        let sigma = sigma.max(profile.settled.sqrt());
        if scene.gap(&(from.position() + 0.5 * chord)) > chord.norm() + HORIZON_SIGMAS * sigma {
            return Some(0.0);
        }
        let [leaving, arriving] = profile.tangents(from, to).map(|tangent| tangent * profile.length(from, to));
        let gap = |index: u8| {
            let ([leave, along, arrive], _) = hermite(f64::from(index) / f64::from(CURVE_SAMPLES));
            scene.gap(&(from.position() + leaving * leave + chord * along + arriving * arrive))
        };
        let least = (1..=CURVE_SAMPLES).map(gap).fold(f64::INFINITY, f64::min);
        (least > 0.0).then(|| if chord.norm() > 0.0 { tail(least / sigma) } else { 0.0 })
    }

    /// The first passage through the motion's bottlenecks, as in the plan's own risk but with one probe on each side.
    fn risk_after(&mut self, before: &Self, roadmap: &Roadmap, to: &Place, motion: &Motion) -> f64 {
        let (profile, scene, seconds) = (roadmap.profile(), &roadmap.scene, roadmap.seconds_of(motion));
        let totals = [before, &*self].map(|label| label.total().fixed_view::<3, 3>(0, 0).into_owned());
        let slip = profile.settings.robot.noise.position.powi(2);
        // What the motion's noise and its turn leave of the correlation with earlier bottlenecks.
        let variance = self.width() / scene.dimensions() as f64;
        let fading = ((variance + 2.0 * slip * seconds) / variance).sqrt() as f32;
        self.barriers.iter_mut().for_each(|barrier| *barrier *= fading);

        let farthest = HORIZON_SIGMAS * self.width().sqrt();
        let beyond_reach = |side: u8| {
            let noted = motion.summary.bottlenecks.iter().any(|bottleneck| bottleneck.side == side);
            if noted || farthest < profile.reach() || scene.dimensions() == 3 {
                return None;
            }
            let (facing, sign) = (to.facing(), if side == 0 { 1.0 } else { -1.0 });
            let direction = Vector::<3>::new(-facing.y, facing.x, 0.0) * sign;
            let run = scene.free_run(&scene.configuration(&to.pose), &direction, farthest)? as f32;
            Some(Bottleneck { side, direction: direction.cast().into(), run, share: 1.0, dwell: 0.0 })
        };
        let mut risk = 0.0;
        for bottleneck in motion.summary.bottlenecks.iter().copied().chain((0..2).filter_map(beyond_reach)) {
            let (direction, share) =
                (Vector::<3>::from(bottleneck.direction.map(f64::from)), f64::from(bottleneck.share));
            let [first, last] = totals.map(|total| direction.dot(&(total * direction)));
            let variance = first + (last - first) * share;
            let (sigmas, barrier) =
                (f64::from(bottleneck.run) / variance.sqrt(), &mut self.barriers[usize::from(bottleneck.side)]);
            if sigmas < HORIZON_SIGMAS {
                let (past, crossings) =
                    (tail(sigmas), sigmas.powi(2) * slip / (2.0 * variance) * f64::from(bottleneck.dwell));
                risk += (past - tail(f64::from(*barrier))).max(0.0) + past * crossings;
                *barrier = barrier.min(sigmas as f32);
            }
        }
        risk
    }
}

/// About how likely a robot with this covariance at the goal is to stand outside its tolerance.
pub(super) fn miss_probability(profile: &Profile, total: &Matrix<4>) -> f64 {
    let plan = &profile.settings.plan;
    let outside =
        |tolerance: f64, variance: f64| if variance > 0.0 { 2.0 * tail(tolerance / variance.sqrt()) } else { 0.0 };
    let misses =
        [outside(plan.goal_tolerance, total.diagonal().xyz().sum()), outside(plan.yaw_tolerance, total[(3, 3)])];
    1.0 - (1.0 - misses[0]) * (1.0 - misses[1])
}
