//! Waypoints that a chain passes without a stop. Each pins the band, in the direction between the routes to and from
//! it.

use super::band::{Band, beyond};
use crate::belief::Vector;
use crate::roadmap::query::lattice::Lattice;
use crate::roadmap::query::refusal::Refusal;
use crate::roadmap::tuning::chains::{BAND_PITCH, DIRECTION_LENGTH, MIN_VIA_SPACING};
use crate::world::Scene;

struct Via {
    position: Vector<3>,
    /// One pitch along the way that the robot passes it.
    stride: Vector<3>,
    /// To the next waypoint, or the goal.
    onward: Vec<Vector<3>>,
}

#[derive(Default)]
pub(super) struct Vias(Vec<Via>);

impl Vias {
    /// The route to the first waypoint, or with none to the goal, and all that follows it.
    pub(super) fn routed(
        lattice: &Lattice,
        start: Vector<3>,
        vias: &[Vector<3>],
        goal: Vector<3>,
    ) -> Result<(Vec<Vector<3>>, Self), Refusal> {
        let mut pins = [&[start], vias].concat();
        pins.dedup_by(|via, before| (*via - *before).norm() < MIN_VIA_SPACING);
        if pins.len() > 1 {
            pins.pop_if(|last| (goal - *last).norm() < MIN_VIA_SPACING);
        }
        pins.push(goal);
        let routes = pins.windows(2).map(|ends| lattice.forwards(&ends[0], &ends[1]));
        let mut routes = routes.collect::<Result<Vec<_>, _>>()?;
        let via = |(pair, &position): (&[Vec<Vector<3>>], &Vector<3>)| {
            let (back, on) = (direction(pair[0].iter().rev(), &position), direction(pair[1].iter(), &position));
            // Where the route doubles back, the robot passes across it.
            let across = Vector::<3>::new(-on.y, on.x, 0.0);
            Via {
                position,
                stride: (on - back).try_normalize(0.05).unwrap_or(across) * BAND_PITCH,
                onward: pair[1].clone(),
            }
        };
        let vias = Self(routes.windows(2).zip(&pins[1..]).map(via).collect());
        Ok((routes.swap_remove(0), vias))
    }

    pub(super) fn first(&self) -> Option<Vector<3>> {
        self.0.first().map(|via| via.position)
    }

    /// The band from the fixed points of `head`, along `route` and through every waypoint, to those of `tail`.
    pub(super) fn band(&self, scene: &Scene, head: &[Vector<3>], route: &[Vector<3>], tail: &[Vector<3>]) -> Band {
        let piece = |head: &[Vector<3>], route: &[Vector<3>], tail: &[Vector<3>]| {
            let route = beyond(route, head);
            Band::new(scene, head, &route[..route.len().saturating_sub(2 * tail.len())], tail).points
        };
        let (mut points, mut head, mut route) = (Vec::new(), head.to_vec(), route);
        for Via { position, stride, onward } in &self.0 {
            points.extend(piece(&head, route, &[position - stride, *position]));
            points.pop();
            (head, route) = (vec![*position, position + stride], onward);
        }
        points.extend(piece(&head, route, tail));
        Band { points }
    }
}

/// The unit direction in which points lead away from where they begin.
fn direction<'a>(points: impl Iterator<Item = &'a Vector<3>> + Clone, from: &Vector<3>) -> Vector<3> {
    let far = points.clone().find(|point| (*point - from).norm() >= DIRECTION_LENGTH).or(points.last());
    far.and_then(|point| (point - from).try_normalize(1e-9)).unwrap_or_else(Vector::<3>::x)
}
