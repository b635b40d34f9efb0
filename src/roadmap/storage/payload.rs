//! From a roadmap to bytes, and back.

use std::sync::{Arc, OnceLock};

use petgraph::graph::NodeIndex;

use super::stored::{Stored, StoredMotion};
use super::{version_1, version_2};
use crate::Error;
use crate::belief::Vector;
use crate::roadmap::edges::{MAX_SIDES, Motion};
use crate::roadmap::graph::{Roadmap, Slot, poses_of};
use crate::roadmap::nodes::{MAX_SITES, MAX_STEPS, Network};
use crate::roadmap::profile::LEVELS;
use crate::steering::SolverFailure;

/// The format version that is written. Every earlier one is read too.
pub(crate) const FORMAT_VERSION: u32 = 2;

pub(super) fn corrupt() -> Error {
    Error::invalid("is corrupt: its contents do not fit together; build it again")
}

/// A roadmap in the form that is stored. Every index in it is within range.
pub(crate) struct Payload {
    pub(super) stored: Stored,
}

impl Payload {
    /// Decodes the bytes, and checks every index in them.
    pub(crate) fn decode(version: u32, bytes: &[u8]) -> Result<Self, Error> {
        let stored =
            if version == 1 { version_1::decode(bytes) } else { version_2::decode(bytes) }.ok_or_else(corrupt)?;
        let Stored { inputs, ids, sites, links, motions } = &stored;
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
        if fits { Ok(Self { stored }) } else { Err(corrupt()) }
    }

    pub(crate) fn of(roadmap: &Roadmap) -> Self {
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
            inputs: roadmap.connector.dimensions().1 as u32,
            ids: roadmap
                .graph
                .node_weights()
                .filter_map(|place| serde_json::to_string(&place.own()?.id).ok())
                .collect(),
            sites: roadmap.network.sites.iter().map(|&site| site.into()).collect(),
            links: roadmap.network.links.clone(),
            motions: roadmap.graph.raw_edges().iter().map(motion).collect(),
        };
        Self { stored }
    }

    /// The bytes in [`FORMAT_VERSION`].
    pub(crate) fn encode(self) -> Vec<u8> {
        version_2::encode(self.stored)
    }

    /// The stored roadmap, in the world and for the robot of one that has the same key.
    pub(crate) fn restore(self, roadmap: &Roadmap) -> Result<Roadmap, Error> {
        let Stored { inputs, ids, sites, links, motions } = self.stored;
        let (network, mut graph) = if roadmap.has_own_nodes() {
            (roadmap.network.clone(), roadmap.graph.filter_map(|_, place| Some(place.clone()), |_, _| None))
        } else {
            let network = Network::new(sites.into_iter().map(Vector::<3>::from).collect(), links.iter().copied());
            let graph = poses_of(&network, roadmap.profile());
            (Arc::new(network), graph)
        };
        let own_nodes = if roadmap.has_own_nodes() { graph.node_count() } else { 0 };
        if inputs as usize != roadmap.connector.dimensions().1 || ids.len() != own_nodes || links != network.links {
            return Err(corrupt());
        }
        for StoredMotion { from, to, steps, motion } in motions {
            let motion = motion.map(|solved| solved.ok_or(SolverFailure::Infeasible));
            let slot = Slot { steps, motion: motion.map_or_else(OnceLock::new, OnceLock::from) };
            graph.add_edge(NodeIndex::new(from as usize), NodeIndex::new(to as usize), slot);
        }
        Ok(Roadmap::of(roadmap.connector.clone(), roadmap.scene.clone(), network, graph))
    }
}
