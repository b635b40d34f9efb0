//! A query's answer, as JSON or as a line for people.

use std::time::Instant;

use csbrm::{Failure, Outcome, Plan, Planner, Vector};
use serde_json::{Value, json};

use crate::fallible::Fallible;
use crate::inputs::Endpoints;

/// What came of one query.
pub(crate) struct QueryReport {
    pub plan: Result<Plan, Failure>,
    planning_time: f64,
    /// Whether runs were asked for, even if there is no plan to run.
    simulated: bool,
    outcome: Option<Outcome>,
}

impl QueryReport {
    pub(crate) fn to(
        request: &Endpoints,
        planner: &Planner,
        max_risk: Option<f64>,
        runs: Option<usize>,
    ) -> Fallible<Self> {
        let began = Instant::now();
        let plan = match request {
            Endpoints::Poses(query) => {
                let mut query = **query;
                query.max_collision_probability = max_risk;
                planner.plan(&query)
            }
            Endpoints::Nodes(from, to) => planner.plan_between(from, to, max_risk),
        };
        let planning_time = began.elapsed().as_secs_f64();
        let outcome = plan.as_ref().ok().zip(runs).map(|(plan, runs)| planner.simulate(plan, runs)).transpose()?;
        Ok(Self { plan, planning_time, simulated: runs.is_some(), outcome })
    }

    /// The runs to draw, where the picture is shared between `queries` answers.
    pub(crate) fn traces(&self, queries: usize) -> &[Vec<Vector<3>>] {
        let traces = self.outcome.as_ref().map_or(&[][..], |outcome| &outcome.traces);
        &traces[..traces.len().min((200 / queries).max(1))]
    }

    /// The answer in a few words.
    pub(crate) fn caption(&self) -> String {
        let plan = match &self.plan {
            Ok(plan) => plan,
            Err(failure) => return format!("{}: {}", failure.kind.name(), failure.message),
        };
        let risk = 100.0 * plan.collision_probability;
        let runs = self.outcome.as_ref().map(|outcome| {
            format!("; of {} runs, {} arrived and {} collided", outcome.runs, outcome.arrived, outcome.collisions)
        });
        format!("{:.2} m in {:.1} s, risk {risk:.3} %{}", plan.length, plan.duration, runs.unwrap_or_default())
    }

    pub(crate) fn line(&self) -> String {
        let Ok(plan) = &self.plan else { return self.caption() };
        let mut line = format!(
            "ok: {}; cost {:.2}, planned in {:.1} ms",
            self.caption(),
            plan.cost.total,
            1e3 * self.planning_time
        );
        if !plan.node_ids.is_empty() {
            line += &format!("; through nodes {}", plan.node_ids.join(", "));
        }
        if plan.note.is_empty() { line } else { format!("{line}; {}", plan.note) }
    }

    /// A failure has the same keys as a plan, with null for the figures and an empty path.
    pub(crate) fn json(&self) -> Value {
        let plan = self.plan.as_ref().ok();
        let (status, message) = match &self.plan {
            Ok(plan) => ("ok", &plan.note),
            Err(failure) => (failure.kind.name(), &failure.message),
        };
        let cost = plan.map(|Plan { cost, .. }| {
            json!({
                "total": cost.total,
                "mean": cost.mean,
                "covariance": cost.covariance,
                "collision": cost.collision,
                "time": cost.time,
            })
        });
        let path = plan.iter().flat_map(|plan| &plan.waypoints).map(|waypoint| {
            let (pose, rows) = (waypoint.pose, waypoint.covariance.transpose().data.0);
            json!({"t": waypoint.time, "x": pose.x, "y": pose.y, "z": pose.z, "yaw": pose.yaw, "covariance": rows})
        });
        let mut object = json!({
            "status": status,
            "message": message,
            "cost": cost,
            "collision_probability": plan.map(|plan| plan.collision_probability),
            "length": plan.map(|plan| plan.length),
            "duration": plan.map(|plan| plan.duration),
            "edges": plan.map(|plan| plan.edges),
            "steered_edges": plan.map(|plan| plan.steered_edges),
            "planning_time": self.planning_time,
            "nodes": plan.map_or(&[][..], |plan| &plan.node_ids),
            "path": Value::from_iter(path),
        });
        if self.simulated {
            let counts = self.outcome.as_ref().map(|outcome| [outcome.runs, outcome.collisions, outcome.arrived]);
            for (key, count) in ["runs", "collisions", "arrived"].into_iter().zip(counts.unwrap_or_default()) {
                object[key] = count.into();
            }
        }
        object
    }
}
