//! Carries a roadmap over to a changed world, with every motion that the change does not touch.

use std::sync::Arc;

use petgraph::graph::NodeIndex;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::edges::Motion;
use super::graph::Roadmap;
use super::nodes::{Place, place_sites};
use crate::Error;
use crate::belief::{Pose, Vector};
use crate::world::{Change, Scene};

/// The roadmap of another world. Sites stay where they are, but for those next to a changed obstacle.
pub(crate) fn updated(older: &Roadmap, scene: Arc<Scene>) -> Result<Roadmap, Error> {
    let (connector, sensors) = (older.connector.clone(), older.profile().sensors);
    if older.has_own_nodes() || older.profile().settings.mapless {
        return Ok(older.unsolved(scene));
    }
    let change = Change::between(older.scene.world(), scene.world(), sensors.landmarks, sensors.surfaces > 0.0);
    let Some(change) = &change else { return Roadmap::new(connector, scene) };
    let carry_over = CarryOver { older, change };
    let sites = carry_over.sites(&scene)?;
    let newer = Roadmap::on_sites(connector, scene, sites);
    carry_over.motions_to(&newer);
    Ok(newer)
}

/// What an older roadmap passes on across a change of the world.
struct CarryOver<'a> {
    older: &'a Roadmap,
    change: &'a Change,
}

impl CarryOver<'_> {
    /// The old sites, with those next to a changed obstacle placed anew in this scene.
    fn sites(&self, scene: &Scene) -> Result<Vec<Vector<3>>, Error> {
        let (mut sites, change) = (self.older.network.sites.clone(), self.change);
        let Some((low, high)) = change.extent() else { return Ok(sites) };
        let spacing = self.older.profile().spacing();
        sites.retain(|site| !change.moves_obstacles(site, 0.3 * spacing + scene.radius()) && scene.gap(site) > 0.0);
        let (margin, (floor, ceiling)) = (spacing + scene.radius(), scene.world().bounds());
        let region = (low.xy().add_scalar(-margin).push(floor.z), high.xy().add_scalar(margin).push(ceiling.z));
        place_sites(scene, spacing, sites, region, &|point| change.moves_obstacles(point, margin))
    }

    /// Gives `newer` each solved motion, or refusal, that both roadmaps have and the change does not touch.
    fn motions_to(&self, newer: &Roadmap) {
        let older = self.older;
        let bits = |site: &Vector<3>| site.data.0[0].map(f64::to_bits);
        let numbers: FxHashMap<_, u32> = older.network.sites.iter().map(bits).zip(0..).collect();
        let sites: Vec<_> = newer.network.sites.iter().map(|site| numbers.get(&bits(site)).copied()).collect();
        let old_pose = |[from, to]: &[u32; 2]| older.network.find([sites[*from as usize]?, sites[*to as usize]?]);
        let poses: Vec<_> = newer.network.links.iter().map(|link| old_pose(link).map(NodeIndex::new)).collect();
        newer.graph.raw_edges().par_iter().for_each(|edge| {
            let ends = poses[edge.source().index()].zip(poses[edge.target().index()]);
            let solved = ends.and_then(|(from, to)| older.graph[older.graph.find_edge(from, to)?].motion.get());
            let (from, to) = (&newer.graph[edge.source()], &newer.graph[edge.target()]);
            if let Some(motion) = solved.filter(|motion| !self.touches(from, to, motion.as_deref().ok())) {
                let _ = edge.weight.motion.set(motion.clone());
            }
        });
        newer.recount();
    }

    /// Whether the change lies within what a motion between these places, or any of its edges, has looked at.
    fn touches(&self, from: &Place, to: &Place, motion: Option<&Motion>) -> bool {
        let Self { older, change } = self;
        let (profile, body) = (older.profile(), older.scene.footprint().outer() + older.scene.grain());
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
                Vec::from_iter(older.connector.poses_along(from, &motion.trajectory).iter().map(Pose::position));
            positions.windows(2).any(|step| is_felt(&((step[0] + step[1]) / 2.0), (step[1] - step[0]).norm() / 2.0))
        }
    }
}
