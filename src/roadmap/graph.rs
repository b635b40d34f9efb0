//! The graph of places and motions, whose edges are solved when a query needs them or when the build reaches them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use rayon::prelude::*;

use super::edges::{Connect, Motion};
use super::nodes::{Network, NodeSet, OwnEdge, Place, place_sites};
use super::profile::{LEVELS, Profile};
use crate::Error;
use crate::belief::{Matrix, Vector};
use crate::roadmap::tuning::sites::{
    OPEN_GAP, OWN_NEIGHBOURS, SHARPEST_TURN_IN_OPEN, SHARPEST_TURN_IN_PLANE, SHARPEST_TURN_IN_SPACE,
};
use crate::steering::SolverFailure;
use crate::world::{Deadline, Overlay, Scene};

/// A motion that may not be solved yet.
#[derive(Debug, Default)]
pub(super) struct Slot {
    /// Its steps, where they are fixed.
    pub(super) steps: Option<u32>,
    pub(super) motion: OnceLock<Result<Arc<Motion>, SolverFailure>>,
}

/// A roadmap of one world. Its shape never changes, and an edge is the same whoever solves it, and when.
#[derive(Clone)]
pub(crate) struct Roadmap {
    pub(crate) connector: Arc<dyn Connect>,
    /// The world, with any sensed obstacles that a query is to avoid.
    pub(crate) scene: Arc<Scene>,
    /// The world without those. Edges are solved in it, so that they hold for every query.
    mapped: Arc<Scene>,
    /// Pose `i` is the middle of link `i`. With a user's own nodes, node `i` is site `i`, and there are no links.
    pub(super) network: Arc<Network>,
    pub(super) graph: Arc<DiGraph<Place, Slot>>,
    /// The edges solved and not refused, as last counted.
    edges: Arc<AtomicUsize>,
}

impl Roadmap {
    /// Places nodes to suit the world.
    pub(crate) fn new(connector: Arc<dyn Connect>, scene: Arc<Scene>) -> Result<Self, Error> {
        // Without a map there is nothing to place them by, and each query places its own.
        if connector.profile().settings.mapless {
            return Ok(Self::on_sites(connector, scene, Vec::new()));
        }
        let sites = place_sites(&scene, connector.profile().spacing(), Vec::new(), scene.world().bounds(), &|_| true)?;
        Ok(Self::on_sites(connector, scene, sites))
    }

    pub(super) fn on_sites(connector: Arc<dyn Connect>, scene: Arc<Scene>, sites: Vec<Vector<3>>) -> Self {
        let profile = connector.profile();
        let network = Network::linked(&scene, profile.spacing(), profile.max_climb(), sites);
        let mut graph = poses_of(&network, profile);
        let directions: Vec<_> = graph.node_weights().map(|pose| pose.velocity() / profile.cruise).collect();
        let gaps: Vec<f64> = network.sites.iter().map(|site| scene.gap(site)).collect();
        for (from, link) in network.links.iter().enumerate() {
            let is_open = gaps[link[1] as usize] > OPEN_GAP * profile.spacing();
            let sharpest = if is_open {
                SHARPEST_TURN_IN_OPEN
            } else if scene.dimensions() == 3 {
                SHARPEST_TURN_IN_SPACE
            } else {
                SHARPEST_TURN_IN_PLANE
            };
            for to in network.leaving(link[1] as usize) {
                if directions[from].dot(&directions[to]) >= sharpest {
                    graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), Slot::default());
                }
            }
        }
        Self::of(connector, scene, Arc::new(network), graph)
    }

    /// Takes a user's own nodes.
    pub(crate) fn with_nodes(connector: Arc<dyn Connect>, scene: Arc<Scene>, nodes: &NodeSet) -> Result<Self, Error> {
        let mut graph = DiGraph::new();
        for own in nodes.checked_nodes(connector.dimensions().0)? {
            graph.add_node(connector.place_of(own));
        }
        let network = Network::new(graph.node_weights().map(Place::position).collect(), []);
        let poses: Vec<_> = graph.node_weights().map(|place| place.pose).collect();
        let neighbours = |from: usize| {
            let apart = network.nearest(&network.sites[from]).filter(|&to| poses[to] != poses[from]);
            apart.take(OWN_NEIGHBOURS).map(|to| (from, to, None)).collect::<Vec<OwnEdge>>()
        };
        let edges = nodes.checked_edges()?.unwrap_or_else(|| (0..network.sites.len()).flat_map(neighbours).collect());
        for (from, to, steps) in edges {
            let slot = Slot { steps: steps.map(|steps| steps as u32), ..Slot::default() };
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), slot);
        }
        Ok(Self::of(connector, scene, Arc::new(network), graph))
    }

    pub(super) fn of(
        connector: Arc<dyn Connect>,
        scene: Arc<Scene>,
        network: Arc<Network>,
        graph: DiGraph<Place, Slot>,
    ) -> Self {
        let roadmap = Self {
            connector,
            mapped: scene.with_overlay(None).into(),
            scene,
            network,
            graph: Arc::new(graph),
            edges: Arc::default(),
        };
        roadmap.recount();
        roadmap
    }

    /// The same roadmap, whose queries also avoid these sensed obstacles, and count on these fixes and this slip.
    pub(crate) fn among(&self, overlay: Option<Arc<Overlay>>, fix_variances: Vector<4>, slip: [f64; 2]) -> Self {
        let scene = self.mapped.with_overlay(overlay).with_fix_variances(fix_variances).with_slip(slip);
        Self { scene: scene.into(), ..self.clone() }
    }

    /// The same roadmap, for a query that must stop at this deadline.
    pub(crate) fn until(&self, deadline: Deadline) -> Self {
        let [scene, mapped] = [&self.scene, &self.mapped].map(|scene| scene.until(deadline.clone()).into());
        Self { scene, mapped, ..self.clone() }
    }

    /// This roadmap with the nodes and edges of another that has the same key.
    #[cfg(feature = "ros")]
    pub(crate) fn with_edges_of(&self, other: &Self) -> Self {
        Self { network: other.network.clone(), graph: other.graph.clone(), edges: other.edges.clone(), ..self.clone() }
    }

    /// The same nodes in a world, with nothing solved.
    pub(super) fn unsolved(&self, scene: Arc<Scene>) -> Self {
        let graph = self.graph.map(|_, place| place.clone(), |_, slot| Slot { steps: slot.steps, ..Slot::default() });
        Self::of(self.connector.clone(), scene, self.network.clone(), graph)
    }

    pub(super) fn recount(&self) {
        self.edges.store(self.solved().map(|(_, motion)| motion.edges.len()).sum(), Relaxed);
    }

    pub(super) fn profile(&self) -> &Profile {
        self.connector.profile()
    }

    pub(super) fn has_own_nodes(&self) -> bool {
        self.graph.node_weights().next().is_some_and(|place| place.own().is_some())
    }

    /// Whether plans take the roadmap's motions as they are: a user's own nodes stay where they are, and a robot that
    /// cannot stop cannot slow down for a band's curves.
    pub(super) fn keeps_motions(&self) -> bool {
        self.has_own_nodes() || !self.profile().layout.capabilities.stops
    }

    /// Whether plans need a car's manoeuvres. Between a user's own nodes they do not.
    pub(super) fn manoeuvres(&self) -> bool {
        self.profile().layout.capabilities.is_car_like() && !self.has_own_nodes()
    }

    /// The largest standard deviation of the position on any axis, m.
    pub(super) fn sigma_of(&self, covariance: &Matrix<4>) -> f64 {
        covariance
            .diagonal()
            .iter()
            .take(self.scene.dimensions())
            .fold(0.0, |most: f64, &variance| most.max(variance))
            .sqrt()
    }

    /// The nodes at each place.
    pub(super) fn levels(&self) -> usize {
        if self.has_own_nodes() { 1 } else { LEVELS }
    }

    /// The numbers of nodes, and of the edges that a build has solved or that came from a file or an older world.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.graph.node_count() * self.levels(), self.edges.load(Relaxed))
    }

    pub(super) fn ends(&self, index: EdgeIndex) -> (&Place, &Place) {
        let edge = &self.graph.raw_edges()[index.index()];
        (&self.graph[edge.source()], &self.graph[edge.target()])
    }

    /// The motions that are solved and were not refused.
    pub(super) fn solved(&self) -> impl Iterator<Item = (EdgeIndex, &Motion)> {
        self.graph.edge_indices().filter_map(|index| Some((index, self.graph[index].motion.get()?.as_deref().ok()?)))
    }

    /// The motion in a slot, solved now if need be.
    pub(super) fn motion<'a>(&self, slot: &'a Slot, from: &Place, to: &Place) -> Result<&'a Motion, SolverFailure> {
        // A query must not wait for a builder of low priority, so both may solve it.
        if slot.motion.get().is_none() {
            let motion = self.connector.motion(&self.mapped, from, to, slot.steps.map(|steps| steps as usize));
            // What was cut short must not pass for a refusal in later queries.
            if !self.mapped.is_overdue() {
                let _ = slot.motion.set(motion.map(Arc::new));
            }
        }
        slot.motion.get().ok_or(SolverFailure::NotConverged)?.as_deref().map_err(|failure| *failure)
    }

    /// Solves every edge on the current rayon pool, unless `progress` says to stop. Returns whether it finished.
    pub(crate) fn build(&self, progress: &(dyn Fn(usize, usize) -> bool + Sync)) -> bool {
        let total = self.graph.edge_count();
        let (done, found) = (AtomicUsize::new(0), AtomicUsize::new(0));
        (0..total).into_par_iter().with_max_len(64).map(EdgeIndex::new).all(|index| {
            let (from, to) = self.ends(index);
            if let Ok(motion) = self.motion(&self.graph[index], from, to) {
                let count = motion.edges.len();
                self.edges.fetch_max(found.fetch_add(count, Relaxed) + count, Relaxed);
            }
            progress(done.fetch_add(1, Relaxed) + 1, total)
        })
    }

    /// Up to `most` segments that show the roadmap: its links, or the solved edges between a user's own nodes.
    pub(crate) fn segments(&self, most: usize) -> Vec<[Vector<3>; 2]> {
        let links = (0..self.network.links.len()).filter(|&link| self.network.links[link].is_sorted());
        let mut segments: Vec<_> = links.map(|link| self.network.ends(link)).collect();
        if self.has_own_nodes() {
            let edges = self.solved().filter(|(_, motion)| !motion.edges.is_empty());
            segments
                .extend(edges.map(|(index, _)| self.ends(index)).map(|(from, to)| [from.position(), to.position()]));
        }
        let stride = segments.len().div_ceil(most.max(1)).max(1);
        segments.into_iter().step_by(stride).collect()
    }
}

/// A graph of the poses on a network's links, with no motions yet.
pub(super) fn poses_of(network: &Network, profile: &Profile) -> DiGraph<Place, Slot> {
    let mut graph = DiGraph::with_capacity(network.links.len(), 6 * network.links.len());
    for [from, to] in (0..network.links.len()).map(|link| network.ends(link)) {
        graph.add_node(Place::moving(&((from + to) / 2.0), &(to - from).normalize(), profile.cruise));
    }
    graph
}
