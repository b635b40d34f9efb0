//! Carries a roadmap over to a changed world, with every motion that the change does not touch.

use std::sync::Arc;

use petgraph::graph::NodeIndex;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::graph::{Roadmap, Slot};
use super::nodes::{Place, place_sites};
use crate::Error;
use crate::belief::Vector;
use crate::world::{Change, Scene};

/// A motion's corridor is tested as this many discs.
const DISCS: usize = 3;

impl Roadmap {
    /// The roadmap of another world. Sites stay where they are, but for those next to a changed obstacle.
    pub(crate) fn updated(&self, scene: Arc<Scene>) -> Result<Self, Error> {
        let (connector, sensors) = (self.connector.clone(), &self.profile().settings.sensors);
        if self.has_own_nodes() {
            return Ok(self.unsolved(scene));
        }
        let range = match (sensors.landmark_fix.enabled, sensors.range_bearing.enabled) {
            (true, _) => f64::INFINITY,
            (_, true) => sensors.range_bearing.max_range,
            _ => 0.0,
        };
        let Some(change) = Change::between(self.scene.world(), scene.world(), range) else {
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
        let roadmap = Self::on_sites(connector, scene, sites, &[]);
        roadmap.inherit(self, &|from, to| !self.touches(&change, from, to));
        Ok(roadmap)
    }

    /// The same nodes in a world, with nothing solved.
    pub(super) fn unsolved(&self, scene: Arc<Scene>) -> Self {
        let graph = self.graph.map(|_, place| place.clone(), |_, slot| Slot { steps: slot.steps, ..Slot::default() });
        Self::of(self.connector.clone(), scene, self.network.clone(), graph)
    }

    /// Whether the change lies within what a motion between these places, or any of its edges, may have looked at.
    fn touches(&self, change: &Change, from: &Place, to: &Place) -> bool {
        let (chord, reach) = (to.position() - from.position(), self.profile().reach());
        let corridor = self.profile().corridor(from, to) + chord.norm() * 0.5 / DISCS as f64;
        let mount = self.profile().settings.sensors.range_bearing.mount().position().norm();
        // A probe takes its last sample up to a grain past its reach.
        let probed = corridor + reach / 0.9 + self.scene.radius() + self.scene.grain();
        (0..DISCS).map(|disc| from.position() + chord * ((disc as f64 + 0.5) / DISCS as f64)).any(|centre| {
            change.moves_obstacles(&centre, probed)
                || change.alters_view(&centre, corridor + self.profile().sight_reach() + mount)
        })
    }

    /// Takes from `older` each solved motion that both have and that `holds` still.
    pub(super) fn inherit(&self, older: &Self, holds: &(dyn Fn(&Place, &Place) -> bool + Sync)) {
        let bits = |site: &Vector<3>| site.data.0[0].map(f64::to_bits);
        let numbers: FxHashMap<_, u32> = older.network.sites.iter().map(bits).zip(0..).collect();
        let sites: Vec<_> = self.network.sites.iter().map(|site| numbers.get(&bits(site)).copied()).collect();
        let old_pose = |[from, to]: &[u32; 2]| older.network.find([sites[*from as usize]?, sites[*to as usize]?]);
        let poses: Vec<_> = self.network.links.iter().map(|link| old_pose(link).map(NodeIndex::new)).collect();
        self.graph.raw_edges().par_iter().for_each(|edge| {
            let ends = poses[edge.source().index()].zip(poses[edge.target().index()]);
            let solved = ends.and_then(|(from, to)| older.graph[older.graph.find_edge(from, to)?].motion.get());
            if let Some(motion) = solved.filter(|_| holds(&self.graph[edge.source()], &self.graph[edge.target()])) {
                let _ = edge.weight.motion.set(motion.clone());
            }
        });
        self.recount();
    }
}
