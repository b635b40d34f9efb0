//! The places where earlier rounds of a query failed. It is all that one round tells the next.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::route::{Route, normals};
use crate::belief::{Vector, tail_sigmas, turned};
use crate::roadmap::graph::Roadmap;
use crate::roadmap::tuning::guiding::{EASED, HOPELESS_RISK, MAX_FAILURES, MAX_NEW_TROUBLES, TROUBLE_SPACINGS};
use crate::roadmap::tuning::risk::HORIZON_SIGMAS;
use crate::roadmap::{Plan, Waypoint};
use crate::world::{Scene, distance_to_segment};

#[derive(Debug, Clone, Copy)]
pub(super) struct Trouble {
    pub(super) position: Vector<3>,
    /// What the last plan risked there, or 1 if it found no way through.
    pub(super) risk: f64,
    /// That plan's standard deviation across the way, m.
    pub(super) sigma: f64,
    /// The gap at which the guide would have foreseen that risk, m.
    pub(super) room: f64,
    /// How far aside from the middle of the passage the robot has the most standard deviations of room.
    aside: Vector<3>,
    /// A way that comes this near goes through the same passage, m.
    reach: f64,
    /// The rounds that have failed there.
    pub(super) failures: u32,
    /// What the round before the last risked there.
    earlier_risk: f64,
    /// Whether a later plan has got through with little risk.
    is_passed: bool,
}

pub(super) struct Troubles<'a> {
    scene: &'a Scene,
    places: Vec<Trouble>,
    /// The robot takes more care within this distance of each, m.
    radius: f64,
    bound: f64,
}

impl<'a> Troubles<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, bound: f64) -> Self {
        let radius = TROUBLE_SPACINGS * roadmap.profile().spacing();
        Self { places: Vec::new(), radius, bound, scene: &roadmap.scene }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// Those that reach a position.
    pub(super) fn near(&self, position: &Vector<3>) -> impl Iterator<Item = &Trouble> {
        self.along(*position, *position)
    }

    /// Those that reach a segment.
    pub(super) fn along(&self, from: Vector<3>, to: Vector<3>) -> impl Iterator<Item = &Trouble> {
        self.places.iter().filter(move |trouble| distance_to_segment(&trouble.position, &from, &to) <= self.radius)
    }

    /// The shunned ones whose passage a segment goes through.
    pub(super) fn shunned_on(&self, from: Vector<3>, to: Vector<3>) -> impl Iterator<Item = &Trouble> {
        let is_on = move |trouble: &Trouble| distance_to_segment(&trouble.position, &from, &to) <= trouble.reach;
        self.places.iter().filter(move |trouble| self.is_shunned(trouble) && is_on(trouble))
    }

    /// How far aside from the middle of its passage the mean should run at a position.
    pub(super) fn aside_at(&self, position: &Vector<3>) -> Vector<3> {
        let fade = |trouble: &Trouble| (FRAC_PI_2 * (trouble.position - position).norm() / self.radius).cos();
        self.near(position).map(|trouble| trouble.aside * fade(trouble).powi(2)).sum()
    }

    /// The most rounds that have failed at a position.
    pub(super) fn failures_near(&self, position: &Vector<3>) -> u32 {
        self.near(position).map(|trouble| trouble.failures).max().unwrap_or(0)
    }

    /// Whether another way is worth looking for: more care has not helped, or is not likely to.
    fn is_shunned(&self, trouble: &Trouble) -> bool {
        !trouble.is_passed && (trouble.failures > 1 || trouble.risk > HOPELESS_RISK * self.bound)
    }

    pub(super) fn shunned(&self) -> Vec<Vector<3>> {
        self.places.iter().filter(|trouble| self.is_shunned(trouble)).map(|trouble| trouble.position).collect()
    }

    /// Whether it takes most of the bound, however carefully it is driven.
    fn is_final(&self, trouble: &Trouble) -> bool {
        trouble.failures >= MAX_FAILURES && trouble.risk > (0.5 * self.bound).max(EASED * trouble.earlier_risk)
    }

    /// Whether a route passes a place that has been given up.
    pub(super) fn rule_out(&self, route: &Route) -> bool {
        let is_final = |trouble: &Trouble| self.is_final(trouble);
        route.points.windows(2).any(|pair| self.shunned_on(pair[0].position, pair[1].position).any(is_final))
    }

    pub(super) fn note_blocked(&mut self, position: Vector<3>) {
        self.note(self.blocked_at(position));
    }

    /// Notes the riskiest places of a plan until the rest is well within the bound, and returns the worst.
    pub(super) fn note_risks(&mut self, plan: &Plan, route: &Route) -> Vector<3> {
        let mut hazards = Vec::from_iter(plan.hazards.windows(2).map(|sums| sums[1] - sums[0]));
        let position = |step: usize| plan.waypoints[step + 1].pose.position();
        // A place that this plan has got through is no longer in the way, unless it is noted again.
        for known in &mut self.places {
            if (0..hazards.len()).any(|step| (position(step) - known.position).norm() <= known.reach) {
                known.is_passed = true;
            }
        }
        let mut worst = (0.0, plan.goal.position);
        for _ in 0..MAX_NEW_TROUBLES {
            let Some(peak) = (0..hazards.len()).max_by(|a, b| hazards[*a].total_cmp(&hazards[*b])) else { break };
            let is_near = |step: &usize| (position(*step) - position(peak)).norm() <= self.radius;
            let risk: f64 = (0..hazards.len()).filter(is_near).map(|step| std::mem::take(&mut hazards[step])).sum();
            let covariance = plan.waypoints[peak + 1].covariance.fixed_view::<3, 3>(0, 0);
            let way = position(peak) - plan.waypoints[peak].pose.position();
            let variance =
                normals(&way, self.scene.dimensions()).map(|side| side.dot(&(covariance * side))).fold(0.0, f64::max);
            let room = tail_sigmas(0.5 * risk) * route.sigma_near(&position(peak));
            let aside = safest_offset(self.scene, &plan.waypoints[peak + 1], &way);
            self.note(Trouble { risk, sigma: variance.sqrt(), room, aside, ..self.blocked_at(position(peak)) });
            worst = if risk > worst.0 { (risk, position(peak)) } else { worst };
            if hazards.iter().sum::<f64>() < 0.3 * self.bound {
                break;
            }
        }
        worst.1
    }

    fn note(&mut self, mut trouble: Trouble) {
        if let Some(at) = self.places.iter().position(|known| (known.position - trouble.position).norm() <= self.radius)
        {
            let known = self.places.remove(at);
            trouble = Trouble {
                failures: known.failures + 1,
                earlier_risk: known.risk,
                aside: known.aside + trouble.aside,
                ..trouble
            };
        }
        // To the guide, a place that has been given up has no room at all.
        self.places.push(if self.is_final(&trouble) {
            Trouble { room: 0.0, reach: self.radius, ..trouble }
        } else {
            trouble
        });
    }

    /// A first failure, where no way through was found.
    fn blocked_at(&self, position: Vector<3>) -> Trouble {
        Trouble {
            position,
            risk: 1.0,
            sigma: 0.0,
            room: 0.0,
            aside: Vector::zeros(),
            reach: (self.scene.gap(&position) + 0.5 * self.scene.radius()).clamp(0.3 * self.radius, self.radius),
            failures: 1,
            earlier_risk: 0.0,
            is_passed: false,
        }
    }
}

/// The small step across a level way that leaves a waypoint the most standard deviations to the obstacles all round.
fn safest_offset(scene: &Scene, waypoint: &Waypoint, way: &Vector<3>) -> Vector<3> {
    const BEARINGS: u8 = 24;
    let left = Vector::<3>::new(-way.y, way.x, 0.0).try_normalize(1e-9).unwrap_or_default();
    let Some(root) = waypoint.covariance.fixed_view::<2, 2>(0, 0).into_owned().cholesky() else {
        return Vector::zeros();
    };
    let sigmas = |offset: &Vector<3>| {
        let from = scene.configuration(&waypoint.pose) + offset;
        let towards = |bearing: u8| {
            let ray =
                (root.l() * turned(&Vector::<3>::x(), TAU * f64::from(bearing) / f64::from(BEARINGS)).xy()).push(0.0);
            scene.free_run(&from, &ray.normalize(), HORIZON_SIGMAS * ray.norm()).map(|run| run / ray.norm())
        };
        (0..BEARINGS).filter_map(towards).fold(HORIZON_SIGMAS, f64::min)
    };
    let offsets = (-8..=8).map(|step| left * (scene.gap_at(&waypoint.pose) * f64::from(step) / 20.0));
    offsets
        .map(|offset| (sigmas(&offset), offset))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(Vector::zeros(), |best| best.1)
}
