//! Replaces runs of primitives by single mean trajectories, which do not weave and need fewer nodes.

use super::cost::Costs;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::mean::Mean;

/// From each place, the mean goes straight to the furthest later one that it reaches at no more cost.
pub(super) fn shortened(costs: &Costs, mean: Mean) -> Mean {
    let Mean { places, trajectories } = &mean;
    let mut totals = vec![0.0];
    for (ends, trajectory) in places.windows(2).zip(trajectories) {
        totals.push(totals[totals.len() - 1] + costs.of_trajectory(&ends[0], &ends[1], trajectory).unwrap_or(0.0));
    }
    let shortcut = |from: usize, to: usize| {
        let [leaving, arriving]: [&Place; 2] = [&places[from], &places[to]];
        costs.estimated((&leaving.pose, &leaving.twist), (&arriving.pose, &arriving.twist))?;
        let (trajectory, _) = costs.solved(leaving, arriving).filter(|(_, cost)| *cost <= totals[to] - totals[from])?;
        Some((to, trajectory))
    };
    let (mut shorter, mut from) = (Mean::starting_at(&places[0]), 0);
    while from < trajectories.len() {
        let found = (from + 2..places.len()).rev().find_map(|to| shortcut(from, to));
        let (to, trajectory) = found.unwrap_or_else(|| (from + 1, trajectories[from].clone()));
        shorter.push(trajectory, places[to].clone());
        from = to;
    }
    shorter
}
