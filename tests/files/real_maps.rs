//! Published maps load with the cell counts that map_server gives them.

use csbrm::{read_landmarks, read_map};

use crate::support::shared;

#[test]
#[ignore = "needs ../shared"]
fn published_maps_have_their_known_cell_counts() {
    let maps = shared("maps");
    for (name, size, free, occupied) in [
        ("tb3_sandbox", (384, 384), 7_903, 870),
        ("depot", (604, 307), 179_481, 5_947),
        ("warehouse", (1006, 1674), 1_422_292, 30_951),
        ("small_house", (500, 500), 63_021, 3_442),
        ("willow", (566, 608), 109_207, 544),
        ("stata_basement", (1730, 1300), 310_278, 18_384),
        ("nav2_benchmark", (2000, 2000), 3_175_585, 824_415),
    ] {
        let (grid, warnings) = read_map(maps.join(name).join("map.yaml")).unwrap();
        let count = |value| grid.cells().iter().filter(|&&cell| cell == value).count();
        assert_eq!(((grid.width(), grid.height()), count(0), count(100)), (size, free, occupied), "{name}");
        assert_eq!(warnings.len(), usize::from(name == "depot"), "{name}: {warnings:?}");

        let landmarks = maps.join(name).join("landmarks.yaml");
        let entries = std::fs::read_to_string(&landmarks).unwrap().matches("id:").count();
        assert_eq!(read_landmarks(&landmarks).unwrap().len(), entries, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_speed_mask_keeps_its_shades() {
    let path = shared("maps/depot_speed_mask/map.yaml");
    let (grid, _) = read_map(path).unwrap();
    assert!(grid.cells().iter().all(|cell| (0..=100).contains(cell)));
    assert!(grid.cells().iter().any(|cell| (1..100).contains(cell)));
}
