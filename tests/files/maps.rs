//! Maps in every image format and mode, and their YAML as people save it.

use std::io::Cursor;

use csbrm::{Error, Grid, read_map};
use image::{DynamicImage, GrayImage, ImageFormat, Luma, RgbImage, RgbaImage};

use crate::support::{Folder, MAP_YAML, assert_mentions, assert_refused, pgm, saved_forms};

/// Three columns by two rows, top row first.
const GREYS: [u8; 6] = [0, 60, 100, 160, 205, 254];
/// Each mode's cells, bottom row first. Under `scale`, grey 160 is (95/255 − 0.196) / (0.65 − 0.196) = 39 %.
const CELLS: [(&str, [i8; 6]); 3] =
    [("trinary", [-1, -1, 0, 100, 100, -1]), ("scale", [39, 0, 0, 100, 100, 91]), ("raw", [-1, -1, -1, 0, 60, 100])];

fn load(yaml: impl AsRef<[u8]>, image: &[u8]) -> Result<(Grid, Vec<String>), Error> {
    let folder = Folder::new();
    folder.write("map.pgm", image);
    read_map(folder.write("map.yaml", yaml))
}

fn cells(mode: &str, image: &[u8]) -> Vec<i8> {
    load(format!("{MAP_YAML}mode: {mode}\n"), image).unwrap().0.cells().to_vec()
}

fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn grey() -> DynamicImage {
    GrayImage::from_raw(3, 2, GREYS.into()).unwrap().into()
}

fn palette_png() -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 3, 2);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(GREYS.iter().rev().flat_map(|&grey| [grey; 3]).collect::<Vec<_>>());
    encoder.write_header().unwrap().write_image_data(&[5, 4, 3, 2, 1, 0]).unwrap();
    bytes
}

/// Eight pixels to a cell: JPEG keeps the shade of a flat block.
fn jpeg() -> Vec<u8> {
    let blocks = GrayImage::from_fn(24, 16, |x, y| Luma([GREYS[(y / 8 * 3 + x / 8) as usize]]));
    let mut bytes = Vec::new();
    blocks.write_with_encoder(image::codecs::jpeg::JpegEncoder::new_with_quality(&mut bytes, 100)).unwrap();
    bytes
}

#[test]
fn every_image_format_gives_the_same_cells_in_every_mode() {
    let forms = [
        ("binary PGM", pgm(3, &GREYS)),
        ("binary PGM with a comment", [b"P5\n# CREATOR: map_saver 0.050 m/pix\n3 2\n255\n", &GREYS[..]].concat()),
        ("text PGM", b"P2\n# by hand\n3 2\n# white\n255\n0 60 100\n160 205 254\n".into()),
        ("text PGM from Windows", b"P2\r\n# by hand\r\n3 2\r\n255\r\n0 60 100\r\n160 205 254".into()),
        ("text PGM with comments among its rows", b"P2\n3 2\n255\n# top\n0 60 100 # dark\n160 205 254\n".into()),
        ("text PGM from Notepad", "\u{feff}P2\n3 2\n255\n0 60 100\n160 205 254\n".into()),
        ("16-bit PGM", [&b"P5 3 2 65535\n"[..], GREYS.map(|grey| [grey; 2]).as_flattened()].concat()),
        ("grey PNG", encoded(grey(), ImageFormat::Png)),
        ("grey PNG with alpha", encoded(grey().to_luma_alpha8(), ImageFormat::Png)),
        ("colour PNG", encoded(grey().to_rgb8(), ImageFormat::Png)),
        ("colour PNG with alpha", encoded(grey().to_rgba8(), ImageFormat::Png)),
        ("palette PNG", palette_png()),
        ("16-bit grey PNG", encoded(grey().to_luma16(), ImageFormat::Png)),
        ("16-bit colour PNG with alpha", encoded(grey().to_rgba16(), ImageFormat::Png)),
        ("grey BMP", encoded(grey(), ImageFormat::Bmp)),
        ("colour BMP", encoded(grey().to_rgb8(), ImageFormat::Bmp)),
    ];
    for (mode, expected) in CELLS {
        for (name, image) in &forms {
            assert_eq!(cells(mode, image), expected, "{name}, {mode}");
        }
        let blocks = cells(mode, &jpeg());
        assert_eq!([0, 8, 16, 192, 200, 208].map(|at| blocks[at]), expected, "JPEG, {mode}");
    }
}

#[test]
fn shades_follow_the_maximum_value_the_colours_and_negate() {
    assert_eq!(cells("trinary", b"P2 3 1 15\n0 8 15\n"), [100, -1, 0]);
    assert_eq!(cells("trinary", b"P5 3 1 15\n\x00\x08\x0f"), [100, -1, 0]);
    let colours = RgbImage::from_raw(2, 1, vec![0, 255, 0, 255, 255, 0]).unwrap();
    assert_eq!(cells("trinary", &encoded(colours, ImageFormat::Png)), [100, -1], "the mean, not the luminance");
    for yes in ["1", "true", "True", "yes", "'1'", "1.0"] {
        let (grid, _) = load(MAP_YAML.replace("negate: 0", &format!("negate: {yes}")), &pgm(2, &[0, 255])).unwrap();
        assert_eq!(grid.cells(), [0, 100], "{yes}");
    }
}

#[test]
fn a_pixel_that_is_not_opaque_is_unknown_outside_raw_mode() {
    let image = encoded(RgbaImage::from_raw(2, 1, vec![255, 255, 255, 254, 7, 7, 7, 0]).unwrap(), ImageFormat::Png);
    assert_eq!(["trinary", "scale", "RAW"].map(|mode| cells(mode, &image)), [[-1, -1], [-1, -1], [-1, 7]]);
}

#[test]
fn the_yaml_reads_the_same_however_it_was_saved() {
    let clean = Grid::new(3, 2, 0.05, [-1.0, 2.5, 0.0], CELLS[0].1.into()).unwrap();
    let folder = Folder::new();
    let image = folder.write("plans/étage 1.pgm", pgm(3, &GREYS));
    let yaml = format!("# Bâtiment A\n{}", MAP_YAML.replace("map.pgm", "plans/étage 1.pgm"));
    let mut forms = saved_forms(&yaml);
    let typed = [
        yaml.replace("[-1.0, 2.5, 0.0]", "[-1, 2.5, 0]"),
        yaml.replace("[-1.0, 2.5, 0.0]", "\n  - -1.0\n  - 25e-1\n  - 0"),
        yaml.replace("0.05", "\"0.05\"  # metres").replace("resolution", "Resolution"),
        yaml.replace("plans/", "plans\\"),
        yaml.replace("plans/étage 1.pgm", &format!("'{}'", image.display())),
        format!("---\n{yaml}mode: Trinary\nsaved_by: someone\n\n---\n"),
    ];
    forms.extend(typed.map(|text| (text.clone(), text.into())));
    for (name, bytes) in forms {
        assert_eq!(read_map(folder.write("map.yaml", bytes)), Ok((clean.clone(), vec![])), "{name}");
    }
}

#[test]
fn a_threshold_that_frees_the_unknown_grey_earns_a_warning() {
    let loose = MAP_YAML.replace("0.196", "0.25");
    let (grid, warnings) = load(&loose, &pgm(3, &[205, 205, 254])).unwrap();
    assert_eq!(grid.cells(), [0, 0, 0]);
    assert_mentions(&warnings.concat(), &["map.yaml", "free_thresh", "2 cells", "205"]);
    assert_eq!(load(&loose, &pgm(2, &[0, 254])).unwrap().1, [""; 0]);
}

#[test]
fn a_misspelt_mode_earns_a_warning() {
    let (_, warnings) = load(format!("{MAP_YAML}mdoe: scale"), &pgm(3, &GREYS)).unwrap();
    assert_mentions(&warnings.concat(), &["`mdoe`", "did you mean `mode`"]);
}

#[test]
fn a_faulty_description_is_refused_with_its_key() {
    for (from, to, parts) in [
        ("resolution", "resolutoin", &["`resolution` is missing", "resolutoin"][..]),
        ("0.05", "0,05", &["`resolution`", "decimal point"]),
        ("0.05", "0", &["resolution", "0.001 to 100"]),
        ("0.05", ".nan", &["`resolution`", "NaN"]),
        ("2.5, 0.0", "2.5", &["`origin`", "[x, y, yaw]"]),
        ("-1.0, 2.5", "-1,0, 2,5", &["`origin`", "three numbers"]),
        ("negate: 0", "negate: 2", &["`negate`", "0, 1, true or false"]),
        ("0.65", "65", &["`occupied_thresh`", "0 to 1"]),
        ("0.196", "0.7", &["`free_thresh`", "`occupied_thresh`"]),
        ("negate: 0", "negate: 0\nmode: binary", &["`mode`", "trinary, scale or raw"]),
        ("negate: 0", "negate: 0\nnegate: 1", &["`negate` is given twice"]),
        ("negate: 0", "\tnegate: 0", &["line 4", "tabs"]),
        ("map.pgm", "other.pgm", &["other.pgm", "does not exist"]),
    ] {
        assert_refused(load(MAP_YAML.replace(from, to), &pgm(3, &GREYS)), &[&["map.yaml"], parts].concat());
    }
    assert_refused(load("", &[]), &["is empty"]);
    assert_refused(read_map("depot.pgm"), &["is an image", "YAML"]);
    assert_refused(read_map(Folder::new().path("")), &["is a folder"]);
}

#[test]
fn an_image_that_is_cut_or_foreign_is_refused() {
    for whole in [pgm(3, &GREYS), encoded(grey(), ImageFormat::Bmp), jpeg()] {
        assert_refused(load(MAP_YAML, &whole[..whole.len() - 4]), &["map.pgm", "cut short"]);
    }
    assert_refused(load(MAP_YAML, &palette_png()[..70]), &["cut short"]);
    assert_refused(load(MAP_YAML, b"GIF89a"), &["PGM, PNG, BMP or JPEG"]);
}

#[test]
fn a_binary_pgm_with_windows_line_ends_in_its_header_is_not_shifted() {
    let image = [b"P5\r\n3 2\r\n255\r\n", &GREYS[..]].concat();
    assert_eq!(cells("raw", &image), CELLS[2].1);
}

#[test]
fn an_image_path_from_another_computer_is_answered_with_the_file_beside_the_yaml() {
    let folder = Folder::new();
    folder.write("map.pgm", pgm(1, &[254]));
    for path in ["/home/nobody/maps/map.pgm", r"C:\maps\map.pgm", "../gone/map.pgm"] {
        let yaml = folder.write("map.yaml", MAP_YAML.replace("map.pgm", path));
        assert_refused(read_map(yaml), &["does not exist", "write `image: map.pgm`"]);
    }
}

#[test]
fn a_tab_is_called_a_tab() {
    let folder = Folder::new();
    for (number, line) in (1..).zip(MAP_YAML.lines()) {
        let yaml = folder.write("map.yaml", MAP_YAML.replace(line, &format!("\t{line}")));
        assert_refused(read_map(yaml), &[&format!("line {number} is indented with a tab")]);
    }
}
