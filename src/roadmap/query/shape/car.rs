//! A car-like robot's mean: the band where it is gentle enough, and a manoeuvre at each end and round each tight corner.

use super::band::Band;
use super::driver::Driver;
use super::manoeuvre::{Caution, Target, manoeuvre};
use super::timing::{Passage, timed};
use crate::belief::Vector;
use crate::roadmap::edges::Setback;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::checked::CheckedQuery;
use crate::roadmap::query::mean::Mean;
use crate::roadmap::query::route::RoutePoint;
use crate::roadmap::tuning::manoeuvres::{CAUTION_GROWTH, PRIMITIVE_CURVATURE, RISK_PRICE, RUN_UP_RADII};

pub(super) fn shape(driver: &Driver, query: &CheckedQuery, points: &[RoutePoint]) -> Result<Mean, Setback> {
    let (roadmap, profile) = (driver.roadmap, driver.roadmap.profile());
    let band = driver.band(&[query.start.position()], points, &[query.goal.position]);
    let last = band.beads.len() - 1;
    let is_tight =
        |at: usize| at == 0 || at == last || band.curvature(at).0 * profile.turning_radius > PRIMITIVE_CURVATURE;
    let run_up = (RUN_UP_RADII * profile.turning_radius / driver.pitch()).ceil() as usize;
    let tight = Vec::from_iter((0..=last).filter(|at| is_tight(*at)));

    let (mut mean, mut reached) = (Mean::starting_at(&query.start), 0);
    for group in tight.chunk_by(|at, next| next - at <= 3 * run_up) {
        let (begin, end) = (group[0].saturating_sub(run_up), (group[group.len() - 1] + run_up).min(last));
        if begin > reached {
            let stretch = Band { beads: band.beads[reached..=begin].to_vec() };
            let passage = Passage { first_speed: mean.end().speed(), last_speed: profile.cruise, is_backwards: false };
            let poses =
                timed(roadmap, driver.troubles, &stretch, passage).ok_or(Setback::Blocked(mean.end().position()))?;
            let (trajectory, place) = roadmap.connector.follow(&roadmap.scene, mean.end(), &poses, None)?;
            mean.push(trajectory, place);
        }
        let corridor = Vec::from_iter(band.beads[begin..=end].iter().map(|bead| bead.position));
        let onwards = (end < last).then(|| {
            let way = band.beads[end + 1].position - band.beads[end].position;
            Place::moving(&band.beads[end].position, &way.normalize(), profile.cruise)
        });
        let target = onwards.as_ref().map_or(Target::Goal(query.goal), Target::Place);
        let shunned = avoidable(driver, query);
        let turn = manoeuvre(roadmap, mean.end(), target, &corridor, caution(driver, points, &corridor, &shunned));
        (mean, reached) = (mean.then(turn.ok_or(Setback::Blocked(band.beads[group[group.len() / 2]].position))?), end);
    }
    Ok(mean)
}

/// The shunned places that a manoeuvre can keep away from.
fn avoidable(driver: &Driver, query: &CheckedQuery) -> Vec<Vector<3>> {
    let distance = |at: &Vector<3>| (at - query.start.position()).norm().min((at - query.goal.position).norm());
    driver.troubles.shunned().into_iter().filter(|at| distance(at) > driver.roadmap.profile().turning_radius).collect()
}

/// Each round that has failed along a corridor makes its manoeuvre keep further from obstacles.
fn caution<'a>(
    driver: &Driver,
    points: &[RoutePoint],
    corridor: &[Vector<3>],
    shunned: &'a [Vector<3>],
) -> Caution<'a> {
    let (profile, troubles) = (driver.roadmap.profile(), driver.troubles);
    let is_near = |point: &&RoutePoint| corridor.iter().any(|at| (at - point.position).norm() < profile.spacing());
    let sigma = points.iter().filter(is_near).map(|point| point.sigma).fold(0.0, f64::max);
    let failures = corridor.iter().map(|at| troubles.failures_near(at)).max().unwrap_or(0);
    let weight =
        if troubles.is_empty() { profile.settings.cost.collision } else { RISK_PRICE / driver.constraint.bound };
    Caution { sigma, growth: CAUTION_GROWTH.powi(failures as i32), weight, shunned }
}
