//! Pictures of a world from above, with its roadmap, plans and simulated runs.

mod backdrop;
mod figure;
mod font;
mod frame;

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::path::Path;

use figure::{Colour, Figure, Point, Shape};
use frame::{Frame, Key, rectangle};

use super::{atomic, text};
use crate::{Belief, Error, Grid, Matrix, Plan, Planner, Vector, World};

// What is drawn is thinned out to these counts, which bound the size of the file.
const MAX_SEGMENTS: usize = 20_000;
const MAX_MARKS: usize = 5_000;
const MAX_LABELS: usize = 60;
const MAX_PLANS: usize = 200;
const MAX_RUNS: usize = 200;
const MAX_ELLIPSES: usize = 2_000;
const MAX_LINE_POINTS: usize = 500;

// A palette that stays distinct to colour-blind readers.
const SOLID: Colour = [90, 90, 90, 150];
const ROADMAP: Colour = [86, 180, 233, 90];
const RUN: Colour = [230, 159, 0, 130];
const ELLIPSE: Colour = [0, 114, 178, 150];
const PATH: Colour = [0, 70, 140, 255];
const LANDMARK: Colour = [204, 80, 160, 255];
const START: Colour = [0, 158, 115, 255];
const GOAL: Colour = [213, 60, 0, 255];
/// The bands of the values that `localizability` has.
const LOCALIZABILITY: [(&str, RangeInclusive<i8>, Colour); 4] = [
    ("σ under 2 cm", 85..=100, [0, 158, 115, 60]),
    ("2 to 10 cm", 50..=84, [240, 228, 66, 140]),
    ("10 to 50 cm", 15..=49, [230, 159, 0, 140]),
    ("no fix", 0..=14, [213, 60, 0, 140]),
];

/// A picture of a world from above, cropped to the known part of its map.
///
/// ```no_run
/// # fn draw(planner: &csbrm::Planner, plan: &csbrm::Plan) -> Result<(), csbrm::Error> {
/// csbrm::Plot::new(planner.world()).roadmap(planner).plan(plan).title("To the dock").save("plan.png")
/// # }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Plot {
    world: World,
    title: String,
    localizability: Option<Grid>,
    roadmap: Vec<Vec<Vector<2>>>,
    plans: Vec<Vec<Station>>,
    runs: Vec<Vec<Vector<2>>>,
    /// What the legend calls the plans and the runs.
    names: [&'static str; 2],
}

/// What is drawn of a waypoint.
#[derive(Clone)]
struct Station {
    position: Vector<2>,
    covariance: Matrix<2>,
}

impl Plot {
    /// The world's map, obstacles and landmarks.
    pub fn new(world: &World) -> Self {
        Self {
            world: world.clone(),
            title: String::new(),
            localizability: None,
            roadmap: Vec::new(),
            plans: Vec::new(),
            runs: Vec::new(),
            names: ["plan", "runs"],
        }
    }

    /// Sets the line of text above the picture.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Adds the planner's roadmap, thinned out where it is large.
    pub fn roadmap(mut self, planner: &Planner) -> Self {
        self.roadmap = planner.segments(MAX_SEGMENTS).iter().map(|ends| ends.map(|end| end.xy()).into()).collect();
        self
    }

    /// Colours each place by how well the planner's sensors fix the pose there.
    pub fn localizability(mut self, planner: &Planner) -> Self {
        self.localizability = planner.localizability().ok();
        self
    }

    /// Adds a plan's path, its two ends and its 3σ ellipses. The first 200 plans are drawn.
    pub fn plan(mut self, plan: &Plan) -> Self {
        let stations = thinned(&plan.waypoints, MAX_LINE_POINTS).map(|waypoint| Station {
            position: waypoint.pose.position().xy(),
            covariance: waypoint.covariance.fixed_view::<2, 2>(0, 0).into(),
        });
        if self.plans.len() < MAX_PLANS {
            self.plans.push(stations.collect());
        }
        self
    }

    /// Adds the true paths of simulated or real runs. The first 200 are drawn.
    pub fn runs(mut self, runs: &[Vec<Vector<3>>]) -> Self {
        let line = |run| thinned(run, MAX_LINE_POINTS).map(|point: &Vector<3>| point.xy()).collect();
        self.runs.extend(runs.iter().map(Vec::as_slice).take(MAX_RUNS - self.runs.len()).map(line));
        self
    }

    /// Shows a filter's path with its 3σ ellipses, and the true path, in place of plans and runs.
    pub(crate) fn replay(self, estimates: &[Belief], truths: &[Belief]) -> Self {
        let position = |belief: &Belief| belief.pose.position().xy();
        let station = |belief: &Belief| Station {
            position: position(belief),
            covariance: belief.covariance.fixed_view::<2, 2>(0, 0).into(),
        };
        let runs = Vec::from_iter((!truths.is_empty()).then(|| truths.iter().map(position).collect()));
        Self { plans: vec![estimates.iter().map(station).collect()], runs, names: ["estimate", "truth"], ..self }
    }

    /// Writes the picture, as SVG or PNG by the extension of `path`.
    ///
    /// # Errors
    /// Where the extension is another, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = match text::extension(path).as_str() {
            "svg" => self.figure().svg(),
            "png" => self.figure().png(),
            _ => return Err(Error::file(path, "a plot's name must end in .svg or .png")),
        };
        atomic::write(path, &[&bytes.map_err(|error| Error::file(path, error))?])
    }

    fn figure(&self) -> Figure {
        let mut sheet = Sheet { frame: Frame::around(self.extent().into_iter()), shapes: Vec::new(), keys: Vec::new() };
        sheet.obstacles(&self.world);
        self.localizability.iter().for_each(|grid| sheet.localizability(grid));
        sheet.lines("roadmap", self.roadmap.iter().cloned(), ROADMAP, 0.7);
        sheet.lines(self.names[1], self.runs.iter().cloned(), RUN, 1.0);
        sheet.ellipses(&self.plans);
        let path = |plan: &Vec<Station>| plan.iter().map(|station| station.position).collect();
        sheet.lines(self.names[0], self.plans.iter().map(path), PATH, 2.0);
        sheet.landmarks(&self.world);
        sheet.marks("start", self.plans.iter().filter_map(|plan| Some(plan.first()?.position)), START, 20, 6.0);
        sheet.marks(
            if self.names[0] == "plan" { "goal" } else { "end" },
            self.plans.iter().filter_map(|plan| Some(plan.last()?.position)),
            GOAL,
            4,
            8.0,
        );
        sheet.frame.dress(sheet.shapes, &self.title, sheet.keys)
    }

    /// The points that the picture must show.
    fn extent(&self) -> Vec<Vector<2>> {
        let mut points: Vec<_> = self.world.grid().into_iter().flat_map(backdrop::known_extent).collect();
        if points.is_empty() {
            let (low, high) = self.world.bounds();
            points.extend([low.xy(), high.xy()]);
            points.extend(self.world.landmarks().iter().map(|landmark| landmark.position.xy()));
        }
        points.extend(self.plans.iter().flatten().map(|station| station.position));
        points.extend(self.runs.iter().chain(&self.roadmap).flatten());
        points
    }
}

/// The picture while it is drawn. A layer that is empty stays out of the legend.
struct Sheet {
    frame: Frame,
    shapes: Vec<Shape>,
    keys: Vec<Key>,
}

impl Sheet {
    fn obstacles(&mut self, world: &World) {
        if let Some(grid) = world.grid() {
            self.shapes.push(Shape::Image(backdrop::draw(grid, &self.frame), Frame::OFFSET));
            let greys = [("occupied", backdrop::OCCUPIED), ("unknown", backdrop::UNKNOWN)];
            self.keys.extend(greys.map(|(name, grey)| (name, swatch([grey, grey, grey, 255]))));
        }
        let spheres = thinned(world.spheres(), MAX_ELLIPSES)
            .map(|sphere| polygon(self.frame.pixel(sphere.centre.xy()), 64, sphere.radius * self.frame.scale));
        let boxes = thinned(world.boxes(), MAX_MARKS).map(|cuboid| {
            let ([left, bottom], [right, top]) =
                (self.frame.pixel(cuboid.low.xy()), self.frame.pixel(cuboid.high.xy()));
            rectangle([left, top, right, bottom])
        });
        let solids: Vec<_> = spheres.chain(boxes).collect();
        if !solids.is_empty() {
            self.shapes.push(Shape::Areas(solids, SOLID));
            self.keys.push(("obstacle", swatch(SOLID)));
        }
    }

    fn localizability(&mut self, grid: &Grid) {
        let corner = |column: usize, row: usize| {
            let [x, y, _] = grid.origin();
            self.frame
                .pixel(Vector::<2>::new(x, y) + Vector::<2>::new(column as f64, row as f64) * grid.resolution())
                .map(f32::round)
        };
        for (name, values, colour) in LOCALIZABILITY {
            let mut areas = Vec::new();
            for (row, cells) in grid.cells().chunks(grid.width()).enumerate() {
                let mut column = 0;
                for run in cells.chunk_by(|a, b| values.contains(a) == values.contains(b)) {
                    let ([left, bottom], [right, top]) = (corner(column, row), corner(column + run.len(), row + 1));
                    areas.extend(values.contains(&run[0]).then(|| rectangle([left, top, right, bottom])));
                    column += run.len();
                }
            }
            self.shapes.push(Shape::Areas(areas, colour));
            self.keys.push((name, swatch(colour)));
        }
    }

    fn landmarks(&mut self, world: &World) {
        let landmarks = world.landmarks();
        let few = landmarks.len() <= MAX_LABELS;
        let positions = thinned(landmarks, MAX_MARKS).map(|landmark| landmark.position.xy());
        self.marks("landmark", positions, LANDMARK, 3, if few { 7.0 } else { 4.5 });
        for landmark in landmarks.iter().filter(|_| few) {
            let [x, y] = self.frame.pixel(landmark.position.xy());
            let label = font::fitted(&landmark.id, 12.0, 200.0);
            let [left, right] = [x + 8.0, x + 8.0 + font::width(&label, 12.0)];
            self.shapes
                .push(Shape::Areas(vec![rectangle([left - 1.0, y - 14.0, right + 1.0, y])], [255, 255, 255, 190]));
            self.shapes.push(Shape::Text(label, [left, y - 3.0], 12.0));
        }
    }

    /// Ellipses far enough apart along each plan to be told from one another.
    fn ellipses(&mut self, plans: &[Vec<Station>]) {
        let mut chosen: Vec<&Station> = Vec::new();
        for plan in plans {
            for (index, station) in plan.iter().enumerate() {
                let gap = (14.0 / self.frame.scale).max(2.0 * station.covariance.trace().sqrt());
                let apart = chosen.last().is_none_or(|last| (last.position - station.position).norm() >= gap);
                if apart || index == 0 || index + 1 == plan.len() {
                    chosen.push(station);
                }
            }
        }
        let outlines = thinned(&chosen, MAX_ELLIPSES).filter_map(|station| {
            let root = station.covariance.cholesky()?.l();
            Some(circle(28).map(|direction| station.position + 3.0 * root * direction).collect())
        });
        let outlines = self.project(outlines);
        if !outlines.is_empty() {
            self.shapes.push(Shape::Lines(outlines, ELLIPSE, 1.0));
            self.keys.push(("3σ", Shape::Lines(vec![polygon([0.0; 2], 28, 7.0)], ELLIPSE, 1.0)));
        }
    }

    fn lines(&mut self, name: &'static str, lines: impl Iterator<Item = Vec<Vector<2>>>, colour: Colour, width: f32) {
        let lines = self.project(lines);
        if !lines.is_empty() {
            self.shapes.push(Shape::Lines(lines, colour, width));
            let [red, green, blue, _] = colour;
            self.keys.push((name, Shape::Lines(vec![vec![[-9.0, 0.0], [9.0, 0.0]]], [red, green, blue, 255], 2.0)));
        }
    }

    fn marks(
        &mut self,
        name: &'static str,
        at: impl Iterator<Item = Vector<2>>,
        colour: Colour,
        sides: u32,
        radius: f64,
    ) {
        let marks: Vec<_> = at.map(|point| polygon(self.frame.pixel(point), sides, radius)).collect();
        if !marks.is_empty() {
            self.shapes.push(Shape::Areas(marks, colour));
            self.keys.push((name, Shape::Areas(vec![polygon([0.0; 2], sides, 7.0)], colour)));
        }
    }

    fn project(&self, lines: impl Iterator<Item = Vec<Vector<2>>>) -> Vec<Vec<Point>> {
        let finite = |point: &Vector<2>| point.x.is_finite() && point.y.is_finite();
        lines.map(|line| line.into_iter().filter(finite).map(|point| self.frame.pixel(point)).collect()).collect()
    }
}

/// A legend's sample of an area.
fn swatch(colour: Colour) -> Shape {
    Shape::Areas(vec![rectangle([-8.0, -6.0, 8.0, 6.0])], colour)
}

/// Unit vectors round a circle, the first of them twice so that a line through them closes.
fn circle(sides: u32) -> impl Iterator<Item = Vector<2>> {
    let angles = (0..=sides).map(move |corner| TAU * f64::from(corner) / f64::from(sides));
    angles.map(|angle| Vector::<2>::new(angle.sin(), -angle.cos()))
}

/// A regular polygon in pixels, with a corner at the top.
fn polygon([x, y]: Point, sides: u32, radius: f64) -> Vec<Point> {
    circle(sides).map(|direction| [x + (radius * direction.x) as f32, y + (radius * direction.y) as f32]).collect()
}

/// At most `most` items, evenly spread, the first and the last among them.
fn thinned<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}
