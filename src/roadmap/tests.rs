use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::edges::Setback;
use super::nodes::Place;
use super::*;
use crate::model::{DiffDrive, Robot};
use crate::settings::Settings;
use crate::world::{Cancel, Deadline, Grid, Landmark, Scene, World, WorldSettings};

const WIDTH: usize = 200;
const HEIGHT: usize = 100;

fn scene(cells: &[i8], landmarks: &[Landmark], settings: &Settings) -> Arc<Scene> {
    let grid = Grid::new(WIDTH, HEIGHT, 0.1, [-3.0, 1.0, 0.4], cells.to_vec()).unwrap();
    Arc::new(settings.scene(World::new(Some(grid), landmarks.to_vec(), &settings.world).unwrap(), false))
}

fn fill_box(cells: &mut [i8], value: i8, random: &mut Xoshiro256PlusPlus) {
    let (left, bottom) = (random.random_range(0..WIDTH - 15), random.random_range(0..HEIGHT - 15));
    let (width, height) = (random.random_range(1..15), random.random_range(1..15));
    (bottom..bottom + height).for_each(|row| cells[row * WIDTH + left..][..width].fill(value));
}

#[test]
fn after_a_series_of_changes_every_edge_equals_a_fresh_one() {
    let (settings, mut random) = (Settings::default(), Xoshiro256PlusPlus::seed_from_u64(7));
    let robot = Robot::new(DiffDrive(settings.robot.clone()), &settings).unwrap();
    let mut cells = vec![0; WIDTH * HEIGHT];
    (0..5).for_each(|_| fill_box(&mut cells, 100, &mut random));
    let anywhere = |id: usize, random: &mut Xoshiro256PlusPlus| {
        Landmark::new(id.to_string(), [random.random_range(-3.0..12.0), random.random_range(4.0..14.0), 0.0])
    };
    let mut landmarks: Vec<_> = (0..8).map(|id| anywhere(id, &mut random)).collect();
    let mut roadmap = Roadmap::new(Arc::new(Connector::new(&robot)), scene(&cells, &landmarks, &settings)).unwrap();
    roadmap.build(&|_, _| true);

    let mut before = cells.clone();
    for change in 0..8 {
        match change % 4 {
            0 => fill_box(&mut cells, 100, &mut random),
            1 => landmarks[change] = anywhere(100 + change, &mut random),
            2 => std::mem::swap(&mut cells, &mut before),
            _ => drop(landmarks.remove(0)),
        }
        roadmap = updated(&roadmap, scene(&cells, &landmarks, &settings)).unwrap();
        let kept = roadmap.size().1;
        let fresh = roadmap.unsolved(scene(&cells, &landmarks, &settings));
        assert!(roadmap.build(&|_, _| true) && fresh.build(&|_, _| true));
        assert!(kept > roadmap.size().1 / 10, "change {change} kept {kept} of {}", roadmap.size().1);
        assert!(Payload::of(&roadmap).encode() == Payload::of(&fresh).encode(), "change {change} left a stale edge");
    }
}

#[test]
fn a_map_that_grows_and_moves_its_origin_keeps_its_edges() {
    let settings = Settings::default();
    let robot = Robot::new(DiffDrive(settings.robot.clone()), &settings).unwrap();
    let floor = |left: f64, width: usize| {
        let grid = Grid::new(width, 60, 0.1, [left, 0.0, 0.0], vec![0; width * 60]).unwrap();
        Arc::new(settings.scene(World::new(Some(grid), Vec::new(), &settings.world).unwrap(), false))
    };
    let roadmap = Roadmap::new(Arc::new(Connector::new(&robot)), floor(0.0, 200)).unwrap();
    roadmap.build(&|_, _| true);
    let grown = updated(&roadmap, floor(-3.03, 230)).unwrap();
    assert!(grown.size().0 > roadmap.size().0 && 2 * grown.size().1 > roadmap.size().1, "{:?}", grown.size());
    find_plan(&grown, &Query::new(crate::Pose::planar(5.0, 3.0, 3.0), crate::Pose::planar(-2.0, 3.0, 3.0)), &[])
        .unwrap();
}

#[test]
fn a_cancelled_query_ends_as_preempted() {
    let settings = Settings::default();
    let robot = Robot::new(DiffDrive(settings.robot.clone()), &settings).unwrap();
    let scene = scene(&[0; WIDTH * HEIGHT], &[Landmark::new("0", [2.0, 7.0, 0.0])], &settings);
    let (roadmap, cancel) = (Roadmap::new(Arc::new(Connector::new(&robot)), scene).unwrap(), Cancel::default());
    let roadmap = roadmap.until(Deadline { at: None, cancel: Some(cancel.clone()) });
    let query = Query::new(crate::Pose::planar(0.0, 6.0, 0.0), crate::Pose::planar(6.0, 9.0, 0.0));
    find_plan(&roadmap, &query, &[]).unwrap();
    cancel.cancel();
    assert_eq!(find_plan(&roadmap, &query, &[]).unwrap_err().kind, FailureKind::Preempted);
}

#[test]
fn a_mean_that_passes_a_thin_wall_between_two_steps_is_refused() {
    let mut settings = Settings::default();
    (settings.robot.radius, settings.robot.max_speed) = (0.02, 3.0);
    let connector = Connector::new(&Robot::new(DiffDrive(settings.robot.clone()), &settings).unwrap());
    let poses = Vec::from_iter((0..20).map(|step| crate::Pose::planar(1.0 + 0.2 * f64::from(step), 1.0, 0.0)));
    let from = Place { twist: crate::Twist { x: 2.0, ..Default::default() }, ..Place::at_rest(poses[0]) };
    let follow = |boxes: &[f64]| {
        let world =
            WorldSettings { bounds: vec![0.0, 0.0, 0.0, 8.0, 2.0, 2.0], boxes: boxes.into(), ..Default::default() };
        connector.follow(&settings.scene(World::new(None, Vec::new(), &world).unwrap(), false), &from, &poses, None)
    };
    assert!(follow(&[]).is_ok());
    assert!(
        matches!(follow(&[3.08, 0.0, 0.0, 3.12, 2.0, 2.0]), Err(Setback::Blocked(at)) if (at.x - 3.0).abs() < 0.05)
    );
}
