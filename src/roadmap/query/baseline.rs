//! SLQG-FIRM's plan on the same nodes, for comparison.

use petgraph::algo::astar;
use petgraph::graph::EdgeIndex;
use petgraph::visit::EdgeRef;

use super::refusal::Refusal;
use crate::roadmap::edges::Leg;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::{Failure, Goal, Plan};

impl Roadmap {
    /// The cheapest plan between two of the user's own nodes that stops and waits at each, and its seconds of waiting.
    pub(crate) fn plan_with_waits(&self, from: &str, to: &str) -> Result<(Plan, f64), Failure> {
        let (from, to) = self.own_pair(from, to)?;
        if self.graph.node_weights().any(|place| place.twist.vector().amax() > 0.0) {
            return Err(Refusal::MovingNodes.into());
        }
        let goal = Goal { yaw: None, ..self.graph[to].pose.into() };
        let leg = |index: EdgeIndex| {
            let (from, to) = self.ends(index);
            Some(Leg {
                from,
                to,
                trajectory: &self
                    .motion(&self.graph[index], from, to)
                    .ok()
                    .filter(|it| it.summary.is_clear)?
                    .trajectory,
            })
        };
        let cost = |index| Some(self.connector.with_waits(&self.scene, &[leg(index)?], goal)?.0.cost.total);
        let path =
            astar(&*self.graph, from, |node| node == to, |edge| cost(edge.id()).unwrap_or(f64::INFINITY), |_| 0.0);
        let plan = path.filter(|(cost, _)| cost.is_finite()).and_then(|(_, nodes)| {
            let legs: Option<Vec<_>> =
                nodes.windows(2).map(|ends| leg(self.graph.find_edge(ends[0], ends[1])?)).collect();
            self.connector.with_waits(&self.scene, &legs?, goal)
        });
        plan.ok_or_else(|| Refusal::NoPath.into())
    }
}
