//! A stored roadmap as lists of nodes and edges, for `csbrm inspect`.

use serde::Serialize;

use super::payload::{Payload, corrupt};
use super::stored::{Stored, StoredMotion};
use crate::Error;
use crate::roadmap::nodes::Id;
use crate::roadmap::profile::LEVELS;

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

/// The nodes and edges in a payload. A node that the planner placed has its pose's number times the levels, plus
/// its level, as its id.
pub(crate) fn summary_of(version: u32, bytes: &[u8]) -> Result<RoadmapSummary, Error> {
    let Stored { inputs, ids, sites, links, motions } = Payload::decode(version, bytes)?.stored;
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
