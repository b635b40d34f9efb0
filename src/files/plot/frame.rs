//! Where the world lands in the picture, and the axes, title and legend round it.

use super::figure::{Figure, INK, Point, Shape};
use super::font;
use crate::Vector;

/// The most pixels across and down that the world takes.
const ROOM: [f64; 2] = [1200.0, 1000.0];
const LEFT: f32 = 80.0;
const TOP: f32 = 48.0;
const RIGHT: f32 = 30.0;
const TEXT_SIZE: f32 = 15.0;
const LINE_HEIGHT: f32 = 24.0;

/// A rectangle of the map frame at one scale on both axes.
pub(super) struct Frame {
    /// The map coordinates of the top left corner.
    corner: Vector<2>,
    /// Pixels per metre.
    pub scale: f64,
    pub size: [u32; 2],
}

/// A legend's entry: its words, and a sample drawn round (0, 0).
pub(super) type Key = (&'static str, Shape);

impl Frame {
    /// The frame's top left corner in the picture.
    pub(super) const OFFSET: [u32; 2] = [LEFT as u32, TOP as u32];

    /// The frame that shows all of `points` with a margin.
    pub(super) fn around(points: impl Iterator<Item = Vector<2>>) -> Self {
        let corners = points.filter(|point| point.iter().all(|value| value.abs() < 1e12)).map(|point| (point, point));
        let (low, high) = corners.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).unwrap_or_default();
        let span = (high - low).add_scalar(0.05 * (high - low).max()).map(|side| side.max(1.0));
        let scale = (ROOM[0] / span.x).min(ROOM[1] / span.y);
        let size = Vector::<2>::new((span.x * scale).max(480.0), (span.y * scale).max(160.0)).map(f64::round);
        let corner = (low + high) / 2.0 + Vector::<2>::new(-size.x, size.y) / (2.0 * scale);
        Self { corner, scale, size: [size.x as u32, size.y as u32] }
    }

    /// A point of the map frame in the picture.
    pub(super) fn pixel(&self, point: Vector<2>) -> Point {
        let offset = ((point - self.corner) * self.scale).map(|value| value.clamp(-1e5, 1e5) as f32);
        [LEFT + offset.x, TOP - offset.y]
    }

    /// The map coordinates of a place that is given in pixels from the frame's corner.
    pub(super) fn point(&self, across: f64, down: f64) -> Vector<2> {
        self.corner + Vector::<2>::new(across, -down) / self.scale
    }

    /// The whole picture.
    pub(super) fn dress(&self, mut shapes: Vec<Shape>, title: &str, keys: Vec<Key>) -> Figure {
        let [right, bottom] = [LEFT + self.size[0] as f32, TOP + self.size[1] as f32];
        let (legend, last_line) = legend(keys, bottom + 72.0, right);
        let [width, height] = [right + RIGHT, last_line + 20.0];
        // White margins hide whatever reaches out of the frame.
        let margins = [
            [0.0, 0.0, width, TOP],
            [0.0, bottom, width, height],
            [0.0, 0.0, LEFT, height],
            [right, 0.0, width, height],
        ];
        shapes.push(Shape::Areas(margins.map(rectangle).into(), [255; 4]));
        shapes.extend(self.axes(right, bottom));
        shapes.extend(legend);
        shapes.push(Shape::Text(font::fitted(title, 18.0, right - LEFT), [LEFT, TOP - 16.0], 18.0));
        Figure { size: [width as u32, height as u32], shapes }
    }

    fn axes(&self, right: f32, bottom: f32) -> Vec<Shape> {
        let far = self.point(self.size[0].into(), self.size[1].into());
        let step = round_step(80.0 / self.scale);
        let decimals = (-step.log10()).ceil().max(0.0) as usize;
        let ticks = |low: f64, high: f64| {
            let values = ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|count| count as f64 * step);
            values.map(|value| (self.pixel(Vector::<2>::repeat(value)), format!("{value:.decimals$}")))
        };
        // `share` of the text's width lies left of the point.
        let label = |text: String, [x, y]: Point, share: f32| {
            let x = (x - share * font::width(&text, TEXT_SIZE)).max(1.0);
            Shape::Text(text, [x, y], TEXT_SIZE)
        };
        let mut lines = vec![rectangle([LEFT, TOP, right, bottom])];
        let mut shapes = vec![
            label("x (m)".into(), [(LEFT + right) / 2.0, bottom + 44.0], 0.5),
            label("y (m)".into(), [LEFT - 24.0, TOP - 16.0], 1.0),
        ];
        for ([x, _], text) in ticks(self.corner.x, far.x) {
            lines.push(vec![[x, bottom], [x, bottom + 5.0]]);
            shapes.push(label(text, [x, bottom + 22.0], 0.5));
        }
        for ([_, y], text) in ticks(far.y, self.corner.y) {
            lines.push(vec![[LEFT - 5.0, y], [LEFT, y]]);
            shapes.push(label(text, [LEFT - 9.0, y + 5.0], 1.0));
        }
        shapes.push(Shape::Lines(lines, INK, 1.0));
        shapes
    }
}

/// The entries in rows that wrap at `right`, and the height of the last row.
fn legend(keys: Vec<Key>, top: f32, right: f32) -> (Vec<Shape>, f32) {
    let (mut shapes, [mut x, mut y]) = (Vec::new(), [LEFT, top]);
    for (name, mut sample) in keys {
        let width = 28.0 + font::width(name, TEXT_SIZE);
        if x + width > right {
            [x, y] = [LEFT, y + LINE_HEIGHT];
        }
        if let Shape::Lines(parts, ..) | Shape::Areas(parts, _) = &mut sample {
            parts.iter_mut().flatten().for_each(|point| *point = [point[0] + x + 10.0, point[1] + y - 5.0]);
        }
        shapes.extend([sample, Shape::Text(name.into(), [x + 28.0, y], TEXT_SIZE)]);
        x += width + 24.0;
    }
    (shapes, y)
}

/// The closed outline of [left, top, right, bottom].
pub(super) fn rectangle([left, top, right, bottom]: [f32; 4]) -> Vec<Point> {
    vec![[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]
}

/// The least of 1, 2 or 5 times a power of ten that is at least `step`.
fn round_step(step: f64) -> f64 {
    let power = 10_f64.powf(step.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&round| round >= step).unwrap_or(10.0 * power)
}
