//! Draws layers of shapes as an SVG chart with axes and a legend, through plotters.

use std::error::Error;
use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{GrayImage, ImageFormat};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::frame::Frame;
use crate::Vector;

pub(super) type Drawn<T> = Result<T, Box<dyn Error>>;

/// The SVG's units per pixel. plotters rounds to whole units, which would make curves jagged at one per pixel.
const UNITS: u32 = 4;
/// Pixels left of the frame, above it, right of it and below it.
const MARGINS: [u32; 4] = [80, 48, 30, 56];
/// The pixels across and down of each entry in the legend.
const KEY: [u32; 2] = [140, 24];

/// Shapes of one meaning, in the map frame.
pub(super) struct Layer {
    /// For the legend.
    pub(super) name: &'static str,
    pub(super) colour: RGBAColor,
    pub(super) shapes: Shapes,
}

pub(super) enum Shapes {
    /// With their width in pixels.
    Lines(Vec<Vec<Vector<2>>>, f64),
    Polygons(Vec<Vec<Vector<2>>>),
    /// With their radius in pixels, and a label for each of the first few.
    Dots(Vec<Vector<2>>, f64, Vec<String>),
    /// They are part of the backdrop, and need only a key.
    InBackdrop,
}

impl Shapes {
    fn is_empty(&self) -> bool {
        match self {
            Self::Lines(parts, _) | Self::Polygons(parts) => parts.is_empty(),
            Self::Dots(points, ..) => points.is_empty(),
            Self::InBackdrop => false,
        }
    }
}

/// The picture. `backdrop` has the frame's size. An empty layer stays out of the legend.
pub(super) fn svg(frame: &Frame, backdrop: Option<&GrayImage>, layers: &[Layer], title: &str) -> Drawn<String> {
    let layers = Vec::from_iter(layers.iter().filter(|layer| !layer.shapes.is_empty()));
    let [left, top, right, bottom] = MARGINS;
    let (width, above_legend) = (left + frame.size[0] + right, top + frame.size[1] + bottom);
    let columns = frame.size[0] / KEY[0];
    let height = above_legend + (layers.len() as u32).div_ceil(columns) * KEY[1] + 8;

    let mut drawing = String::new();
    {
        let root = SVGBackend::with_string(&mut drawing, (width * UNITS, height * UNITS)).into_drawing_area();
        let (chart, legend) = root.split_vertically(above_legend * UNITS);
        draw_layers(&chart, frame, &layers)?;
        chart.draw(&Text::new(printable(title, frame.size[0] / 9), at(left, 14), font(18.0)))?;
        for (layer, index) in layers.iter().zip(0..) {
            draw_key(&legend, layer, at(left + index % columns * KEY[0], index / columns * KEY[1] + KEY[1] / 2 + 4))?;
        }
        root.present()?;
    }
    // plotters' own opening tag would show the picture at the size of its units, and it embeds no image by itself.
    let shapes = drawing.split_once('>').map_or("", |(_, rest)| rest);
    let image = backdrop.map(embedded).transpose()?.unwrap_or_default();
    let (across, down) = (width * UNITS, height * UNITS);
    Ok(format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {across} {down}" stroke-linejoin="round">
<rect width="{across}" height="{down}" fill="white"/>{image}{shapes}"#
    ))
}

fn draw_layers(area: &DrawingArea<SVGBackend, Shift>, frame: &Frame, layers: &[&Layer]) -> Drawn<()> {
    let ([left, top, right, bottom], [x, y]) = (MARGINS.map(|pixels| pixels * UNITS), frame.ranges());
    let mut builder = ChartBuilder::on(area);
    builder
        .margin_top(top)
        .margin_right(right)
        .margin_left(left / 8)
        .y_label_area_size(left - left / 8)
        .x_label_area_size(bottom);
    let mut chart = builder.build_cartesian_2d(x, y)?;
    let inside = |points: &Vec<Vector<2>>| Vec::from_iter(points.iter().filter_map(|point| frame.clamped(point)));
    for Layer { colour, shapes, .. } in layers {
        match shapes {
            Shapes::Lines(lines, width) => {
                let style = colour.stroke_width(units(*width));
                chart.draw_series(lines.iter().map(|line| PathElement::new(inside(line), style)))?;
            }
            Shapes::Polygons(polygons) => {
                chart.draw_series(polygons.iter().map(|polygon| Polygon::new(inside(polygon), colour)))?;
            }
            Shapes::Dots(points, radius, labels) => {
                let points = inside(points);
                chart.draw_series(points.iter().map(|point| Circle::new(*point, units(*radius), colour.filled())))?;
                let label = |(point, label): (&(f64, f64), &String)| {
                    let (text, (gap, height)) = (printable(label, 30), at(8, 14));
                    let width = font(12.0).box_size(&text).map_or(0, |(width, _)| width as i32);
                    // A label often lies on a wall, where it needs a light ground.
                    EmptyElement::at(*point)
                        + Rectangle::new([(gap, -height), (gap + width, 0)], WHITE.mix(0.8).filled())
                        + Text::new(text, (gap, -height), font(12.0))
                };
                chart.draw_series(points.iter().zip(labels).map(label))?;
            }
            Shapes::InBackdrop => {}
        }
    }
    let [across, down] = frame.size.map(|pixels| (pixels / 70).max(3) as usize);
    let mut axes = chart.configure_mesh();
    axes.disable_mesh().x_labels(across).y_labels(down).x_desc("x (m)").y_desc("y (m)");
    axes.label_style(font(15.0)).axis_style(BLACK.stroke_width(UNITS)).set_all_tick_mark_size(5 * UNITS).draw()?;
    Ok(())
}

fn draw_key(
    area: &DrawingArea<SVGBackend, Shift>,
    Layer { name, colour, shapes }: &Layer,
    (x, y): (i32, i32),
) -> Drawn<()> {
    let (across, down) = at(9, 6);
    match shapes {
        Shapes::Lines(..) => {
            let opaque = RGBAColor(colour.0, colour.1, colour.2, 1.0);
            area.draw(&PathElement::new([(x, y), (x + 2 * across, y)], opaque.stroke_width(2 * UNITS)))?;
        }
        Shapes::Dots(..) => area.draw(&Circle::new((x + across, y), down, colour.filled()))?,
        _ => area.draw(&Rectangle::new([(x, y - down), (x + 2 * across, y + down)], colour.filled()))?,
    }
    Ok(area.draw(&Text::new(*name, (x + 3 * across, y - down), font(15.0)))?)
}

fn embedded(image: &GrayImage) -> Drawn<String> {
    let mut png = Cursor::new(Vec::new());
    image.write_to(&mut png, ImageFormat::Png)?;
    let ((x, y), (width, height)) = (at(MARGINS[0], MARGINS[1]), at(image.width(), image.height()));
    let data = BASE64_STANDARD.encode(png.into_inner());
    Ok(format!(
        r#"<image x="{x}" y="{y}" width="{width}" height="{height}" image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,{data}"/>"#
    ))
}

/// At most so many characters of a text, without those that XML forbids.
fn printable(text: &str, most: u32) -> String {
    let blanked = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    text.chars().take(most as usize).map(blanked).chain(text.chars().nth(most as usize).map(|_| '…')).collect()
}

fn units(pixels: f64) -> u32 {
    (pixels * f64::from(UNITS)).round() as u32
}

fn at(x: u32, y: u32) -> (i32, i32) {
    ((x * UNITS) as i32, (y * UNITS) as i32)
}

/// plotters takes a font's size as the height of its lines, which is 1.24 times as much.
fn font(pixels: f64) -> FontDesc<'static> {
    ("sans-serif", units(1.24 * pixels)).into_font()
}
