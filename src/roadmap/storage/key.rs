//! The key under which a roadmap is stored.

use xxhash_rust::xxh3::Xxh3;

use crate::roadmap::graph::Roadmap;

/// A hash of all that shapes the edges: the world, the user's own nodes, and some of the settings.
///
/// A setting counts only where it differs from its default, so that a new setting leaves stored keys as they are.
pub(crate) fn key_of(roadmap: &Roadmap) -> u64 {
    let (mut hash, world) = (Xxh3::new(), roadmap.scene.world());
    let mut add = |bytes: postcard::Result<Vec<u8>>| hash.update(&bytes.unwrap_or_default());
    add(postcard::to_stdvec(&(roadmap.connector.dimensions(), roadmap.profile().settings.shaping())));
    if let Some(grid) = world.grid() {
        add(postcard::to_stdvec(&(grid.width(), grid.height(), grid.resolution(), grid.origin(), grid.cells())));
    }
    if let Some(barred) = world.barred() {
        add(postcard::to_stdvec(barred.cells()));
    }
    for landmark in world.landmarks() {
        add(postcard::to_stdvec(&<[f64; 3]>::from(landmark.position)));
    }
    if roadmap.has_own_nodes() {
        roadmap.graph.node_weights().for_each(|place| add(postcard::to_stdvec(&place.own())));
        for edge in roadmap.graph.raw_edges() {
            add(postcard::to_stdvec(&(edge.source().index(), edge.target().index(), edge.weight.steps)));
        }
    }
    hash.digest()
}
