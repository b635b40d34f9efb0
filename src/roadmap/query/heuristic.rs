//! The search's heuristic: the cost of the time to the goal along the sites' links.
//!
//! An A* runs from the goal towards the start, and goes on whenever a site is asked for that it has not reached.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::joins::Joins;
use super::priority::ordered;
use crate::belief::Vector;
use crate::roadmap::graph::Roadmap;

pub(super) struct Heuristic<'a> {
    roadmap: &'a Roadmap,
    joins: &'a Joins<'a>,
    start: Vector<3>,
    per_metre: f64,
    /// From each site, as far as is known, and whether that is final.
    costs: Vec<(f64, bool)>,
    queue: BinaryHeap<(Reverse<u64>, u32)>,
}

impl<'a> Heuristic<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, joins: &'a Joins<'a>) -> Self {
        let mut heuristic = Self {
            roadmap,
            joins,
            start: joins.place(joins.start).position(),
            per_metre: roadmap.profile().cost_per_metre(),
            costs: vec![(f64::INFINITY, false); roadmap.network.sites.len()],
            queue: BinaryHeap::new(),
        };
        for &pose in joins.leaving.keys().filter(|&&place| place < roadmap.network.links.len()) {
            let cost = heuristic.half_link(pose) + heuristic.by_joins(pose);
            heuristic.reach(roadmap.network.links[pose][0], cost);
        }
        heuristic
    }

    /// The likely cost from a place to the goal. It is infinite only if there is no way.
    pub(super) fn remaining(&mut self, place: usize) -> f64 {
        if self.joins.is_goal(place) || self.roadmap.has_own_nodes() {
            return 0.0;
        }
        let by_links = match self.roadmap.network.links.get(place) {
            Some(link) => self.half_link(place) + self.cost_from(link[1] as usize),
            None => f64::INFINITY,
        };
        by_links.min(self.by_joins(place))
    }

    fn by_joins(&mut self, place: usize) -> f64 {
        let joins = self.joins.from(place);
        joins.iter().map(|join| join.likely_cost + self.remaining(join.to)).fold(f64::INFINITY, f64::min)
    }

    fn half_link(&self, link: usize) -> f64 {
        let [from, to] = self.roadmap.network.ends(link);
        0.5 * (to - from).norm() * self.per_metre
    }

    fn reach(&mut self, site: u32, cost: f64) {
        if cost < self.costs[site as usize].0 {
            self.costs[site as usize].0 = cost;
            let beeline = (self.roadmap.network.sites[site as usize] - self.start).norm();
            self.queue.push((ordered(cost + beeline * self.per_metre), site));
        }
    }

    fn cost_from(&mut self, wanted: usize) -> f64 {
        let network = &self.roadmap.network;
        while !self.costs[wanted].1 {
            let Some((_, site)) = self.queue.pop() else { break };
            if site % 64 == 0 && self.roadmap.scene.is_overdue() {
                self.queue.clear();
            }
            let (cost, is_final) = self.costs[site as usize];
            self.costs[site as usize].1 = true;
            for link in network.leaving(site as usize).filter(|_| !is_final) {
                self.reach(network.links[link][1], cost + 2.0 * self.half_link(link));
            }
        }
        self.costs[wanted].0
    }
}
