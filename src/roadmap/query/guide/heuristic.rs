//! The heuristic of the roadmap's search: the length of the way to the goal along the sites' links.
//!
//! An A* runs from the goal towards the start, and goes on whenever a site is asked for that it has not reached.

use crate::belief::Vector;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Network;
use crate::roadmap::query::search::{Search, Space};

pub(super) struct Heuristic<'a> {
    roadmap: &'a Roadmap,
    search: Search<Links<'a>>,
}

struct Links<'a> {
    network: &'a Network,
    start: Vector<3>,
    /// From each site, as far as is known.
    lengths: Vec<f64>,
    is_final: Vec<bool>,
}

impl<'a> Heuristic<'a> {
    /// The goal is joined to the sites in plain view within `radius`.
    pub(super) fn new(roadmap: &'a Roadmap, start: Vector<3>, goal: &Vector<3>, radius: f64) -> Self {
        let (network, count) = (&*roadmap.network, roadmap.network.sites.len());
        let mut links = Links { network, start, lengths: vec![f64::INFINITY; count], is_final: vec![false; count] };
        let mut roots = Vec::new();
        for site in network.within(goal, radius) {
            if roadmap.scene.is_clear(goal, &network.sites[site], 0.0) {
                links.reach(site, (network.sites[site] - goal).norm(), &mut |priority, site| {
                    roots.push((priority, site))
                });
            }
        }
        Self { roadmap, search: Search::new(links, roots) }
    }

    /// From the middle of a link. It is infinite only if there is no way.
    pub(super) fn length_from(&mut self, link: usize) -> f64 {
        let network = &self.roadmap.network;
        let ([from, to], site) = (network.ends(link), network.links[link][1] as usize);
        while !self.search.space.is_final[site] {
            if self.search.advance().is_none_or(|number| number % 64 == 0 && self.roadmap.scene.is_overdue()) {
                break;
            }
        }
        0.5 * (to - from).norm() + self.search.space.lengths[site]
    }
}

impl Links<'_> {
    fn reach(&mut self, site: usize, length: f64, offer: &mut impl FnMut(f64, usize)) {
        if length < self.lengths[site] {
            self.lengths[site] = length;
            offer(length + (self.network.sites[site] - self.start).norm(), site);
        }
    }
}

impl Space for Links<'_> {
    type Node = usize;

    fn close(&mut self, site: &usize) -> bool {
        !std::mem::replace(&mut self.is_final[*site], true)
    }

    fn expand(&mut self, site: &usize, offer: &mut impl FnMut(f64, usize)) {
        for link in self.network.leaving(*site) {
            let [from, to] = self.network.ends(link);
            self.reach(self.network.links[link][1] as usize, self.lengths[*site] + (to - from).norm(), offer);
        }
    }
}
