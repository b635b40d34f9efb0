//! Spreads sites by clearance: first on the ridges of narrow passages, then over the open space that is left.
//!
//! All lengths are shares of `roadmap.spacing`.

use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::Error;
use crate::belief::Vector;
use crate::roadmap::tuning::sites::{
    COVER_PER_CLEARANCE, MAX_RIDGE_CLEARANCE, MIN_COVER, MIN_OPEN_GAP, MIN_RIDGE_GAP, MIN_RIDGE_SLOPE,
};
use crate::world::Scene;

/// The most sites in a roadmap.
pub(crate) const MAX_SITES: usize = 200_000;
/// The most points at which the clearance is looked up.
const MAX_SAMPLES: f64 = 1e9;

/// Adds sites to `kept` inside a box, wherever `wanted` says so and no other site is near.
pub(crate) fn place_sites(
    scene: &Scene,
    spacing: f64,
    kept: Vec<Vector<3>>,
    (low, high): (Vector<3>, Vector<3>),
    wanted: &(dyn Fn(&Vector<3>) -> bool + Sync),
) -> Result<Vec<Vector<3>>, Error> {
    let too_large =
        || Error::invalid(format!("the world needs more than the limit of {MAX_SITES} sites: raise `roadmap.spacing`"));
    let clearance = |point: &Vector<3>| scene.gap(point) + scene.radius();
    // Sites stand closer than this coarse lattice, whose count refuses a vast world before the fine scans.
    let is_free = |point: Vector<3>| Some(point).filter(|at| scene.gap(at) > 0.0 && wanted(at));
    scan(scene, (low, high), 1.25 * spacing, &is_free).filter(|free| free.len() <= MAX_SITES).ok_or_else(too_large)?;
    let pitch = spacing / if scene.dimensions() == 3 { 6.0 } else { 15.0 };
    let on_ridge = |point: Vector<3>| ridge_near(scene, spacing, pitch, &point).filter(wanted);
    let mut ridges = scan(scene, (low, high), pitch, &on_ridge).ok_or_else(too_large)?;
    ridges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let in_open = |point: Vector<3>| Some(point).filter(|at| scene.gap(at) >= MIN_OPEN_GAP * spacing && wanted(at));
    let mut open = scan(scene, (low, high), spacing / 4.0, &in_open).ok_or_else(too_large)?;
    // Where the cover is at its largest, the order of the scan packs sites most evenly.
    open.sort_by(|a, b| b.0.min(spacing).total_cmp(&a.0.min(spacing)));

    let entry = |site: &Vector<3>| {
        let cover = (COVER_PER_CLEARANCE * clearance(site)).clamp(MIN_COVER * spacing, spacing);
        GeomWithData::new(<[f64; 3]>::from(*site), 0.999 * cover)
    };
    let mut covers = RTree::bulk_load(kept.iter().map(entry).collect());
    let mut sites = kept;
    for (_, point) in ridges.into_iter().chain(open) {
        let is_covered = covers.locate_within_distance(point.into(), spacing * spacing).any(|cover| {
            let site = Vector::<3>::from(*cover.geom());
            (site - point).norm() <= cover.data && scene.is_clear(&point, &site, 0.0)
        });
        if !is_covered {
            covers.insert(entry(&point));
            sites.push(point);
        }
        if sites.len() > MAX_SITES {
            return Err(too_large());
        }
    }
    Ok(sites)
}

/// What `pick` makes of each point of a lattice over the box, with its clearance, or `None` if that is too much.
fn scan(
    scene: &Scene,
    (low, high): (Vector<3>, Vector<3>),
    pitch: f64,
    pick: &(dyn Fn(Vector<3>) -> Option<Vector<3>> + Sync),
) -> Option<Vec<(f64, Vector<3>)>> {
    let mut counts = (high - low).map(|side| (side / pitch).floor().max(0.0) + 1.0);
    let mut first = (low + high - counts.add_scalar(-1.0) * pitch) / 2.0;
    if scene.dimensions() == 2 {
        (counts.z, first.z) = (1.0, 0.0);
    }
    // Without a map nearly every point is free, and each would be kept.
    let most = if scene.world().grid().is_some() { MAX_SAMPLES } else { 250.0 * MAX_SITES as f64 };
    if counts.product() > most {
        return None;
    }
    let [columns, rows, layers] = counts.map(|count| count as usize).into();
    let line = |line: usize| {
        let at =
            move |column| first + Vector::<3>::new(column as f64, (line % rows) as f64, (line / rows) as f64) * pitch;
        (0..columns).filter_map(move |column| pick(at(column))).map(|point| (scene.gap(&point) + scene.radius(), point))
    };
    Some((0..rows * layers).into_par_iter().flat_map_iter(line).collect())
}

/// The point midway between two opposed obstacles, if there is one within half a pitch.
fn ridge_near(scene: &Scene, spacing: f64, pitch: f64, point: &Vector<3>) -> Option<Vector<3>> {
    const D: f64 = std::f64::consts::FRAC_1_SQRT_2;
    const ACROSS: [[f64; 3]; 9] = [
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [D, D, 0.0],
        [D, -D, 0.0],
        [0.0, 0.0, 1.0],
        [D, 0.0, D],
        [D, 0.0, -D],
        [0.0, D, D],
        [0.0, D, -D],
    ];
    let gap = scene.gap(point);
    if gap < MIN_RIDGE_GAP * spacing - pitch || gap + scene.radius() > MAX_RIDGE_CLEARANCE * spacing {
        return None;
    }
    let directions = ACROSS.iter().take(if scene.dimensions() == 3 { 9 } else { 4 }).map(|&to| Vector::<3>::from(to));
    let crests = directions.filter_map(|across| {
        let (ahead, behind) = (scene.gap(&(point + across * pitch)), scene.gap(&(point - across * pitch)));
        if ahead > gap || behind > gap {
            return None;
        }
        let crest = point + across * (ahead - behind) / 2.0;
        let height = scene.gap(&crest);
        // The field is rounded at the crest, so its slopes are taken further out.
        let far = 0.8 * (height + scene.radius());
        let both_sides = |out: f64| scene.gap(&(crest + across * out)) + scene.gap(&(crest - across * out));
        let is_steep = both_sides(far / 3.0) - both_sides(far) >= MIN_RIDGE_SLOPE * far * 4.0 / 3.0;
        (height >= MIN_RIDGE_GAP * spacing && is_steep).then_some((height, crest))
    });
    crests.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, crest)| crest)
}
