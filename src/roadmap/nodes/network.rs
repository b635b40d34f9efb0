//! Sites, and the straight links between them.

use std::ops::Range;

use rayon::prelude::*;

use crate::belief::Vector;
use crate::roadmap::tuning::sites::{AMPLE_GAP, KEPT_GAP, LINK_ANGLE_IN_PLANE, LINK_ANGLE_IN_SPACE, MAX_LINK};
use crate::world::{Places, Scene};

/// A graph whose every link runs both ways. Links are numbered by the site that they leave.
#[derive(Debug)]
pub(crate) struct Network {
    pub(crate) sites: Vec<Vector<3>>,
    /// The two sites of each link, in ascending order.
    pub(crate) links: Vec<[u32; 2]>,
    /// For each site, and one more, the number of its first link.
    firsts: Vec<usize>,
    index: Places,
}

impl Network {
    /// A network of these links, each taken both ways.
    pub(crate) fn new(sites: Vec<Vector<3>>, links: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let mut links: Vec<_> = links.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        links.sort_unstable();
        links.dedup();
        let firsts = (0..=sites.len()).map(|site| links.partition_point(|link| (link[0] as usize) < site)).collect();
        Self { index: Places::new(sites.iter().copied()), sites, links, firsts }
    }

    /// Links each site to its nearest neighbour in each direction.
    ///
    /// No link rises more steeply than `max_climb` radians.
    pub(crate) fn linked(scene: &Scene, spacing: f64, max_climb: f64, sites: Vec<Vector<3>>) -> Self {
        let index = Places::new(sites.iter().copied());
        let gaps: Vec<f64> = sites.iter().map(|site| scene.gap(site)).collect();
        let (closest, steepest) =
            (if scene.dimensions() == 3 { LINK_ANGLE_IN_SPACE } else { LINK_ANGLE_IN_PLANE }.cos(), max_climb.sin());
        let links_of = |from: usize| {
            let offsets =
                index.within(&sites[from], MAX_LINK * spacing).into_iter().map(|to| (sites[to] - sites[from], to));
            let mut near: Vec<_> = offsets.map(|(offset, to)| (offset.norm(), offset, to)).collect();
            near.retain(|&(length, ..)| length > 0.0 && length <= MAX_LINK * spacing);
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut chosen: Vec<(Vector<3>, usize)> = Vec::new();
            for (length, offset, to) in near {
                let direction = offset / length;
                let margin = (KEPT_GAP * gaps[from].min(gaps[to])).min(AMPLE_GAP * spacing);
                let is_new =
                    direction.z.abs() <= steepest && chosen.iter().all(|other| other.0.dot(&direction) < closest);
                if is_new && scene.is_clear(&sites[from], &sites[to], margin) {
                    chosen.push((direction, to));
                }
            }
            chosen.into_iter().map(move |(_, to)| [from as u32, to as u32])
        };
        let links: Vec<_> = (0..sites.len()).into_par_iter().flat_map_iter(links_of).collect();
        Self::new(sites, links)
    }

    /// The numbers of the links that leave a site.
    pub(crate) fn leaving(&self, site: usize) -> Range<usize> {
        self.firsts[site]..self.firsts[site + 1]
    }

    /// The number of the link between two sites, if there is one.
    pub(crate) fn find(&self, [from, to]: [u32; 2]) -> Option<usize> {
        self.leaving(from as usize).find(|&link| self.links[link][1] == to)
    }

    /// The positions of a link's two sites.
    pub(crate) fn ends(&self, link: usize) -> [Vector<3>; 2] {
        self.links[link].map(|site| self.sites[site as usize])
    }

    /// The sites within `radius`, seen from above.
    pub(crate) fn within(&self, centre: &Vector<3>, radius: f64) -> Vec<usize> {
        self.index.within(centre, radius)
    }

    /// All sites, nearest first as seen from above.
    pub(crate) fn nearest(&self, centre: &Vector<3>) -> impl Iterator<Item = usize> {
        self.index.nearest(centre)
    }
}
