//! The next metres of a plan as a Frenet frame: metres along it, and metres to the left of it.

use crate::belief::{Pose, Vector, turned, wrap};
use crate::roadmap::Plan;
use crate::world::Scene;

/// The route is sampled this far apart where the room beside it is measured, m.
const ROOM_PITCH: f64 = 0.15;
/// The least step across it, m.
const ROOM_STEP: f64 = 0.02;
/// A plan passes its vias within this distance, m.
const AT_VIA: f64 = 0.15;

/// A waypoint from which the plan drives forwards.
#[derive(Debug, Clone, Copy)]
pub(super) struct Station {
    /// Its index in the plan.
    pub(super) waypoint: usize,
    /// Metres from the first station.
    pub(super) along: f64,
    /// Its heading never jumps from the last station's.
    pub(super) pose: Pose,
    /// Until the next station: m/s, and 1/m to the left.
    pub(super) speed: f64,
    pub(super) curvature: f64,
}

impl Station {
    pub(super) fn beside(&self, offset: f64) -> Vector<3> {
        self.pose.position() + turned(&Vector::<3>::y(), self.pose.yaw) * offset
    }
}

/// Two stations or more.
pub(super) struct Route {
    stations: Vec<Station>,
}

impl Route {
    /// From the waypoint `first` on, for at most `length` metres. It ends where the plan slows to under `least_speed`,
    /// which it does to turn on the spot, to reverse and to arrive. It also ends at a place that the plan must pass.
    pub(super) fn of(plan: &Plan, first: usize, length: f64, least_speed: f64) -> Option<Self> {
        let (waypoints, mut stations) = (&plan.waypoints, Vec::<Station>::new());
        for (waypoint, pair) in waypoints.windows(2).enumerate().skip(first) {
            let (step, seconds) = (pair[1].pose.seen_from(&pair[0].pose), pair[1].time - pair[0].time);
            let is_forwards = step.x > least_speed * seconds && step.y.abs() < 0.3 * step.x;
            let (along, yaw) = match stations.last() {
                None if !is_forwards
                    && (pair[1].pose.position() - waypoints[first].pose.position()).norm() < ROOM_PITCH =>
                {
                    continue;
                }
                None => (0.0, pair[0].pose.yaw),
                Some(last) => {
                    (last.along + last.speed * seconds, last.pose.yaw + wrap(pair[0].pose.yaw - last.pose.yaw))
                }
            };
            let is_at_via = plan.vias.iter().any(|via| (via - pair[0].pose.position()).norm() < step.x.max(AT_VIA));
            if !is_forwards || along > length || is_at_via {
                break;
            }
            let (way, pose) = (step.position().norm(), Pose { yaw, ..pair[0].pose });
            stations.push(Station { waypoint, along, pose, speed: way / seconds, curvature: wrap(step.yaw) / way });
        }
        (stations.len() > 1).then_some(Self { stations })
    }

    pub(super) fn length(&self) -> f64 {
        self.stations[self.stations.len() - 1].along
    }

    /// The last station at or before so many metres, or else the first.
    pub(super) fn station_before(&self, along: f64) -> Station {
        self.stations[self.stations.partition_point(|station| station.along <= along).saturating_sub(1)]
    }

    /// Before its first station, the route is taken to be straight.
    pub(super) fn at(&self, along: f64) -> Station {
        let station = self.station_before(along);
        let beyond = along - station.along;
        let turn = station.curvature * beyond.max(0.0);
        let step = Pose::at(&turned(&(Vector::<3>::x() * beyond), 0.5 * turn), 0.0);
        Station { along, pose: Pose { yaw: station.pose.yaw + turn, ..station.pose.then(&step) }, ..station }
    }

    /// The station abreast of a pose that is near the route's beginning.
    pub(super) fn abreast_of(&self, pose: &Pose) -> Station {
        (0..3).fold(self.stations[0], |station, _| self.at(station.along + pose.seen_from(&station.pose).x))
    }

    /// How far the robot can be to one side (1 for the left, −1 for the right) all the way between two distances
    /// along the route, and keep this gap to every obstacle. It is at most `limit`.
    pub(super) fn room(&self, scene: &Scene, [from, to]: [f64; 2], side: f64, gap: f64, limit: f64) -> f64 {
        let samples = (0..=((to - from) / ROOM_PITCH) as usize).map(|index| self.at(from + index as f64 * ROOM_PITCH));
        samples.fold(limit, |room, station| {
            let gap_at = |offset: f64| scene.gap_at(&Pose::at(&station.beside(side * offset), station.pose.yaw));
            let (mut offset, mut here) = (0.0, gap_at(0.0));
            while offset < room {
                let next = offset + (here - gap).max(ROOM_STEP);
                let there = gap_at(next);
                // It may leave a place that is tighter than the gap.
                if there < gap.min(here) {
                    break;
                }
                (offset, here) = (next, there);
            }
            offset.min(room)
        })
    }
}

#[cfg(all(test, feature = "ros"))]
mod tests {
    use super::*;
    use crate::world::Cancel;
    use crate::{Grid, Planner, Query, Settings, World};

    #[test]
    fn a_route_ends_before_a_place_that_its_plan_must_pass() {
        let mut settings = Settings::default();
        settings.sensors.pose_fix.enabled = true;
        let grid = Grid::new(100, 40, 0.1, [0.0; 3], vec![0; 4000]).unwrap();
        let planner = Planner::new(&settings, World::new(Some(grid), Vec::new(), &settings.world).unwrap()).unwrap();
        let query = Query::new(Pose::planar(1.0, 2.0, 0.0), Pose::planar(9.0, 2.0, 0.0));
        let length = |vias: &[Vector<3>]| {
            let plan = planner.plan_through(&query, vias, &Cancel::default()).unwrap();
            Route::of(&plan, 0, 6.0, 0.1).unwrap().length()
        };
        assert!(length(&[]) > 5.9);
        assert!((2.7..3.0).contains(&length(&[Vector::<3>::new(4.0, 2.0, 0.0)])));
    }
}
