//! Text as outlines, from a font inside the program, so that a plot needs none on the system.

use std::sync::LazyLock;

use tiny_skia::PathBuilder;
use ttf_parser::{Face, GlyphId, OutlineBuilder};

use super::figure::Point;

static FACE: LazyLock<Face> =
    LazyLock::new(|| Face::parse(epaint_default_fonts::UBUNTU_LIGHT, 0).expect("the built-in font is valid"));

/// The width of `text` in pixels.
pub(super) fn width(text: &str, size: f32) -> f32 {
    glyphs(text).map(|(_, advance)| advance).sum::<f32>() * size / f32::from(FACE.units_per_em())
}

/// `text` cut to at most `room` pixels, and without the characters that XML forbids.
pub(super) fn fitted(text: &str, size: f32, room: f32) -> String {
    let mut shown = String::new();
    for c in text.chars().take(300) {
        shown.push(if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c });
        if width(&shown, size) > room {
            shown.pop();
            shown.pop();
            return shown + "…";
        }
    }
    shown
}

/// The outline of `text`, with the left end of its baseline at `origin`.
pub(super) fn outline(text: &str, origin: Point, size: f32) -> PathBuilder {
    let mut pen = Pen { path: PathBuilder::new(), origin, scale: size / f32::from(FACE.units_per_em()) };
    for (glyph, advance) in glyphs(text) {
        FACE.outline_glyph(glyph, &mut pen);
        pen.origin[0] += advance * pen.scale;
    }
    pen.path
}

/// Each glyph and its advance, in font units.
fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f32)> {
    let glyph = |c| FACE.glyph_index(c).or_else(|| FACE.glyph_index('?')).unwrap_or_default();
    text.chars().map(glyph).map(|glyph| (glyph, f32::from(FACE.glyph_hor_advance(glyph).unwrap_or(0))))
}

struct Pen {
    path: PathBuilder,
    origin: Point,
    scale: f32,
}

impl Pen {
    fn pixel(&self, x: f32, y: f32) -> Point {
        [self.origin[0] + x * self.scale, self.origin[1] - y * self.scale]
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let [x, y] = self.pixel(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let [x, y] = self.pixel(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let ([x1, y1], [x, y]) = (self.pixel(x1, y1), self.pixel(x, y));
        self.path.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let ([x1, y1], [x2, y2], [x, y]) = (self.pixel(x1, y1), self.pixel(x2, y2), self.pixel(x, y));
        self.path.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
