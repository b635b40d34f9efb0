//! Grows the roadmap for one query that it fails, along a route through the free space.
//!
//! The new sites last only for that query, so no answer depends on which queries came before.

use std::collections::BTreeSet;

use super::lattice::Lattice;
use super::refusal::Refusal;
use crate::belief::Vector;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::tuning::sites::{
    GROWTH_COMFORT_SIGMAS, GROWTH_FINENESS_IN_PLANE, GROWTH_FINENESS_IN_SPACE, GROWTH_REACH, GROWTH_STRIDE,
    MAX_GROWTH_POINTS,
};

impl Roadmap {
    /// A chain of sites from `start` to `goal` and the part of this roadmap beside it, if the free space joins the two.
    pub(super) fn grown(&self, start: &Vector<3>, goal: &Vector<3>) -> Result<Self, Refusal> {
        let (profile, scene) = (self.profile(), &*self.scene);
        let pitch = profile.spacing()
            / if scene.dimensions() == 3 { GROWTH_FINENESS_IN_SPACE } else { GROWTH_FINENESS_IN_PLANE };
        let pitch =
            if scene.world().grid().is_some() { pitch.min(scene.radius().max(4.0 * scene.grain())) } else { pitch };
        let lattice = Lattice {
            scene,
            pitch,
            comfort: GROWTH_COMFORT_SIGMAS * profile.settled.sqrt(),
            most: MAX_GROWTH_POINTS,
            shunned: &[],
        };
        let (route, _) = lattice.route(start, goal)?;
        let (reach, stride) = (GROWTH_REACH * profile.spacing(), GROWTH_STRIDE * profile.spacing());
        let beads = route.iter().step_by(((stride / pitch) as usize).max(1)).chain(route.last());
        let near: BTreeSet<usize> = beads.flat_map(|point| self.network.within(point, reach)).collect();
        let mut sites: Vec<_> = near.into_iter().map(|site| self.network.sites[site]).collect();
        let (first, mut last) = (sites.len() as u32, 0);
        sites.push(route[0]);
        for (index, point) in route.iter().enumerate().skip(1) {
            // A site stands where the straight way from the last one gets too long, or starts to cut a corner.
            let is_due = route.get(index + 1).is_none_or(|next| {
                let least = route[last..=index + 1].iter().map(|at| self.scene.gap(at)).fold(f64::INFINITY, f64::min);
                (next - route[last]).norm() > stride || !self.scene.is_clear(&route[last], next, 0.6 * least)
            });
            if is_due && *point != route[last] {
                sites.push(*point);
                last = index;
            }
        }
        let chain: Vec<_> = (first + 1..sites.len() as u32).map(|site| [site - 1, site]).collect();
        let grown = Self::on_sites(self.connector.clone(), self.scene.clone(), sites, &chain);
        grown.inherit(self, &|_, _, _| true);
        Ok(grown)
    }
}
