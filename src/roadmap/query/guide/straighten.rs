//! Takes the zigzags out of a route of the roadmap, and finds the views that this loses.

use super::label::information_at;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::query::constraint::ChanceConstraint;
use crate::roadmap::query::route::{RoutePoint, distances};
use crate::roadmap::query::troubles::Troubles;
use crate::roadmap::tuning::guiding::{KEPT_BERTH, KEPT_VIEW, VIEW_SPACINGS};
use crate::world::distance_to_segment;

/// The same points, moved onto the longest straight ways that have room. Pinned points stay.
pub(super) fn straightened(
    roadmap: &Roadmap,
    constraint: &ChanceConstraint,
    troubles: &Troubles,
    points: &[RoutePoint],
) -> Vec<RoutePoint> {
    let scene = &roadmap.scene;
    let is_troubled =
        |from: &RoutePoint, to: &RoutePoint| troubles.shunned_on(from.position, to.position).next().is_some();
    let has_room = |from: usize, to: usize| {
        let (ends, between) = ([points[from].position, points[to].position], &points[from + 1..to]);
        let sigma = between.iter().map(|point| point.sigma).fold(0.0, f64::max);
        let margin = (KEPT_BERTH * constraint.berth(sigma)).min(0.9 * scene.gap(&ends[0]).min(scene.gap(&ends[1])));
        !between.iter().any(|point| point.is_pinned)
            && (!is_troubled(&points[from], &points[to])
                || points[from..=to].windows(2).any(|pair| is_troubled(&pair[0], &pair[1])))
            && scene.is_clear(&ends[0], &ends[1], margin)
    };
    // As Douglas and Peucker do, split a way that has no room at the point which lies furthest from it.
    let (mut corners, mut ahead) = (vec![0], vec![points.len() - 1]);
    while let Some(&to) = ahead.last() {
        let from = corners[corners.len() - 1];
        let offset =
            |at: &usize| distance_to_segment(&points[*at].position, &points[from].position, &points[to].position);
        match (from + 1..to).max_by(|a, b| offset(a).total_cmp(&offset(b))) {
            Some(furthest) if !has_room(from, to) => ahead.push(furthest),
            _ => {
                corners.extend(ahead.pop());
                while corners.len() > 2 && has_room(corners[corners.len() - 3], to) {
                    corners.remove(corners.len() - 2);
                }
            }
        }
    }
    let (along, mut moved) = (distances(points), points.to_vec());
    for ends in corners.windows(2) {
        for at in ends[0] + 1..ends[1] {
            let share = (along[at] - along[ends[0]]) / (along[ends[1]] - along[ends[0]]).max(1e-9);
            moved[at].position = points[ends[0]].position.lerp(&points[ends[1]].position, share);
        }
    }
    moved
}

/// On the way to each trouble, pins the points that see much more than their `straight` counterparts. Returns whether
/// there were any.
pub(super) fn pin_lost_views(
    roadmap: &Roadmap,
    troubles: &Troubles,
    points: &mut [RoutePoint],
    straight: &[RoutePoint],
) -> bool {
    let (along, spacing) = (distances(points), roadmap.profile().spacing());
    let (mut trouble_at, mut pinned_at) = (f64::INFINITY, f64::INFINITY);
    for at in (1..points.len() - 1).rev() {
        let way = points[at + 1].position - points[at].position;
        if troubles.along(straight[at].position, straight[at + 1].position).next().is_some() {
            trouble_at = along[at];
        }
        let seen = |point: &RoutePoint| information_at(roadmap, &point.position, &way).diagonal().xyz().sum();
        let matters = trouble_at - along[at] < VIEW_SPACINGS * spacing && pinned_at - along[at] > spacing;
        if matters && seen(&straight[at]) < KEPT_VIEW * seen(&points[at]) {
            (points[at].is_pinned, pinned_at) = (true, along[at]);
        }
    }
    pinned_at.is_finite()
}
