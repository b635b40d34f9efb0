//! The best-first search that every part of a query uses: on the roadmap, on its links, on a lattice and over a car's
//! motions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What is searched. A node is one way of reaching a state.
pub(super) trait Space {
    type Node: Copy;

    /// Whether a node that has come to the front is worth expanding. If so, its state counts as reached.
    fn close(&mut self, node: &Self::Node) -> bool;

    /// Offers each successor with its priority: the cost so far and the likely rest.
    fn expand(&mut self, node: &Self::Node, offer: &mut impl FnMut(f64, Self::Node));
}

/// A search that its caller advances, so that it can be paused, or run beside another. Nodes are known by number.
pub(super) struct Search<S: Space> {
    pub(super) space: S,
    /// Each with the number of its parent. A root is its own parent.
    nodes: Vec<(S::Node, u32)>,
    queue: BinaryHeap<(Reverse<u64>, u32)>,
}

/// A cost that is not negative, as a key under which a binary heap gives the cheapest first.
pub(super) fn ordered(cost: f64) -> Reverse<u64> {
    Reverse(cost.max(0.0).to_bits())
}

impl<S: Space> Search<S> {
    pub(super) fn new(space: S, roots: impl IntoIterator<Item = (f64, S::Node)>) -> Self {
        let numbered = roots.into_iter().zip(0..);
        let (queue, nodes) = numbered.map(|((priority, root), at)| ((ordered(priority), at), (root, at))).unzip();
        Self { space, nodes, queue }
    }

    /// Expands the most promising node, unless none is left.
    pub(super) fn advance(&mut self) -> Option<usize> {
        loop {
            let (_, number) = self.queue.pop()?;
            let (node, _) = self.nodes[number as usize];
            if self.space.close(&node) {
                self.space.expand(&node, &mut |priority, successor| {
                    self.queue.push((ordered(priority), self.nodes.len() as u32));
                    self.nodes.push((successor, number));
                });
                return Some(number as usize);
            }
        }
    }

    pub(super) fn node(&self, number: usize) -> &S::Node {
        &self.nodes[number].0
    }

    /// The numbers of the nodes from a root to this one.
    pub(super) fn path(&self, number: usize) -> Vec<usize> {
        let parent = |child: &usize| Some(self.nodes[*child].1 as usize).filter(|parent| parent != child);
        let mut path = Vec::from_iter(std::iter::successors(Some(number), parent));
        path.reverse();
        path
    }
}
