//! Maps in map_server's format: a YAML file that describes an image.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};
use serde_json::Value;

use super::text::{self, Text, closest, quoted};
use super::tree::{self, field, mismatch};
use crate::{Error, Grid};

const MAX_IMAGE_MIB: u64 = 512;
const KEYS: [&str; 7] = ["image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh", "mode"];
/// The shade that map savers give to unknown space.
const UNKNOWN_GREY: f64 = 205.0 / 255.0;
const UNKNOWN: i8 = -1;

/// Reads a map as `nav2_map_server` does, from its YAML file. Also returns warnings to show to the user.
///
/// # Errors
/// Names the file and the cause where either file is missing, malformed or past a limit.
pub fn read_map(path: impl AsRef<Path>) -> Result<(Grid, Vec<String>), Error> {
    let path = path.as_ref();
    if ImageFormat::from_path(path).is_ok() {
        return Err(Error::file(path, "is an image; give the map's YAML file, which holds its scale and origin"));
    }
    let source = Text::read(path)?;
    let tree = tree::parse_yaml(&source.content, &["image"]).map_err(|problem| Error::file(path, problem))?;
    let map = Description::of(&tree).map_err(|problem| Error::file(path, problem))?;
    let image = read_image(&text::beside(path, map.image)).map_err(|error| {
        let doubtful = source.guessed && !map.image.is_ascii();
        let hint = if doubtful { " (the name may be in another code page: save the YAML as UTF-8)" } else { "" };
        let advice = namesake(path, map.image)
            .map(|name| format!("; {} lies beside this file, so write `image: {name}`", quoted(name)));
        Error::file(path, format!("its image {error}{hint}{}", advice.unwrap_or_default()))
    })?;
    let (cells, freed) = map.cells(&image);
    let grid = Grid::new(image.width() as usize, image.height() as usize, map.resolution, map.origin, cells)
        .map_err(|error| Error::file(path, error))?;

    let mut warnings = unknown_keys(&tree);
    if freed > 0 {
        warnings.push(format!(
            "`free_thresh` is {}, which makes {freed} cells of grey 205 free. That grey usually marks unknown space; \
             0.196 keeps it unknown",
            map.free
        ));
    }
    Ok((grid, warnings.iter().map(|warning| format!("{}: {warning}", path.display())).collect()))
}

/// The name of an image that is missing where another computer had it, but lies beside the YAML file. It is not read
/// unasked, as many different maps are called `map.pgm`.
fn namesake<'a>(yaml: &Path, image: &'a str) -> Option<&'a str> {
    let name = image.rsplit(['/', '\\']).next()?;
    (!text::beside(yaml, image).exists() && text::beside(yaml, name).is_file()).then_some(name)
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

/// What the YAML file says.
struct Description<'a> {
    image: &'a str,
    resolution: f64,
    origin: [f64; 3],
    negate: bool,
    free: f64,
    occupied: f64,
    mode: Mode,
}

impl<'a> Description<'a> {
    fn of(tree: &'a Value) -> Result<Self, String> {
        let fraction = |value: &Value| tree::number(value).filter(|number| (0.0..=1.0).contains(number));
        let mode = |value: &Value| match value.as_str()?.trim().to_lowercase().as_str() {
            "trinary" => Some(Mode::Trinary),
            "scale" => Some(Mode::Scale),
            "raw" => Some(Mode::Raw),
            _ => None,
        };
        let map = Self {
            image: require(tree, "image", "the name of the map's image file", Value::as_str)?,
            resolution: require(tree, "resolution", "a number, in metres per cell", tree::number)?,
            origin: require(tree, "origin", "three numbers, [x, y, yaw]", |list| tree::numbers(list)?.try_into().ok())?,
            negate: require(tree, "negate", "0, 1, true or false", tree::boolean)?,
            free: require(tree, "free_thresh", "a number from 0 to 1", fraction)?,
            occupied: require(tree, "occupied_thresh", "a number from 0 to 1", fraction)?,
            mode: match field(tree, "mode") {
                Some(_) => require(tree, "mode", "trinary, scale or raw", mode)?,
                None => Mode::Trinary,
            },
        };
        if map.mode != Mode::Raw && map.free > map.occupied {
            return Err(format!(
                "`free_thresh` is {}, but must not exceed `occupied_thresh`, {}",
                map.free, map.occupied
            ));
        }
        Ok(map)
    }

    /// The cells from the bottom row up, and how many of them are the unknown grey read as free.
    fn cells(&self, image: &DynamicImage) -> (Vec<i8>, usize) {
        let colour = image.color();
        let channels = usize::from(colour.channel_count());
        let sample_bytes = usize::from(colour.bytes_per_pixel()) / channels;
        let colours = if colour.has_color() { 3 } else { 1 };
        let full = if sample_bytes == 1 { usize::from(u8::MAX) } else { usize::from(u16::MAX) };
        let sample = |bytes: &[u8]| match *bytes {
            [first, second] => usize::from(u16::from_ne_bytes([first, second])),
            _ => usize::from(bytes[0]),
        };
        // A pixel's shade is the mean of its colours, so their sum indexes a table of cells.
        let white = colours * full;
        let table: Vec<i8> = (0..=white).map(|sum| self.cell(sum as f64 / white as f64)).collect();
        let grey = (UNKNOWN_GREY * white as f64).round() as usize;
        let grey_is_meant_unknown = self.mode != Mode::Raw && !self.negate;

        let width = image.width() as usize;
        let (mut cells, mut freed) = (Vec::with_capacity(width * image.height() as usize), 0);
        for row in image.as_bytes().chunks_exact(width * channels * sample_bytes).rev() {
            for pixel in row.chunks_exact(channels * sample_bytes) {
                let mut samples = pixel.chunks_exact(sample_bytes).map(sample);
                let sum: usize = samples.by_ref().take(colours).sum();
                let opaque = samples.next().is_none_or(|alpha| alpha == full);
                let cell = if opaque || self.mode == Mode::Raw { table[sum] } else { UNKNOWN };
                freed += usize::from(grey_is_meant_unknown && sum == grey && cell == 0);
                cells.push(cell);
            }
        }
        (cells, freed)
    }

    /// The cell for a shade from 0 (black) to 1 (white).
    fn cell(&self, shade: f64) -> i8 {
        let occupancy = if self.negate { shade } else { 1.0 - shade };
        match self.mode {
            Mode::Raw => Some((shade * 255.0).round()).filter(|&grey| grey <= 100.0).map_or(UNKNOWN, |grey| grey as i8),
            _ if occupancy >= self.occupied => 100,
            _ if occupancy <= self.free => 0,
            Mode::Trinary => UNKNOWN,
            Mode::Scale => (100.0 * (occupancy - self.free) / (self.occupied - self.free)).round_ties_even() as i8,
        }
    }
}

fn require<'a, T>(
    tree: &'a Value,
    key: &str,
    allowed: &str,
    read: impl Fn(&'a Value) -> Option<T>,
) -> Result<T, String> {
    let Some(value) = field(tree, key) else {
        let slip = closest(key, strangers(tree)).map(|name| format!(" (is {} meant for it?)", quoted(name)));
        return Err(format!("`{key}` is missing{}; it must be {allowed}", slip.unwrap_or_default()));
    };
    read(value).ok_or_else(|| format!("`{key}` {}", mismatch(value, allowed)))
}

/// The keys that are not map_server's.
fn strangers(tree: &Value) -> impl Iterator<Item = &str> {
    let names = tree.as_object().into_iter().flat_map(|entries| entries.keys().map(|name| name.trim()));
    names.filter(|name| !KEYS.iter().any(|key| name.eq_ignore_ascii_case(key)))
}

/// Other tools add keys of their own, so only one that looks like a slip earns a warning.
fn unknown_keys(tree: &Value) -> Vec<String> {
    let slip = |name| Some(format!("the key {} is ignored; did you mean `{}`?", quoted(name), closest(name, KEYS)?));
    strangers(tree).filter_map(slip).take(KEYS.len()).collect()
}

/// Goes by the content and not the name, and checks the size in the header before it decodes.
fn read_image(path: &Path) -> Result<DynamicImage, Error> {
    let bytes = plain_pgm(text::read_bytes(path, MAX_IMAGE_MIB)?);
    let format = image::guess_format(&bytes).ok().filter(ImageFormat::reading_enabled);
    let format = format.ok_or_else(|| Error::file(path, "is not a PGM, PNG, BMP or JPEG image"))?;
    if format == ImageFormat::Jpeg && jpeg_is_cut(&bytes) {
        return Err(Error::file(path, "is cut short"));
    }
    let damaged = |error| Error::file(path, format!("is damaged or cut short: {error}"));
    let decoder = ImageReader::with_format(Cursor::new(&bytes), format).into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    Grid::check_size(width as usize, height as usize).map_err(|error| Error::file(path, error))?;
    DynamicImage::from_decoder(decoder).map_err(damaged)
}

/// Removes from a PGM what editors add and the decoder trips on. Any other file comes back as it is.
fn plain_pgm(mut bytes: Vec<u8>) -> Vec<u8> {
    if bytes.starts_with(b"\xef\xbb\xbfP2") {
        bytes.drain(..3);
    }
    if bytes.starts_with(b"P2") {
        // The decoder allows comments in the header alone.
        let mut in_comment = false;
        bytes.retain(|byte| {
            in_comment = (in_comment || *byte == b'#') && !b"\r\n".contains(byte);
            !in_comment
        });
    } else if bytes.starts_with(b"P5\r\n") {
        // The pixels start one byte after the header, so the rest of a Windows line end would shift them all.
        let mut end = 0;
        let mut fields = 0;
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            let words = line.split(|&byte| byte == b'#').next().unwrap_or_default().split(u8::is_ascii_whitespace);
            (end, fields) = (end + line.len(), fields + words.filter(|word| !word.is_empty()).count());
            if fields >= 4 {
                break;
            }
        }
        if bytes[..end].ends_with(b"\r\n") {
            bytes.remove(end - 2);
        }
    }
    bytes
}

/// The JPEG decoder makes up the rows that are missing. A whole file has an end marker after its last scan's start.
fn jpeg_is_cut(bytes: &[u8]) -> bool {
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xff, marker]);
    last(0xd9) <= last(0xda)
}
