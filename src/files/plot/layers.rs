//! The shapes and colours that show each part of a world and of its plans.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use plotters::style::RGBAColor;

use super::backdrop;
use super::chart::{Layer, Shapes};
use crate::{Grid, Matrix, Vector, World};

// What is drawn is thinned out to these counts, which bound the size of the file.
const MAX_MARKS: usize = 5_000;
const MAX_LABELS: usize = 60;
const MAX_ELLIPSES: usize = 2_000;

// A palette that stays distinct to colour-blind readers.
const SOLID: RGBAColor = RGBAColor(90, 90, 90, 0.6);
pub(super) const ROADMAP: RGBAColor = RGBAColor(86, 180, 233, 0.35);
pub(super) const RUN: RGBAColor = RGBAColor(230, 159, 0, 0.5);
const ELLIPSE: RGBAColor = RGBAColor(0, 114, 178, 0.6);
pub(super) const PATH: RGBAColor = RGBAColor(0, 70, 140, 1.0);
pub(super) const BOUND: RGBAColor = RGBAColor(200, 0, 40, 0.9);
const LANDMARK: RGBAColor = RGBAColor(204, 80, 160, 1.0);
pub(super) const START: RGBAColor = RGBAColor(0, 158, 115, 1.0);
pub(super) const GOAL: RGBAColor = RGBAColor(213, 60, 0, 1.0);
/// The bands of the values that `localizability` has.
const LOCALIZABILITY: [(&str, RangeInclusive<i8>, RGBAColor); 4] = [
    ("σ under 2 cm", 85..=100, RGBAColor(0, 158, 115, 0.25)),
    ("2 to 10 cm", 50..=84, RGBAColor(240, 228, 66, 0.55)),
    ("10 to 50 cm", 15..=49, RGBAColor(230, 159, 0, 0.55)),
    ("no fix", 0..=14, RGBAColor(213, 60, 0, 0.55)),
];

/// What is drawn of a belief.
#[derive(Clone)]
pub(super) struct PlanarBelief {
    pub(super) position: Vector<2>,
    pub(super) covariance: Matrix<2>,
}

pub(super) fn obstacles(world: &World) -> Vec<Layer> {
    let greys = [("occupied", backdrop::OCCUPIED), ("unknown", backdrop::UNKNOWN)];
    let key = |(name, grey)| Layer { name, colour: RGBAColor(grey, grey, grey, 1.0), shapes: Shapes::InBackdrop };
    let spheres = thinned(world.spheres(), MAX_ELLIPSES)
        .map(|sphere| ellipse(sphere.centre.xy(), Matrix::identity() * sphere.radius, 64));
    let boxes = thinned(world.boxes(), MAX_MARKS).map(|cuboid| rectangle(cuboid.low.xy(), cuboid.high.xy()));
    let solids = Layer { name: "obstacle", colour: SOLID, shapes: Shapes::Polygons(spheres.chain(boxes).collect()) };
    greys.into_iter().filter(|_| world.grid().is_some()).map(key).chain([solids]).collect()
}

/// A layer for each band, with a rectangle for each run of cells in a row.
pub(super) fn localizability(grid: &Grid) -> [Layer; 4] {
    let [x, y, _] = grid.origin();
    let corner = |column: usize, row: usize| {
        Vector::<2>::new(x, y) + Vector::<2>::new(column as f64, row as f64) * grid.resolution()
    };
    LOCALIZABILITY.map(|(name, values, colour)| {
        let mut areas = Vec::new();
        for (row, cells) in grid.cells().chunks(grid.width()).enumerate() {
            let mut column = 0;
            for run in cells.chunk_by(|a, b| values.contains(a) == values.contains(b)) {
                areas.extend(
                    values
                        .contains(&run[0])
                        .then(|| rectangle(corner(column, row), corner(column + run.len(), row + 1))),
                );
                column += run.len();
            }
        }
        Layer { name, colour, shapes: Shapes::Polygons(areas) }
    })
}

pub(super) fn landmarks(world: &World) -> Layer {
    let landmarks = world.landmarks();
    let few = landmarks.len() <= MAX_LABELS;
    let positions = thinned(landmarks, MAX_MARKS).map(|landmark| landmark.position.xy()).collect();
    let labels = landmarks.iter().filter(|_| few).map(|landmark| landmark.id.clone()).collect();
    Layer { name: "landmark", colour: LANDMARK, shapes: Shapes::Dots(positions, if few { 4.5 } else { 3.0 }, labels) }
}

/// Ellipses far enough apart along each plan to be told from one another at this many pixels per metre.
pub(super) fn ellipses(plans: &[Vec<PlanarBelief>], scale: f64) -> Layer {
    let mut chosen: Vec<&PlanarBelief> = Vec::new();
    for plan in plans {
        for (index, belief) in plan.iter().enumerate() {
            let gap = (14.0 / scale).max(2.0 * belief.covariance.trace().sqrt());
            let apart = chosen.last().is_none_or(|last| (last.position - belief.position).norm() >= gap);
            if apart || index == 0 || index + 1 == plan.len() {
                chosen.push(belief);
            }
        }
    }
    let outlines = thinned(&chosen, MAX_ELLIPSES)
        .filter_map(|belief| Some(ellipse(belief.position, 3.0 * belief.covariance.cholesky()?.l(), 28)));
    Layer { name: "3σ", colour: ELLIPSE, shapes: Shapes::Lines(outlines.collect(), 1.0) }
}

/// The unit circle under a linear map, with its first point twice so that a line through them closes.
fn ellipse(centre: Vector<2>, map: Matrix<2>, sides: u32) -> Vec<Vector<2>> {
    let angles = (0..=sides).map(|corner| TAU * f64::from(corner) / f64::from(sides));
    angles.map(|angle| centre + map * Vector::<2>::new(angle.cos(), angle.sin())).collect()
}

fn rectangle(low: Vector<2>, high: Vector<2>) -> Vec<Vector<2>> {
    vec![low, [high.x, low.y].into(), high, [low.x, high.y].into()]
}

/// At most `most` items, evenly spread, the first and the last among them.
pub(super) fn thinned<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}
