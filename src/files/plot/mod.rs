//! Pictures of a world from above, with its roadmap, plans and simulated runs.

mod backdrop;
mod chart;
mod frame;
mod layers;
mod raster;

use std::path::Path;

use chart::{Drawn, Layer, Shapes};
use frame::Frame;
use layers::{BOUND, GOAL, PATH, PlanarBelief, ROADMAP, RUN, START, thinned};

use super::{atomic, text};
use crate::{Belief, Error, Grid, Plan, Planner, Vector, World};

// What is drawn is thinned out to these counts, which bound the size of the file.
const MAX_SEGMENTS: usize = 20_000;
const MAX_PLANS: usize = 200;
const MAX_BOUNDS: usize = 50;
const MAX_RUNS: usize = 200;
const MAX_LINE_POINTS: usize = 500;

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
    plans: Vec<Vec<PlanarBelief>>,
    /// The 3σ intervals that the plans' active bounds allow.
    bounds: Vec<Vec<Vector<2>>>,
    runs: Vec<Vec<Vector<2>>>,
    /// What the legend calls the plans, the runs and the plans' ends.
    names: [&'static str; 3],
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
            bounds: Vec::new(),
            runs: Vec::new(),
            names: ["plan", "runs", "goal"],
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

    /// Adds a plan's path, its two ends, its 3σ ellipses and its nodes' active bounds. The first 200 plans are drawn.
    pub fn plan(mut self, plan: &Plan) -> Self {
        let beliefs = thinned(&plan.waypoints, MAX_LINE_POINTS).map(|waypoint| PlanarBelief {
            position: waypoint.pose.position().xy(),
            covariance: waypoint.covariance.fixed_view::<2, 2>(0, 0).into(),
        });
        if self.plans.len() < MAX_PLANS {
            self.plans.push(beliefs.collect());
            let intervals = Vec::from_iter(plan.bound_intervals());
            self.bounds.extend(thinned(&intervals, MAX_BOUNDS).map(|ends| ends.map(|end| end.xy()).into()));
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
        let planar = |belief: &Belief| PlanarBelief {
            position: position(belief),
            covariance: belief.covariance.fixed_view::<2, 2>(0, 0).into(),
        };
        let runs = Vec::from_iter((!truths.is_empty()).then(|| truths.iter().map(position).collect()));
        Self { plans: vec![estimates.iter().map(planar).collect()], runs, names: ["estimate", "truth", "end"], ..self }
    }

    /// Writes the picture, as SVG or PNG by the extension of `path`.
    ///
    /// # Errors
    /// Where the extension is another, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = match text::extension(path).as_str() {
            "svg" => self.svg().map(String::into_bytes),
            "png" => self.svg().and_then(|svg| raster::png(&svg)),
            _ => return Err(Error::file(path, "a plot's name must end in .svg or .png")),
        };
        atomic::write(path, &[&bytes.map_err(|error| Error::file(path, error))?])
    }

    fn svg(&self) -> Drawn<String> {
        let frame = Frame::around(self.extent().into_iter());
        let paths =
            Vec::from_iter(self.plans.iter().map(|plan| Vec::from_iter(plan.iter().map(|belief| belief.position))));
        let ends = |end: fn(&[Vector<2>]) -> Option<&Vector<2>>| {
            Shapes::Dots(paths.iter().filter_map(|path| end(path).copied()).collect(), 6.0, Vec::new())
        };
        let [plans, runs, goals] = self.names;
        let mut all = layers::obstacles(&self.world);
        all.extend(self.localizability.iter().flat_map(layers::localizability));
        all.extend([
            Layer { name: "roadmap", colour: ROADMAP, shapes: Shapes::Lines(self.roadmap.clone(), 0.75) },
            Layer { name: runs, colour: RUN, shapes: Shapes::Lines(self.runs.clone(), 1.0) },
            layers::ellipses(&self.plans, frame.scale),
            Layer { name: plans, colour: PATH, shapes: Shapes::Lines(paths.clone(), 2.0) },
            Layer { name: "active bound", colour: BOUND, shapes: Shapes::Lines(self.bounds.clone(), 1.5) },
            layers::landmarks(&self.world),
            Layer { name: "start", colour: START, shapes: ends(<[_]>::first) },
            Layer { name: goals, colour: GOAL, shapes: ends(<[_]>::last) },
        ]);
        let backdrop = self.world.grid().map(|grid| backdrop::draw(grid, &frame));
        chart::svg(&frame, backdrop.as_ref(), &all, &self.title)
    }

    /// The points that the picture must show.
    fn extent(&self) -> Vec<Vector<2>> {
        let mut points: Vec<_> = self.world.grid().into_iter().flat_map(backdrop::known_extent).collect();
        if points.is_empty() {
            let (low, high) = self.world.bounds();
            points.extend([low.xy(), high.xy()]);
            points.extend(self.world.landmarks().iter().map(|landmark| landmark.position.xy()));
        }
        points.extend(self.plans.iter().flatten().map(|planar| planar.position));
        points.extend(self.runs.iter().chain(&self.roadmap).flatten());
        points
    }
}
