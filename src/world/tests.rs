use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::belief::turned;

const SIDE: usize = 40;
const CELL: f64 = 0.1;
const YAW: f64 = 2.2;

/// A turned grid with scattered obstacles, and their lowest corners in the grid's own frame.
fn scattered(random: &mut Xoshiro256PlusPlus) -> (World, Vec<Vector<2>>) {
    let cells: Vec<i8> = (0..SIDE * SIDE).map(|_| if random.random_bool(0.02) { 100 } else { 0 }).collect();
    let corner = |index: usize| Vector::<2>::new((index % SIDE) as f64, (index / SIDE) as f64) * CELL;
    let corners = (0..cells.len()).filter(|&index| cells[index] > 0).map(corner).collect();
    let grid = Grid::new(SIDE, SIDE, CELL, [1.0, -2.0, YAW], cells).unwrap();
    let landmark = Landmark::new("a", in_map(&Vector::<2>::repeat(2.03)).into());
    (World::new(Some(grid), vec![landmark], &WorldSettings::default()).unwrap(), corners)
}

fn in_map(point: &Vector<2>) -> Vector<3> {
    turned(&point.push(0.0), YAW) + Vector::<3>::new(1.0, -2.0, 0.0)
}

fn exact_clearance(corners: &[Vector<2>], point: &Vector<2>) -> f64 {
    let to_edge = point.min().min(SIDE as f64 * CELL - point.max());
    corners.iter().map(|low| (point - point.sup(low).inf(&low.add_scalar(CELL))).norm()).fold(to_edge, f64::min)
}

#[test]
fn clearance_matches_brute_force_on_a_turned_grid() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let (world, corners) = scattered(&mut random);
    for _ in 0..2000 {
        let point = Vector::<2>::from_fn(|_, _| random.random_range(0.0..4.0));
        let (found, exact) = (world.clearance(&in_map(&point)), exact_clearance(&corners, &point));
        // Interpolation rounds off the ridges, and adds little anywhere.
        assert!(found >= exact - 0.75 * CELL && found <= exact + 0.25 * CELL, "{found} for {exact}");
    }
}

#[test]
fn sight_lines_match_a_fine_walk() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let (world, corners) = scattered(&mut random);
    let (scene, landmark) = (Scene::new(world, Footprint::disc(0.22), 1.5, 6.0, false), Vector::<2>::repeat(2.03));
    assert!(exact_clearance(&corners, &landmark) > CELL);
    let mut seen = 0;
    for _ in 0..300 {
        let point = Vector::<2>::from_fn(|_, _| random.random_range(0.1..3.9));
        let walk = (0..=1000).map(|step| exact_clearance(&corners, &landmark.lerp(&point, f64::from(step) / 1e3)));
        let least = walk.fold(f64::INFINITY, f64::min);
        let (exact, sure) = (scene.in_line_of_sight(0, &in_map(&point)), scene.surely_in_sight(0, &[in_map(&point)]));
        assert!(
            if least == 0.0 { !exact && !sure } else { exact && sure || least < 0.03 },
            "{point} passes by {least}"
        );
        seen += usize::from(sure);
    }
    assert!((50..250).contains(&seen), "{seen}");
}
