//! A picture as a list of shapes in pixels, y downwards, and its two renderings.

use std::fmt::Write;
use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{DynamicImage, GrayImage, ImageResult, RgbaImage};
use tiny_skia::{Color, FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};

use super::font;

pub(super) type Point = [f32; 2];
/// Red, green, blue and opacity.
pub(super) type Colour = [u8; 4];

pub(super) enum Shape {
    /// Lines through points, of one colour and width.
    Lines(Vec<Vec<Point>>, Colour, f32),
    /// Filled polygons.
    Areas(Vec<Vec<Point>>, Colour),
    /// Text, the left end of its baseline, and its size.
    Text(String, Point, f32),
    /// An image, and its top left corner.
    Image(GrayImage, [u32; 2]),
}

pub(super) const INK: Colour = [20, 20, 20, 255];

pub(super) struct Figure {
    pub size: [u32; 2],
    pub shapes: Vec<Shape>,
}

impl Figure {
    pub(super) fn svg(&self) -> ImageResult<Vec<u8>> {
        let [width, height] = self.size;
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Ubuntu, Arial, sans-serif" stroke-linecap="round" stroke-linejoin="round">
<rect width="{width}" height="{height}" fill="white"/>
"#
        );
        for shape in &self.shapes {
            svg += &match shape {
                Shape::Lines(lines, colour, width) => {
                    let stroke = svg_paint("stroke", *colour);
                    format!(r#"<path fill="none" {stroke} stroke-width="{width}" d="{}"/>"#, svg_path(lines))
                }
                Shape::Areas(areas, colour) => {
                    format!(r#"<path {} d="{}"/>"#, svg_paint("fill", *colour), svg_path(areas))
                }
                Shape::Text(text, [x, y], size) => {
                    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                    format!(r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}">{text}</text>"#)
                }
                Shape::Image(image, [x, y]) => format!(
                    r#"<image x="{x}" y="{y}" width="{}" height="{}" xlink:href="data:image/png;base64,{}"/>"#,
                    image.width(),
                    image.height(),
                    BASE64_STANDARD.encode(encode_png(&image.clone().into())?)
                ),
            };
            svg.push('\n');
        }
        Ok((svg + "</svg>\n").into_bytes())
    }

    pub(super) fn png(&self) -> ImageResult<Vec<u8>> {
        let [width, height] = self.size;
        let mut canvas = Pixmap::new(width, height).expect("the layout keeps the size positive and small");
        canvas.fill(Color::WHITE);
        for shape in &self.shapes {
            match shape {
                Shape::Lines(lines, colour, width) => {
                    // One at a time: the time to fill a path grows faster than its length.
                    lines.iter().for_each(|line| stroke(&mut canvas, path(line), *colour, *width));
                }
                Shape::Areas(areas, colour) => areas.iter().for_each(|area| fill(&mut canvas, path(area), *colour)),
                Shape::Text(text, at, size) => {
                    let outline = font::outline(text, *at, *size);
                    // The font is light, and a thin stroke makes it legible at small sizes.
                    stroke(&mut canvas, outline.clone(), INK, size / 50.0);
                    fill(&mut canvas, outline, INK);
                }
                Shape::Image(image, [left, top]) => {
                    let bytes = canvas.data_mut();
                    for (x, y, grey) in image.enumerate_pixels() {
                        bytes[4 * ((top + y) * width + left + x) as usize..][..3].fill(grey[0]);
                    }
                }
            }
        }
        let image = RgbaImage::from_raw(width, height, canvas.take()).expect("a canvas has four bytes per pixel");
        encode_png(&DynamicImage::from(image).into_rgb8().into())
    }
}

fn svg_paint(property: &str, [red, green, blue, opacity]: Colour) -> String {
    format!(r##"{property}="#{red:02x}{green:02x}{blue:02x}" {property}-opacity="{:.2}""##, f32::from(opacity) / 255.0)
}

fn svg_path(lines: &[Vec<Point>]) -> String {
    let mut path = String::new();
    for (index, [x, y]) in lines.iter().flat_map(|line| line.iter().enumerate()) {
        // Writing to a string cannot fail.
        let _ = write!(path, "{}{x:.1},{y:.1}", if index == 0 { 'M' } else { ' ' });
    }
    path
}

fn encode_png(image: &DynamicImage) -> ImageResult<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    let encoder = PngEncoder::new_with_quality(&mut bytes, CompressionType::Default, FilterType::Adaptive);
    image.write_with_encoder(encoder)?;
    Ok(bytes.into_inner())
}

fn path(points: &[Point]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for &[x, y] in points {
        if path.is_empty() { path.move_to(x, y) } else { path.line_to(x, y) }
    }
    path
}

fn paint([red, green, blue, opacity]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}

fn stroke(canvas: &mut Pixmap, path: PathBuilder, colour: Colour, width: f32) {
    let Some(path) = path.finish() else { return };
    let style = Stroke { width, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
    canvas.stroke_path(&path, &paint(colour), &style, Transform::identity(), None);
}

fn fill(canvas: &mut Pixmap, path: PathBuilder, colour: Colour) {
    let Some(path) = path.finish() else { return };
    canvas.fill_path(&path, &paint(colour), FillRule::Winding, Transform::identity(), None);
}
