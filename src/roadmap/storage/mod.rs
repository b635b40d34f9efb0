//! The payload of a roadmap file. Each format version has a file here, and a change to its types needs a new version.

mod stored;
mod version_1;
mod version_2;

use std::sync::{Arc, OnceLock};

use petgraph::graph::NodeIndex;
use serde::Serialize;
use stored::{Stored, StoredMotion};
use xxhash_rust::xxh3::Xxh3;

use super::edges::{MAX_SIDES, Motion};
use super::graph::{Roadmap, Slot, poses_of};
use super::nodes::{Id, MAX_SITES, MAX_STEPS, Network};
use super::profile::LEVELS;
use crate::Error;
use crate::belief::Vector;
use crate::steering::SolverFailure;

/// The format version that is written. Every earlier one is read too.
pub(crate) const FORMAT_VERSION: u32 = 2;

/// The nodes and edges of a stored roadmap.
#[derive(Serialize)]
pub(crate) struct RoadmapSummary {
    nodes: Vec<NodeSummary>,
    edges: Vec<EdgeSummary>,
}

#[derive(Serialize)]
struct NodeSummary {
    id: Id,
    x: f64,
    y: f64,
    z: f64,
    level: usize,
}

#[derive(Serialize)]
struct EdgeSummary {
    from: Id,
    to: Id,
    steps: usize,
    mean_cost: f64,
    covariance_cost: f32,
    collision_probability: f32,
}

fn corrupt() -> Error {
    Error::invalid("is corrupt: its contents do not fit together; build it again")
}

impl Stored {
    /// Decodes the bytes, and checks every index in them.
    fn decode(version: u32, bytes: &[u8]) -> Result<Self, Error> {
        let stored =
            if version == 1 { version_1::decode(bytes) } else { version_2::decode(bytes) }.ok_or_else(corrupt)?;
        let Self { inputs, ids, sites, links, motions } = &stored;
        let (places, levels) = if ids.is_empty() { (links.len(), LEVELS) } else { (ids.len(), 1) };
        let is_whole = |motion: &Motion| {
            let steps = motion.trajectory.inputs.len() / *inputs as usize;
            (1..=MAX_STEPS).contains(&steps)
                && steps * *inputs as usize == motion.trajectory.inputs.len()
                && motion.edges.iter().all(|edge| usize::from(edge.from_level.max(edge.level)) < levels)
                && motion.summary.bottlenecks.iter().all(|bottleneck| usize::from(bottleneck.side) < MAX_SIDES)
        };
        let fits = *inputs > 0
            && sites.len() <= MAX_SITES
            && (ids.is_empty() || ids.len() == sites.len())
            && sites.iter().flatten().all(|value| value.is_finite())
            && links.iter().flatten().all(|&site| (site as usize) < sites.len())
            && motions.iter().all(|stored| {
                (stored.from.max(stored.to) as usize) < places
                    && stored.steps != Some(0)
                    && stored.motion.iter().flatten().all(|motion| is_whole(motion))
            });
        if fits { Ok(stored) } else { Err(corrupt()) }
    }
}

/// The nodes and edges in a payload. A node that the planner placed has its pose's number times the levels, plus
/// its level, as its id.
pub(crate) fn summary_of(version: u32, bytes: &[u8]) -> Result<RoadmapSummary, Error> {
    let Stored { inputs, ids, sites, links, motions } = Stored::decode(version, bytes)?;
    let ids: Vec<Id> =
        ids.iter().map(|id| serde_json::from_str(id)).collect::<Result<_, _>>().map_err(|_| corrupt())?;
    let id =
        |place: usize, level: usize| ids.get(place).cloned().unwrap_or(Id::Number((place * LEVELS + level) as i64));
    let middle =
        |link: &[u32; 2]| [0, 1, 2].map(|axis| (sites[link[0] as usize][axis] + sites[link[1] as usize][axis]) / 2.0);
    let (places, levels) =
        if ids.is_empty() { (links.iter().map(middle).collect(), LEVELS) } else { (sites.clone(), 1) };
    let mut summary = RoadmapSummary { nodes: Vec::new(), edges: Vec::new() };
    for (place, [x, y, z]) in places.into_iter().enumerate() {
        summary.nodes.extend((0..levels).map(|level| NodeSummary { id: id(place, level), x, y, z, level }));
    }
    for StoredMotion { from, to, motion, .. } in motions {
        let Some(motion) = motion.flatten() else { continue };
        summary.edges.extend(motion.edges.iter().map(|edge| EdgeSummary {
            from: id(from as usize, edge.from_level.into()),
            to: id(to as usize, edge.level.into()),
            steps: motion.trajectory.inputs.len() / inputs as usize,
            mean_cost: motion.trajectory.mean_cost,
            covariance_cost: edge.covariance_cost,
            collision_probability: edge.collision_probability,
        }));
    }
    Ok(summary)
}

impl Roadmap {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let motion = |edge: &petgraph::graph::Edge<Slot>| StoredMotion {
            from: edge.source().index() as u32,
            to: edge.target().index() as u32,
            steps: edge.weight.steps,
            // A motion whose solver did not converge is stored as not solved, and not as refused.
            motion: edge
                .weight
                .motion
                .get()
                .filter(|it| **it != Err(SolverFailure::NotConverged))
                .map(|it| it.clone().ok()),
        };
        let stored = Stored {
            inputs: self.connector.dimensions().1 as u32,
            ids: self.graph.node_weights().filter_map(|place| serde_json::to_string(&place.own()?.id).ok()).collect(),
            sites: self.network.sites.iter().map(|&site| site.into()).collect(),
            links: self.network.links.clone(),
            motions: self.graph.raw_edges().iter().map(motion).collect(),
        };
        version_2::encode(stored)
    }

    /// The roadmap that was stored in this format version for the same [`Self::key`].
    pub(crate) fn restored(&self, version: u32, bytes: &[u8]) -> Result<Self, Error> {
        let Stored { inputs, ids, sites, links, motions } = Stored::decode(version, bytes)?;
        let (network, mut graph) = if self.has_own_nodes() {
            (self.network.clone(), self.graph.filter_map(|_, place| Some(place.clone()), |_, _| None))
        } else {
            let network = Network::new(sites.into_iter().map(Vector::<3>::from).collect(), links.iter().copied());
            let graph = poses_of(&network, self.profile());
            (Arc::new(network), graph)
        };
        let own_nodes = if self.has_own_nodes() { graph.node_count() } else { 0 };
        if inputs as usize != self.connector.dimensions().1 || ids.len() != own_nodes || links != network.links {
            return Err(corrupt());
        }
        for StoredMotion { from, to, steps, motion } in motions {
            let motion = motion.map(|solved| solved.ok_or(SolverFailure::Infeasible));
            let slot = Slot { steps, motion: motion.map_or_else(OnceLock::new, OnceLock::from) };
            graph.add_edge(NodeIndex::new(from as usize), NodeIndex::new(to as usize), slot);
        }
        Ok(Self::of(self.connector.clone(), self.scene.clone(), network, graph))
    }

    /// A hash of all that shapes the edges: the world, the user's own nodes, and some of the settings.
    ///
    /// A setting counts only where it differs from its default, so that a new setting leaves stored keys as they are.
    pub(crate) fn key(&self) -> u64 {
        let (mut hash, world) = (Xxh3::new(), self.scene.world());
        let mut add = |bytes: postcard::Result<Vec<u8>>| hash.update(&bytes.unwrap_or_default());
        add(postcard::to_stdvec(&(self.connector.dimensions(), self.profile().settings.shaping())));
        if let Some(grid) = world.grid() {
            add(postcard::to_stdvec(&(grid.width(), grid.height(), grid.resolution(), grid.origin(), grid.cells())));
        }
        if let Some(barred) = world.barred() {
            add(postcard::to_stdvec(barred.cells()));
        }
        for landmark in world.landmarks() {
            add(postcard::to_stdvec(&<[f64; 3]>::from(landmark.position)));
        }
        if self.has_own_nodes() {
            self.graph.node_weights().for_each(|place| add(postcard::to_stdvec(&place.own())));
            for edge in self.graph.raw_edges() {
                add(postcard::to_stdvec(&(edge.source().index(), edge.target().index(), edge.weight.steps)));
            }
        }
        hash.digest()
    }
}
