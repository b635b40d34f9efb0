//! SLQG-FIRM's plan on the same nodes, for comparison.

use petgraph::algo::astar;
use petgraph::graph::{EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use super::checks::Checks;
use super::refusal::Refusal;
use crate::roadmap::edges::Leg;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::{Failure, Goal, Plan};

/// A query between two of the user's own nodes, for a robot that stops and waits at each node.
pub(crate) struct FirmBaseline<'a> {
    roadmap: &'a Roadmap,
    from: NodeIndex,
    to: NodeIndex,
    goal: Goal,
}

impl<'a> FirmBaseline<'a> {
    pub(crate) fn new(roadmap: &'a Roadmap, from: &str, to: &str) -> Result<Self, Failure> {
        let (from, to) = Checks::new(roadmap).own_pair(from, to)?;
        if roadmap.graph.node_weights().any(|place| place.twist.vector().amax() > 0.0) {
            return Err(Refusal::MovingNodes.into());
        }
        Ok(Self { roadmap, from, to, goal: Goal { yaw: None, ..roadmap.graph[to].pose.into() } })
    }

    /// The cheapest plan, and its seconds of waiting.
    pub(crate) fn plan(&self) -> Result<(Plan, f64), Failure> {
        let graph = &*self.roadmap.graph;
        let cost = |index| Some(self.with_waits(&[self.leg(index)?])?.0.cost.total);
        let path =
            astar(graph, self.from, |node| node == self.to, |edge| cost(edge.id()).unwrap_or(f64::INFINITY), |_| 0.0);
        let plan = path.filter(|(cost, _)| cost.is_finite()).and_then(|(_, nodes)| {
            let legs: Option<Vec<_>> =
                nodes.windows(2).map(|ends| self.leg(graph.find_edge(ends[0], ends[1])?)).collect();
            self.with_waits(&legs?)
        });
        plan.ok_or_else(|| Refusal::NoPath.into())
    }

    /// An edge's motion, if it is clear of obstacles.
    fn leg(&self, index: EdgeIndex) -> Option<Leg<'a>> {
        let (from, to) = self.roadmap.ends(index);
        let motion = self.roadmap.motion(&self.roadmap.graph[index], from, to).ok()?;
        motion.summary.is_clear.then_some(Leg { from, to, trajectory: &motion.trajectory })
    }

    fn with_waits(&self, legs: &[Leg]) -> Option<(Plan, f64)> {
        self.roadmap.connector.with_waits(&self.roadmap.scene, legs, self.goal)
    }
}
