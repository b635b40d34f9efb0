//! The linear system of one Newton step, whose unknown is a symmetric matrix.
//!
//! The size is a run-time value here, so that this code is compiled once for all robots. A symmetric matrix is packed
//! as its entries (i, j) with j ≤ i, row by row.

use multiversion::multiversion;
use simba::simd::{AutoSimd, SimdComplexField, SimdValue};

use super::lanes::{LANES, Lanes, ZERO};

/// The map X ↦ Σ_k (G_k X Y_k + Y_k X G_k) + (Z X + X Z) / 2 on symmetric matrices, in the basis e_i e_jᵀ + e_j e_iᵀ.
pub(super) struct System {
    states: usize,
    /// The length of a packed matrix, and the same rounded up to whole lanes: the length of a row below.
    size: usize,
    width: usize,
    /// Row (i, j) is Σ_k (G_k)_ij Y_k, packed.
    products: Vec<f64>,
    /// The factors Uᵀ D⁻¹ U of the map: the rows of U, and of D⁻¹ U with D⁻¹ on the diagonal.
    upper: Vec<f64>,
    scaled: Vec<f64>,
    unknowns: Vec<f64>,
    /// Where entry (i, j) stands in a packed matrix.
    places: Vec<usize>,
}

impl System {
    pub(super) fn new(states: usize) -> Self {
        let size = packed_length(states);
        let width = size.next_multiple_of(LANES);
        let rows = || vec![0.0; size * width];
        let mut places = Vec::with_capacity(states * states);
        for i in 0..states {
            places.extend((0..states).map(|j| packed_length(i.max(j)) + i.min(j)));
        }
        Self { states, size, width, products: rows(), upper: rows(), scaled: rows(), unknowns: vec![0.0; size], places }
    }

    /// Takes batches of the packed G_k and Y_k, each padded to whole lanes, and the square Z. Gives `None` if
    /// rounding has left the map indefinite.
    pub(super) fn factorise(&mut self, removed: &[Lanes], remaining: &[Lanes], slack: &[f64]) -> Option<()> {
        multiply(removed, remaining, self.width, &mut self.products);
        self.assemble(slack);
        decompose(&mut self.upper, &mut self.scaled, self.width)
    }

    fn assemble(&mut self, slack: &[f64]) {
        let (n, width) = (self.states, self.width);
        let places = |i: usize| &self.places[i * n..][..n];
        // Z enters as one more term, with G = I / 2 and Y = Z.
        for i in 0..n {
            let row = &mut self.products[places(i)[i] * width..];
            for k in 0..n {
                for (entry, slack) in row[packed_length(k)..].iter_mut().zip(&slack[k * n..][..=k]) {
                    *entry += 0.5 * slack;
                }
            }
        }
        let product = |g: usize, y: usize| self.products[g * width + y] + self.products[y * width + g];
        for i in 0..n {
            for j in 0..=i {
                let row = &mut self.upper[places(i)[j] * width..][..width];
                for k in i..n {
                    let (ik, jk) = (places(i)[k], places(j)[k]);
                    let entries = row[packed_length(k)..][..k + 1].iter_mut();
                    for ((entry, &il), &jl) in entries.zip(places(i)).zip(places(j)) {
                        *entry = product(ik, jl) + product(il, jk);
                    }
                }
            }
        }
    }

    /// Replaces a square symmetric matrix by the X that the map takes to it.
    pub(super) fn solve(&mut self, matrix: &mut [f64]) {
        let x = &mut self.unknowns[..self.size];
        for (&place, entry) in self.places.iter().zip(&*matrix) {
            x[place] = *entry;
        }
        for (k, row) in self.scaled.chunks_exact(self.width).enumerate() {
            let known = x[k];
            for (entry, factor) in x[k + 1..].iter_mut().zip(&row[k + 1..]) {
                *entry -= known * factor;
            }
        }
        for (k, row) in self.scaled.chunks_exact(self.width).enumerate().rev() {
            let later = x[k + 1..].iter().zip(&row[k + 1..]).rev();
            x[k] = later.fold(x[k] * row[k], |sum, (known, factor)| sum - known * factor);
        }
        for (&place, entry) in self.places.iter().zip(&mut *matrix) {
            *entry = x[place];
        }
        // The basis counts the diagonal twice.
        for entry in matrix.iter_mut().step_by(self.states + 1) {
            *entry *= 2.0;
        }
    }
}

pub(super) const fn packed_length(states: usize) -> usize {
    states * (states + 1) / 2
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn multiply(removed: &[Lanes], remaining: &[Lanes], width: usize, products: &mut [f64]) {
    let (remaining, groups) = (remaining.as_chunks::<LANES>().0, width / LANES);
    let batches = removed.len() / width;
    for (g, row) in products.chunks_exact_mut(width).enumerate() {
        for (group, entries) in row.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut sums = [ZERO; LANES];
            for batch in 0..batches {
                let factor = removed[batch * width + g];
                for (sum, y) in sums.iter_mut().zip(&remaining[batch * groups + group]) {
                    *sum += factor * *y;
                }
            }
            *entries = sums.map(|sum| sum.simd_horizontal_sum());
        }
    }
}

/// Gaussian elimination of a symmetric matrix, row by row. What lands left of the diagonal is never read.
#[multiversion(targets("x86_64+avx+avx2"))]
fn decompose(upper: &mut [f64], scaled: &mut [f64], width: usize) -> Option<()> {
    let groups = width / LANES;
    for i in 0..upper.len() / width {
        let (above, row) = upper.as_chunks_mut::<LANES>().0.split_at_mut(i * groups);
        for group in i / LANES..groups {
            let mut sum = AutoSimd(row[group]);
            for k in 0..i {
                sum -= Lanes::splat(scaled[k * width + i]) * AutoSimd(above[k * groups + group]);
            }
            row[group] = sum.0;
        }
        let pivot = row[i / LANES][i % LANES];
        if !(pivot > 0.0 && pivot < f64::INFINITY) {
            return None;
        }
        let scaled = &mut scaled[i * width..][..width];
        for (entries, unscaled) in scaled.as_chunks_mut::<LANES>().0.iter_mut().zip(&*row).skip(i / LANES) {
            *entries = (AutoSimd(*unscaled) * Lanes::splat(1.0 / pivot)).0;
        }
        scaled[i] = 1.0 / pivot;
    }
    Some(())
}
