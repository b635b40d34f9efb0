//! What joins the start and the goal to the roadmap: the places near them, and for a robot that keeps to the roadmap's
//! motions also the motions to and from those.

use petgraph::graph::NodeIndex;

use crate::belief::{Pose, Vector, wrap};
use crate::roadmap::Goal;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::mean::Mean;
use crate::roadmap::tuning::guiding::*;

/// The mean from one place to another: one motion, or else one after a stop or a turn on the spot.
pub(super) fn join(roadmap: &Roadmap, from: &Place, to: &Place) -> Option<Mean> {
    let capabilities = roadmap.profile().layout.capabilities;
    direct(roadmap, from, to, None).or_else(|| {
        let before = if from.twist.vector().amax() > 0.0 {
            Some(Mean::of(from, roadmap.connector.brake(from)))
                .filter(|_| capabilities.stops && from.own().is_none())?
        } else {
            Mean::starting_at(from)
        };
        let facing = Place::at_rest(Pose::at(&before.end().position(), bearing(before.end(), &to.position())));
        let turn = direct(roadmap, before.end(), &facing, None).filter(|_| capabilities.stops)?;
        Some(before.then(turn).then(direct(roadmap, &facing, to, None)?))
    })
}

/// The mean from a place to the goal: in one curve, or with a turn at the end.
pub(super) fn arrive(roadmap: &Roadmap, from: &Place, goal: &Goal, is_start: bool) -> Option<Mean> {
    let (profile, bearing) = (roadmap.profile(), bearing(from, &goal.position));
    let mut end = Place::at_rest(Pose::at(&goal.position, goal.yaw.unwrap_or(bearing)));
    if !profile.layout.capabilities.stops {
        end.twist.x = profile.cruise;
        return fly_on(roadmap, from, goal).filter(|_| is_start).or_else(|| direct(roadmap, from, &end, None));
    }
    join(roadmap, from, &end).or_else(|| {
        let stop = Place::at_rest(Pose::at(&goal.position, bearing));
        Some(join(roadmap, from, &stop)?.then(direct(roadmap, &stop, &end, None)?))
    })
}

/// A robot that cannot stand at a goal which it has reached already flies on for a moment.
fn fly_on(roadmap: &Roadmap, from: &Place, goal: &Goal) -> Option<Mean> {
    let settings = &roadmap.profile().settings;
    let ahead = from.position() + from.velocity() * (SHORTEST_FLIGHT as f64 * settings.robot.step);
    let faces = goal.yaw.is_none_or(|yaw| wrap(yaw - from.pose.yaw).abs() <= settings.plan.yaw_tolerance);
    let is_there =
        [from.position(), ahead].iter().all(|at| (goal.position - at).norm() <= settings.plan.goal_tolerance);
    let end = Some(Place::moving(&ahead, &from.facing(), from.speed())).filter(|_| faces && is_there)?;
    direct(roadmap, from, &end, Some(SHORTEST_FLIGHT))
}

fn direct(roadmap: &Roadmap, from: &Place, to: &Place, steps: Option<usize>) -> Option<Mean> {
    Some(Mean::of(from, (roadmap.connector.trajectory(&roadmap.scene, from, to, steps)?, to.clone())))
}

fn bearing(from: &Place, to: &Vector<3>) -> f64 {
    let way = to - from.position();
    if way.xy().norm() > 1e-6 { way.y.atan2(way.x) } else { from.pose.yaw }
}

/// How far from the start and the goal places are joined, m.
pub(super) fn join_radius(roadmap: &Roadmap) -> f64 {
    let profile = roadmap.profile();
    profile.spacing() * if profile.layout.capabilities.stops { JOIN_SPACINGS } else { JOIN_SPACINGS_IN_FLIGHT }
}

/// In ascending order, the places near a point that head away from it (`sign` 1) or towards it (−1).
pub(super) fn joinable(roadmap: &Roadmap, point: &Vector<3>, sign: f64) -> Vec<usize> {
    let (Roadmap { network, graph, scene, .. }, radius) = (roadmap, join_radius(roadmap));
    let mut places: Vec<usize> = if roadmap.has_own_nodes() {
        let is_clear = |node: &usize| scene.is_clear(point, &network.sites[*node], 0.0);
        network.nearest(point).take(8 * OWN_JOINS).filter(is_clear).take(OWN_JOINS).collect()
    } else {
        let heads_along = |link: &usize| {
            let ([from, to], way) = (network.ends(*link), graph[NodeIndex::new(*link)].position() - point);
            way.norm() <= radius && sign * (to - from).dot(&way) >= JOIN_ALIGNMENT * (to - from).norm() * way.norm()
        };
        let sites = network.within(point, radius + 0.5 * roadmap.profile().spacing());
        sites.into_iter().flat_map(|site| network.leaving(site)).filter(heads_along).collect()
    };
    places.sort_unstable();
    places
}
