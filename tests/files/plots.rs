//! Plots show things where they are, stay small, and keep markup as text.

use csbrm::{Grid, Landmark, Plot, Settings, Vector, World};
use image::RgbImage;

use crate::room::{ACROSS, LANDMARKS, WORLD, room};
use crate::support::{Folder, assert_refused};

fn world(grid: Grid, landmarks: Vec<Landmark>) -> World {
    World::new(Some(grid), landmarks, &Settings::default().world).unwrap()
}

/// The text of each of an SVG's elements. Parsing it shows that it is well formed.
fn texts(svg: Vec<u8>) -> Vec<String> {
    let svg = String::from_utf8(svg).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let elements = || document.descendants().filter(|node| node.is_element());
    assert!(elements().all(|node| {
        ["svg", "rect", "image", "polyline", "polygon", "circle", "text"].contains(&node.tag_name().name())
    }));
    elements().filter_map(|node| node.text().map(|text| text.trim().to_owned())).collect()
}

/// The mean place of the pixels of a colour, and their number. The legend at the bottom is left out.
fn blot(image: &RgbImage, colour: [u8; 3]) -> (Vector<2>, usize) {
    let matches = image.enumerate_pixels().filter(|(_, y, pixel)| pixel.0 == colour && y + 90 < image.height());
    let places: Vec<_> = matches.map(|(x, y, _)| Vector::<2>::new(x.into(), y.into())).collect();
    (places.iter().sum::<Vector<2>>() / places.len() as f64, places.len())
}

#[test]
fn a_turned_map_is_cropped_and_lines_up_with_its_landmarks() {
    // Of 400 × 400 cells only 40 × 40 are known. A block in them is centred 11 m along the rows and 12 m across.
    let cell = |at: usize| match (at % 400, at / 400) {
        (105..115, 115..125) => 100,
        (100..140, 100..140) => 0,
        _ => -1,
    };
    let grid = Grid::new(400, 400, 0.1, [5.0, -3.0, 1.0], (0..160_000).map(cell).collect()).unwrap();
    let (sin, cos) = 1_f64.sin_cos();
    let centre = Landmark::new(" ", [5.0 + 11.0 * cos - 12.0 * sin, -3.0 + 11.0 * sin + 12.0 * cos, 0.0]);
    let path = Folder::new();
    Plot::new(&world(grid, vec![centre])).save(path.path("map.PNG")).unwrap();

    let image = image::open(path.path("map.PNG")).unwrap().into_rgb8();
    let ((block, area), (mark, _)) = (blot(&image, [40; 3]), blot(&image, [204, 80, 160]));
    assert!((block - mark).norm() < 3.0, "{block} {mark}");
    assert!(area > 20_000, "the block covers {area} pixels");
}

#[test]
fn a_plot_of_queries_shows_every_layer_and_every_plan() {
    let room = room();
    room.write("queries.json", r#"[{"start": [-3,-1.5,0], "goal": [-3,1,0]}, {"start": [1,1,0], "goal": [1,-1,0]}]"#);
    room.run(&format!("build {WORLD} --out roadmap --plot roadmap.svg --json")).object();
    assert!(texts(room.read("roadmap.svg")).contains(&"roadmap".into()));

    room.run(&format!("simulate {WORLD} --queries queries.json --roadmap roadmap --runs 3 --plot a.svg --json"))
        .objects(0);
    let texts = texts(room.read("a.svg"));
    for text in
        ["roadmap", "runs", "3σ", "plan", "landmark", "start", "goal", "x (m)", "map.yaml: 2 of 2 queries solved"]
    {
        assert!(texts.contains(&text.into()), "{text}: {texts:?}");
    }
    let svg = String::from_utf8(room.read("a.svg")).unwrap();
    assert_eq!(svg.matches("#00468C").count(), 3, "two plans, and their key");
}

#[test]
fn markup_in_an_id_or_a_file_name_stays_text() {
    let room = room();
    let (id, name) = ("</text><b a=\"1\">&amp;]]>", "<i>&'\"\\.yaml");
    room.write("landmarks.csv", format!("{LANDMARKS}\"{}\",0,0\nbell\u{7}\u{ffff},1,0", id.replace('"', "\"\"")));
    room.write(name, room.read("map.yaml"));
    for plot in ["plan.png", "plan.svg"] {
        room.run(&format!("plan --map {name} --landmarks landmarks.csv {ACROSS} --plot {plot} --json")).object();
    }
    let texts = texts(room.read("plan.svg"));
    assert!(texts.contains(&id.into()) && texts.iter().any(|text| text.starts_with(name)), "{texts:?}");
    assert_eq!(room.run("inspect landmarks.csv --json").object()["landmarks"][5]["id"], id);

    room.write("<b>\".pgm", room.read("map.pgm"));
    room.write("map.yaml", String::from_utf8(room.read("map.yaml")).unwrap().replace("map.pgm", "<b>\".pgm"));
    assert_eq!(room.run("inspect map.yaml --json").object()["image"], "<b>\".pgm");
}

#[test]
fn a_crowded_world_gives_a_file_of_bounded_size() {
    let cells = (0..9_000_000_u64).map(|at| if at.pow(2) % 1009 < 100 { 100 } else { 0 }).collect();
    let landmarks =
        (0..100_000).map(|id| Landmark::new(id.to_string(), [f64::from(id % 317), f64::from(id / 317), 0.0]));
    let world = world(Grid::new(3000, 3000, 0.1, [0.0; 3], cells).unwrap(), landmarks.collect());
    let run: Vec<_> = (0..5_000).map(|step| Vector::<3>::repeat(f64::from(step) * 0.05)).collect();
    let plot = Plot::new(&world).runs(&vec![run; 500]).title("long ".repeat(10_000));
    let folder = Folder::new();
    for name in ["big.svg", "big.png"] {
        plot.save(folder.path(name)).unwrap();
        assert!(folder.read(name).len() < 3 << 20, "{name}");
    }
}

#[test]
fn odd_input_is_drawn_or_refused() {
    let plot = Plot::new(&world(Grid::new(1, 1, 0.001, [1e7, -1e7, 0.0], vec![-1]).unwrap(), vec![]));
    let plot = plot.runs(&[vec![], [f64::NAN, f64::INFINITY, 1e300, 0.0].map(Vector::<3>::repeat).into()]);
    let folder = Folder::new();
    plot.save(folder.path("odd.png")).unwrap();
    plot.save(folder.path("odd.svg")).unwrap();
    assert!(texts(folder.read("odd.svg")).contains(&"runs".into()));
    assert_refused(plot.save(folder.path("odd.pdf")), &[".svg or .png"]);
    assert_refused(plot.save(folder.path("absent/odd.svg")), &["cannot be written"]);
}
