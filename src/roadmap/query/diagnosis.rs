//! Finds what a caller should know beside the result: a plan's weak points, or the likely cause of a refusal.

use super::checked::CheckedQuery;
use super::constraint::Attempt;
use super::refusal::Refusal;
use super::wording::Remark;
use crate::belief::Vector;
use crate::roadmap::Plan;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::{Bounds, Place};
use crate::roadmap::profile::Profile;
use crate::roadmap::tuning::risk::NOTABLE_MISS;

pub(super) fn diagnose(roadmap: &Roadmap, attempt: Attempt, query: &CheckedQuery) -> Attempt {
    match attempt {
        Ok(plan) => Ok(with_remarks(roadmap.profile(), plan, query)),
        Err(Refusal::NoPassage) => Err(Refusal::NoPassage),
        Err(refusal) => Err(blame_fixes(roadmap, blame_start(roadmap, refusal, &query.start))),
    }
}

/// Says so where the pose fixes are much rougher than the settings have them.
fn blame_fixes(roadmap: &Roadmap, cause: Refusal) -> Refusal {
    let stated = roadmap.scene.fix_variances().xy().max().sqrt();
    let set = roadmap.profile().settings.sensors.pose_fix.position_sigma;
    if stated > 2.0 * set { Refusal::RoughFixes { stated, set, cause: cause.into() } } else { cause }
}

/// Says so where it is the start's uncertainty that leaves no safe plan.
fn blame_start(roadmap: &Roadmap, cause: Refusal, start: &Place) -> Refusal {
    let Bounds::Start(covariance) = &start.bounds else { return cause };
    let (sigma, gap) = (roadmap.sigma_of(covariance), roadmap.scene.gap(&start.position()));
    let is_uncertain = sigma > 3.0 * roadmap.profile().settings.start.position_sigma && 4.0 * sigma >= gap;
    if is_uncertain { Refusal::UncertainStart { sigma, gap, cause: cause.into() } } else { cause }
}

fn with_remarks(profile: &Profile, mut plan: Plan, query: &CheckedQuery) -> Plan {
    // Waypoints and a car's shunting bring a robot back to where it was for reasons of their own.
    if query.vias.is_empty() && profile.turning_radius == 0.0 && query.start.speed() == 0.0 && loops(profile, &plan) {
        Remark::Loops.add_to(&mut plan);
    }
    if profile.saturates {
        Remark::Saturates.add_to(&mut plan);
    }
    let miss = plan.waypoints.last().map_or(0.0, |last| profile.miss_probability(&last.covariance));
    if miss > NOTABLE_MISS {
        Remark::MayMiss(miss).add_to(&mut plan);
    }
    plan
}

/// Whether a plan comes back to a place that it has left between one and ten spacings before.
fn loops(profile: &Profile, plan: &Plan) -> bool {
    let (stride, mut beads) = (profile.spacing() / 10.0, Vec::<Vector<3>>::new());
    plan.waypoints.iter().map(|waypoint| waypoint.pose.position()).any(|position| {
        if beads.last().is_some_and(|last| (position - last).norm_squared() < stride.powi(2)) {
            return false;
        }
        beads.push(position);
        beads.iter().rev().take(100).skip(10).any(|bead| (position - bead).norm_squared() < (1.5 * stride).powi(2))
    })
}
