//! Smooths a route as an elastic band (Quinlan and Khatib, 1993): it pulls itself short, resists bending, and obstacles
//! push it away by how uncertain the robot is there.

use crate::belief::Vector;
use crate::roadmap::query::route::normals;
use crate::roadmap::query::troubles::Troubles;
use crate::roadmap::tuning::shaping::*;
use crate::world::Scene;

#[derive(Debug, Clone, Copy)]
pub(super) struct Bead {
    pub(super) position: Vector<3>,
    /// Obstacles push it while its gap is under this, m.
    pub(super) berth: f64,
    /// It settles this far from where the obstacles would have it.
    pub(super) aside: Vector<3>,
    pub(super) is_fixed: bool,
}

/// A smooth line: the cubic B-spline of some beads.
pub(super) struct Band {
    pub(super) beads: Vec<Bead>,
}

impl Band {
    /// The band along these beads, of which the first and the last are fixed, with its own about `pitch` apart.
    pub(super) fn relaxed(scene: &Scene, troubles: &Troubles, mut beads: Vec<Bead>, pitch: f64) -> Self {
        let sensed = scene.overlay_only();
        for _ in (0..BAND_ROUNDS).take_while(|round| *round == 0 || !scene.is_overdue()) {
            beads = evenly(&beads, pitch);
            let is_sensed = |bead: &Bead| sensed.as_ref().is_some_and(|it| it.gap(&bead.position) < SENSED_BERTH);
            beads.iter_mut().filter(|bead| is_sensed(bead)).for_each(|bead| bead.berth = bead.berth.max(SENSED_BERTH));
            beads.iter_mut().for_each(|bead| bead.aside = troubles.aside_at(&bead.position));
            (0..BAND_STEPS).for_each(|_| relax(scene, &mut beads, pitch));
        }
        Self { beads }
    }

    /// The position, and the derivative by the index, at a share of the way from a bead to the next.
    pub(super) fn at(&self, index: usize, share: f64) -> (Vector<3>, Vector<3>) {
        let (from, to) = (self.beads[index].position, self.beads[index + 1].position);
        // Beyond its ends it goes straight on, and so passes them.
        let before = index.checked_sub(1).map_or(from * 2.0 - to, |before| self.beads[before].position);
        let after = self.beads.get(index + 2).map_or(to * 2.0 - from, |after| after.position);
        let (bends, rest) = ([before - from * 2.0 + to, from - to * 2.0 + after], 1.0 - share);
        let position = from.lerp(&to, share) + (bends[0] * rest.powi(3) + bends[1] * share.powi(3)) / 6.0;
        (position, to - from + (bends[1] * share.powi(2) - bends[0] * rest.powi(2)) / 2.0)
    }

    /// The direction of travel at a bead, rad.
    pub(super) fn heading(&self, index: usize) -> f64 {
        let way = way_at(&self.beads, index);
        way.y.atan2(way.x)
    }

    /// At a bead, 1/m: its size, and its anticlockwise part as seen from above.
    pub(super) fn curvature(&self, index: usize) -> (f64, f64) {
        let Some([before, here, after]) = self.beads.get(index.wrapping_sub(1)..index + 2) else { return (0.0, 0.0) };
        let (into, out) = (here.position - before.position, after.position - here.position);
        let bend = into.cross(&out) * 8.0 / (into + out).norm().max(1e-6).powi(3);
        (if into.dot(&out) > 0.0 { bend.norm() } else { bend.norm().max(4.0 / (into.norm() + out.norm())) }, bend.z)
    }
}

fn way_at(beads: &[Bead], index: usize) -> Vector<3> {
    beads[(index + 1).min(beads.len() - 1)].position - beads[index.saturating_sub(1)].position
}

/// Beads about `pitch` apart along the same line. Fixed ones stay.
fn evenly(beads: &[Bead], pitch: f64) -> Vec<Bead> {
    let (mut spaced, mut first) = (vec![beads[0]], 0);
    for last in (1..beads.len()).filter(|last| beads[*last].is_fixed) {
        let pieces = beads[first..=last].windows(2).map(|pair| (pair, (pair[1].position - pair[0].position).norm()));
        let length: f64 = pieces.clone().map(|(_, length)| length).sum();
        // A whole band needs a bead in its middle, where the robot is under way.
        let count = (length / pitch).round().max(if last - first + 1 == beads.len() { 2.0 } else { 1.0 });
        let (mut passed, mut next) = (0.0, 1.0);
        for (pair, piece) in pieces {
            while next < count && next * length / count < passed + piece {
                let share = (next * length / count - passed) / piece;
                let berth = pair[0].berth + (pair[1].berth - pair[0].berth) * share;
                spaced.push(Bead {
                    position: pair[0].position.lerp(&pair[1].position, share),
                    berth,
                    is_fixed: false,
                    ..pair[0]
                });
                next += 1.0;
            }
            passed += piece;
        }
        spaced.push(beads[last]);
        first = last;
    }
    spaced
}

/// One row of a symmetric system of five diagonals: the entry on the main one, the two to its right, and the force.
struct Row {
    entries: [f64; 3],
    force: Vector<3>,
}

/// One Gauss–Newton step on the beads that are not fixed. Energies are in squared pitches.
fn relax(scene: &Scene, beads: &mut [Bead], pitch: f64) {
    let mut rows =
        Vec::from_iter(beads.iter().map(|_| Row { entries: [BAND_DAMPING, 0.0, 0.0], force: Vector::zeros() }));
    add_strain(&mut rows, beads, [-1.0, 1.0], 1.0);
    add_strain(&mut rows, beads, [1.0, -2.0, 1.0], 2.0 * BAND_STIFFNESS);
    let mut shares = vec![0.0; beads.len()];
    for (index, row) in rows.iter_mut().enumerate() {
        if beads[index].is_fixed {
            row.entries[0] = 1e14;
        } else {
            let gap = add_repulsion(row, scene, beads, index, pitch);
            shares[index] = BAND_STEP_SHARE * gap.max(BAND_PROBE * pitch);
        }
    }
    solve_banded(&mut rows);
    // The share of its step that a bead takes changes slowly along the band, which keeps that smooth.
    let mut share = 1.0_f64;
    for ((allowed, row), bead) in shares.iter_mut().zip(&rows).zip(&*beads) {
        share = (share + BAND_STIFFNESS.recip())
            .min(if bead.is_fixed { 1.0 } else { *allowed / row.force.norm() })
            .min(1.0);
        *allowed = share;
    }
    for ((allowed, row), bead) in shares.iter().zip(&rows).zip(beads).rev() {
        share = (share + BAND_STIFFNESS.recip()).min(*allowed);
        bead.position += row.force * if bead.is_fixed { 0.0 } else { share };
    }
}

/// Adds the weighted squares of a finite difference.
fn add_strain<const S: usize>(rows: &mut [Row], beads: &[Bead], stencil: [f64; S], weight: f64) {
    for (first, window) in beads.windows(S).enumerate() {
        let strain = (0..S).fold(Vector::<3>::zeros(), |sum, at| sum + window[at].position * stencil[at]);
        for (at, row) in rows[first..first + S].iter_mut().enumerate() {
            row.force -= strain * (weight * stencil[at]);
            (at..S).for_each(|other| row.entries[other - at] += weight * stencil[at] * stencil[other]);
        }
    }
}

/// Adds what obstacles do to one bead, across the band, and returns its gap.
fn add_repulsion(row: &mut Row, scene: &Scene, beads: &[Bead], index: usize, pitch: f64) -> f64 {
    let (Bead { position, berth, aside, .. }, footprint, probe) = (beads[index], scene.footprint(), BAND_PROBE * pitch);
    let position = position - aside;
    let (middle_gap, overhang) = (scene.gap(&position), footprint.outer() - footprint.inner());
    if middle_gap >= berth + overhang {
        return middle_gap;
    }
    // A polygon is taken as three discs in a row.
    let way = way_at(beads, index).try_normalize(1e-12).unwrap_or_else(Vector::<3>::x);
    let discs = if footprint.is_polygon() { &[-1.0, 0.0, 1.0][..] } else { &[0.0] };
    for side in discs {
        let centre = position + way * (side * overhang);
        let exact = if *side == 0.0 { middle_gap } else { scene.gap(&centre) };
        let gap = exact.max(probe);
        if gap >= berth {
            continue;
        }
        let weight = 2.0 * BAND_REPULSION * pitch.powi(2) * berth / (discs.len() as f64 * gap * gap);
        let push = weight * (berth / gap - 1.0);
        row.entries[0] += (weight * berth / gap + 0.7 * push) / gap;
        for normal in normals(&way, scene.dimensions()) {
            let [left, right] = [probe, -probe].map(|offset| scene.gap(&(centre + normal * offset)));
            row.force += normal * (push * (left - right) / (2.0 * probe));
            // On a ridge the obstacle on the other side pushes back.
            row.entries[0] += push * (2.0 * exact - left - right).max(0.0) / (2.0 * probe * probe);
        }
    }
    middle_gap
}

/// Turns the forces into the steps that balance them, by Gaussian elimination.
fn solve_banded(rows: &mut [Row]) {
    for index in 0..rows.len() {
        let Row { entries: pivot, force } = rows[index];
        for below in 1..3.min(rows.len() - index) {
            let (factor, row) = (pivot[below] / pivot[0], &mut rows[index + below]);
            (below..3).for_each(|column| row.entries[column - below] -= factor * pivot[column]);
            row.force -= force * factor;
        }
    }
    for index in (0..rows.len()).rev() {
        let Row { entries, mut force } = rows[index];
        (1..3.min(rows.len() - index)).for_each(|right| force -= rows[index + right].force * entries[right]);
        rows[index].force = force * entries[0].recip();
    }
}
