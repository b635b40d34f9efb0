//! Carries a roadmap over to a changed world, with every motion that the change does not touch.

use std::sync::Arc;

use petgraph::graph::NodeIndex;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::edges::Motion;
use super::graph::{Roadmap, Slot};
use super::nodes::{Place, place_sites};
use crate::Error;
use crate::belief::{Pose, Vector};
use crate::world::{Change, Scene};

/// Whether a motion between two places, or its refusal, holds in the new world.
type Holds<'a> = &'a (dyn Fn(&Place, &Place, Option<&Motion>) -> bool + Sync);

impl Roadmap {
    /// The roadmap of another world. Sites stay where they are, but for those next to a changed obstacle.
    pub(crate) fn updated(&self, scene: Arc<Scene>) -> Result<Self, Error> {
        let (connector, sensors) = (self.connector.clone(), self.profile().sensors);
        if self.has_own_nodes() || self.profile().settings.mapless {
            return Ok(self.unsolved(scene));
        }
        let Some(change) =
            Change::between(self.scene.world(), scene.world(), sensors.landmarks, sensors.surfaces > 0.0)
        else {
            return Self::new(connector, scene);
        };
        let mut sites = self.network.sites.clone();
        if let Some((low, high)) = change.extent() {
            let spacing = self.profile().spacing();
            sites.retain(|site| !change.moves_obstacles(site, 0.3 * spacing + scene.radius()) && scene.gap(site) > 0.0);
            let (margin, (floor, ceiling)) = (spacing + scene.radius(), scene.world().bounds());
            let region = (low.xy().add_scalar(-margin).push(floor.z), high.xy().add_scalar(margin).push(ceiling.z));
            sites = place_sites(&scene, spacing, sites, region, &|point| change.moves_obstacles(point, margin))?;
        }
        let roadmap = Self::on_sites(connector, scene, sites);
        roadmap.inherit(self, &|from, to, motion| !self.touches(&change, from, to, motion));
        Ok(roadmap)
    }

    /// The same nodes in a world, with nothing solved.
    pub(super) fn unsolved(&self, scene: Arc<Scene>) -> Self {
        let graph = self.graph.map(|_, place| place.clone(), |_, slot| Slot { steps: slot.steps, ..Slot::default() });
        Self::of(self.connector.clone(), scene, self.network.clone(), graph)
    }

    /// Whether the change lies within what a motion between these places, or any of its edges, has looked at.
    fn touches(&self, change: &Change, from: &Place, to: &Place, motion: Option<&Motion>) -> bool {
        let (profile, body) = (self.profile(), self.scene.footprint().outer() + self.scene.grain());
        let sighted = profile.sight_reach() + profile.sensors.lever;
        // A probe takes its last sample up to a grain past its reach.
        let is_felt = |centre: &Vector<3>, radius: f64| {
            change.moves_obstacles(centre, radius + (profile.reach() + body).max(profile.sensors.surfaces))
                || change.alters_view(centre, radius + sighted)
        };
        let (middle, chord) = ((from.position() + to.position()) / 2.0, to.position() - from.position());
        let whole = chord.norm() / 2.0 + profile.corridor(from, to);
        // Only an obstacle in its way can have refused a motion.
        let Some(motion) = motion else { return change.moves_obstacles(&middle, whole + body) };
        is_felt(&middle, whole) && {
            let positions =
                Vec::from_iter(self.connector.poses_along(from, &motion.trajectory).iter().map(Pose::position));
            positions.windows(2).any(|step| is_felt(&((step[0] + step[1]) / 2.0), (step[1] - step[0]).norm() / 2.0))
        }
    }

    /// Takes from `older` each solved motion that both have and that `holds` still.
    fn inherit(&self, older: &Self, holds: Holds) {
        let bits = |site: &Vector<3>| site.data.0[0].map(f64::to_bits);
        let numbers: FxHashMap<_, u32> = older.network.sites.iter().map(bits).zip(0..).collect();
        let sites: Vec<_> = self.network.sites.iter().map(|site| numbers.get(&bits(site)).copied()).collect();
        let old_pose = |[from, to]: &[u32; 2]| older.network.find([sites[*from as usize]?, sites[*to as usize]?]);
        let poses: Vec<_> = self.network.links.iter().map(|link| old_pose(link).map(NodeIndex::new)).collect();
        self.graph.raw_edges().par_iter().for_each(|edge| {
            let ends = poses[edge.source().index()].zip(poses[edge.target().index()]);
            let solved = ends.and_then(|(from, to)| older.graph[older.graph.find_edge(from, to)?].motion.get());
            if let Some(motion) = solved
                .filter(|motion| holds(&self.graph[edge.source()], &self.graph[edge.target()], motion.as_deref().ok()))
            {
                let _ = edge.weight.motion.set(motion.clone());
            }
        });
        self.recount();
    }
}
