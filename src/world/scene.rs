//! The world as one robot meets it: where it fits, and which landmarks it sees.

use std::any::Any;
use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use super::{Deadline, Footprint, Overlay, World};
use crate::belief::{Pose, Vector, wrap};

/// Directions in a landmark's table of free distances. At 6 m they lie 3 to 5 cm apart.
const DIRECTIONS: usize = 1024;

/// How deep inside an obstacle a landmark may sit and still be seen, m.
pub(super) const EMBEDDING: f64 = 0.3;

/// A start with a smaller gap than the first of these is moved to have the second, m.
const TOUCHING: f64 = 0.01;
const START_ROOM: f64 = 0.04;

/// A world, with the outline of a robot and the range of its landmark sensor. Cloning it is cheap.
///
/// A *configuration* is what decides whether the robot touches anything. For a disc or a ball it is the position. For
/// a polygon it is (x, y, yaw × its outer radius), so that all three are in metres.
#[derive(Debug, Clone)]
pub(crate) struct Scene {
    world: World,
    footprint: Arc<Footprint>,
    /// What the scans show and the world lacks.
    overlay: Option<Arc<Overlay>>,
    /// Whether the overlay's are the only obstacles.
    is_overlay_only: bool,
    /// The variances of (x, y, z, yaw) that the pose fixes state at present, or zero.
    fix_variances: Vector<4>,
    /// The multiples of the stated variances by which the robot has been found to slip, over (x, y, z, yaw).
    slip: Vector<4>,
    /// When the query that works in this scene must stop.
    deadline: Deadline,
    /// The heights of floor and ceiling, for a robot that flies.
    heights: Option<[f64; 2]>,
    /// The spacing of samples that finds any obstacle on a line, m.
    grain: f64,
    range: f64,
    visibilities: Arc<[OnceLock<Visibility>]>,
    memo: Arc<Memo>,
}

/// A list of values, one of each type, that only grows.
#[derive(Debug, Default)]
struct Memo(OnceLock<(Box<dyn Any + Send + Sync>, Box<Memo>)>);

/// What lies open from one landmark.
#[derive(Debug)]
struct Visibility {
    /// The landmark, or the nearest free point if it is in a wall.
    eye: Vector<3>,
    /// Squared metres to the map's first obstacle, by [`direction_index`].
    depths: Vec<f32>,
}

impl Scene {
    /// `spacing` is the roadmap's, and `range` how far sight lines to landmarks are followed.
    pub(crate) fn new(world: World, footprint: Footprint, spacing: f64, range: f64, flies: bool) -> Self {
        let (low, high) = world.bounds();
        let finest = world.grid().map_or(spacing / 50.0, |grid| 0.5 * grid.resolution());
        Self {
            heights: flies.then_some([low.z, high.z]),
            grain: finest.max(0.1 * footprint.inner()),
            footprint: Arc::new(footprint),
            overlay: None,
            is_overlay_only: false,
            fix_variances: Vector::zeros(),
            slip: Vector::<4>::repeat(1.0),
            deadline: Deadline::default(),
            range,
            visibilities: world.landmarks().iter().map(|_| OnceLock::new()).collect(),
            memo: Arc::default(),
            world,
        }
    }

    pub(crate) fn world(&self) -> &World {
        &self.world
    }

    /// A table that a sensor keeps about this scene. It is made on first use, and its type tells it from the others.
    #[inline]
    pub(crate) fn memo<T: Any + Send + Sync>(&self, make: impl Fn() -> T) -> &T {
        let mut memo = &*self.memo;
        loop {
            let (value, rest) = memo.0.get_or_init(|| (Box::new(make()), Box::default()));
            match value.downcast_ref() {
                Some(value) => return value,
                None => memo = rest,
            }
        }
    }

    /// The same scene with these sensed obstacles, or with none.
    pub(crate) fn with_overlay(&self, overlay: Option<Arc<Overlay>>) -> Self {
        Self { overlay, is_overlay_only: false, ..self.clone() }
    }

    /// The same scene for a robot whose pose fixes state these variances.
    pub(crate) fn with_fix_variances(&self, fix_variances: Vector<4>) -> Self {
        Self { fix_variances, ..self.clone() }
    }

    pub(crate) fn fix_variances(&self) -> &Vector<4> {
        &self.fix_variances
    }

    /// The same scene for a robot that slips by these multiples of the stated variances. Less than stated counts as
    /// stated, as errors that repeat outgrow what short stretches show.
    pub(crate) fn with_slip(&self, [position, heading]: [f64; 2]) -> Self {
        Self { slip: Vector::<3>::repeat(position.max(1.0)).push(heading.max(1.0)), ..self.clone() }
    }

    pub(crate) fn slip(&self) -> &Vector<4> {
        &self.slip
    }

    /// The same scene for a query with this deadline.
    pub(crate) fn until(&self, deadline: Deadline) -> Self {
        Self { deadline, ..self.clone() }
    }

    pub(crate) fn deadline(&self) -> &Deadline {
        &self.deadline
    }

    /// Whether the query must stop. Every loop of a query that can take over a millisecond asks this.
    pub(crate) fn is_overdue(&self) -> bool {
        self.deadline.has_passed()
    }

    /// The sensed obstacles alone, if there are any. They are known relative to the robot, not to the map.
    pub(crate) fn overlay_only(&self) -> Option<Self> {
        self.overlay.as_ref().map(|_| Self { is_overlay_only: true, ..self.clone() })
    }

    pub(crate) fn is_overlay_only(&self) -> bool {
        self.is_overlay_only
    }

    pub(crate) fn overlay(&self) -> Option<&Overlay> {
        self.overlay.as_deref()
    }

    pub(crate) fn footprint(&self) -> &Footprint {
        &self.footprint
    }

    /// The radius of the disc that the robot covers at any heading, m.
    #[inline]
    pub(crate) fn radius(&self) -> f64 {
        self.footprint.inner()
    }

    pub(crate) fn grain(&self) -> f64 {
        self.grain
    }

    /// 3 for a robot that flies, else 2.
    pub(crate) fn dimensions(&self) -> usize {
        if self.heights.is_some() { 3 } else { 2 }
    }

    /// Whether a point is on the map and inside the bounds.
    pub(crate) fn contains(&self, point: &Vector<3>) -> bool {
        self.world.field().is_none_or(|field| field.contains(point.x, point.y))
            && self.world.0.walls.is_none_or(|walls| walls.depth(point, 2) >= 0.0)
            && self.heights.is_none_or(|[floor, ceiling]| (floor..=ceiling).contains(&point.z))
    }

    /// Metres from a point to the nearest obstacle.
    #[inline]
    pub(crate) fn clearance(&self, point: &Vector<3>) -> f64 {
        let clearance = match &self.overlay {
            None => self.world.clearance(point),
            Some(overlay) if self.is_overlay_only => overlay.clearance(point),
            Some(overlay) => overlay.clearance(point).min(self.world.clearance(point)),
        };
        match self.heights {
            Some([floor, ceiling]) => clearance.min(point.z - floor).min(ceiling - point.z),
            None => clearance,
        }
    }

    /// Metres between the disc of [`Self::radius`] at this position and the nearest obstacle. It touches at 0 or less.
    #[inline]
    pub(crate) fn gap(&self, position: &Vector<3>) -> f64 {
        self.clearance(position) - self.radius()
    }

    /// The configuration of a pose.
    #[inline]
    pub(crate) fn configuration(&self, pose: &Pose) -> Vector<3> {
        Vector::<3>::new(
            pose.x,
            pose.y,
            if self.footprint.is_polygon() { pose.yaw * self.footprint.outer() } else { pose.z },
        )
    }

    /// Metres between the robot's whole outline at a configuration and the nearest obstacle.
    #[inline]
    pub(crate) fn body_gap(&self, configuration: &Vector<3>) -> f64 {
        if !self.footprint.is_polygon() {
            return self.gap(configuration);
        }
        let yaw = configuration.z / self.footprint.outer();
        self.footprint.gap(&configuration.xy().push(0.0), yaw, |point| self.clearance(point))
    }

    /// The same at a pose.
    #[inline]
    pub(crate) fn gap_at(&self, pose: &Pose) -> f64 {
        self.body_gap(&self.configuration(pose))
    }

    /// How far the robot can move along a unit direction of its configuration before it touches, if less than `limit`.
    #[inline]
    pub(crate) fn free_run(&self, from: &Vector<3>, direction: &Vector<3>, limit: f64) -> Option<f64> {
        // A corner moves by the sum of the shift and the turn.
        let reach = if self.footprint.is_polygon() { direction.xy().norm() + direction.z.abs() } else { 1.0 };
        self.run_until(|run| self.body_gap(&(from + direction * run)) / reach, limit)
    }

    /// Where a gap that falls no faster than the way goes on first reaches 0, if that is before `limit`.
    ///
    /// Samples stand at whole multiples of the grain, so the answer depends only on obstacles next to the line.
    #[inline]
    fn run_until(&self, gap_after: impl Fn(f64) -> f64, limit: f64) -> Option<f64> {
        let gap_at = |sample: f64| gap_after(sample * self.grain);
        let mut sample = 0.0;
        loop {
            let gap = gap_at(sample);
            if gap <= 0.0 {
                let before = gap_at(sample - 1.0);
                let run = if sample > 0.0 && before > 0.0 { sample + gap / (before - gap) } else { sample };
                return Some(run * self.grain).filter(|&run| run < limit);
            }
            if sample * self.grain + 0.9 * gap >= limit || gap.is_nan() {
                return None;
            }
            sample += f64::from((0.9 * gap / self.grain) as u32).max(1.0);
        }
    }

    /// Whether the disc of [`Self::radius`] keeps a gap of more than `margin` all along a segment.
    pub(crate) fn is_clear(&self, from: &Vector<3>, to: &Vector<3>, margin: f64) -> bool {
        let (length, gap) = ((to - from).norm(), self.gap(to) - margin);
        let direction = (to - from) / length;
        gap > 0.0
            && (gap > length || self.run_until(|run| self.gap(&(from + direction * run)) - margin, length).is_none())
    }

    /// Whether the robot's whole outline touches nothing on the straight way from one configuration to another.
    pub(crate) fn is_sweep_clear(&self, from: &Vector<3>, to: &Vector<3>) -> bool {
        if !self.footprint.is_polygon() {
            return self.is_clear(from, to, 0.0);
        }
        let outer = self.footprint.outer();
        let way = (to - from).xy().push(outer * wrap((to.z - from.z) / outer));
        let (length, gap) = (way.norm(), self.body_gap(to));
        gap > 0.0 && (gap > 2.0 * length || self.free_run(from, &(way / length), length).is_none())
    }

    /// The nearest position within `limit` that has a gap of at least `margin`, at the same height.
    pub(crate) fn nearest_free(&self, point: &Vector<3>, margin: f64, limit: f64) -> Option<Vector<3>> {
        best_on_nearest_ring(point, self.grain.max(limit / 200.0), limit, |at| self.gap(at) - margin)
    }

    /// The pose of a robot that is known to touch nothing: this one, or else the nearest within `limit` that has a
    /// little room.
    pub(crate) fn freed(&self, pose: &Pose, limit: f64) -> Pose {
        let gap = |at: &Vector<3>| self.body_gap(&self.configuration(&Pose::at(at, pose.yaw)));
        if gap(&pose.position()) > TOUCHING {
            return *pose;
        }
        let limit = limit.min(0.5 * self.radius());
        let beside = |room: f64| best_on_nearest_ring(&pose.position(), limit / 20.0, limit, |at| gap(at) - room);
        beside(START_ROOM).or_else(|| beside(TOUCHING)).map_or(*pose, |at| Pose::at(&at, pose.yaw))
    }

    /// Whether no obstacle stands between a sensor and a landmark, by an exact ray.
    pub(crate) fn in_line_of_sight(&self, landmark: usize, sensor: &Vector<3>) -> bool {
        let eye = self.visibility(landmark).eye;
        let offset = (sensor - eye).xy();
        let distance = offset.norm();
        let reaches = |field: &super::Field| field.cast([eye.x, eye.y], (offset / distance).into(), distance);
        self.world.field().is_none_or(|field| reaches(field) >= distance) && self.passes_solids(&eye, sensor)
    }

    /// Whether [`Self::in_line_of_sight`] holds for all these, by table: quicker, and false close to a shadow's edge.
    #[inline]
    pub(crate) fn surely_in_sight(&self, landmark: usize, sensors: &[Vector<3>]) -> bool {
        let Visibility { eye, depths } = self.visibility(landmark);
        sensors.iter().all(|sensor| {
            let (x, y) = (sensor.x - eye.x, sensor.y - eye.y);
            depths.get(direction_index(x, y)).is_none_or(|&depth| x * x + y * y <= f64::from(depth))
                && self.passes_solids(eye, sensor)
        })
    }

    #[inline]
    fn passes_solids(&self, from: &Vector<3>, to: &Vector<3>) -> bool {
        !self.world.spheres().iter().any(|sphere| sphere.blocks(from, to))
            && !self.world.boxes().iter().any(|cuboid| cuboid.blocks(from, to))
    }

    #[inline]
    fn visibility(&self, landmark: usize) -> &Visibility {
        self.visibilities[landmark].get_or_init(|| self.look_from(self.world.landmarks()[landmark].position))
    }

    fn look_from(&self, mut position: Vector<3>) -> Visibility {
        if self.heights.is_none() {
            position.z = 0.0;
        }
        // Half a cell of room keeps the steps of a slanted wall from hiding a landmark on it.
        let room = self.world.grid().map_or(0.01, |grid| 0.5 * grid.resolution()).min(0.5 * EMBEDDING);
        let eye = best_on_nearest_ring(&position, 0.02, EMBEDDING, |at| self.world.clearance(at) - room);
        let eye = eye.unwrap_or(position);
        let Some(field) = self.world.field() else { return Visibility { eye, depths: Vec::new() } };
        let cast = |index| field.cast([eye.x, eye.y], direction_at(index), self.range + EMBEDDING);
        let edges: Vec<f64> = (0..=DIRECTIONS).map(cast).collect();
        Visibility { eye, depths: edges.windows(2).map(|pair| pair[0].min(pair[1]).powi(2) as f32).collect() }
    }
}

/// The point of highest score on the smallest ring around `centre` that has a score of 0 or more.
fn best_on_nearest_ring(
    centre: &Vector<3>,
    pitch: f64,
    limit: f64,
    score: impl Fn(&Vector<3>) -> f64,
) -> Option<Vector<3>> {
    (0..=(limit / pitch) as usize).find_map(|ring| {
        let count = (8 * ring).max(1);
        let angles = (0..count).map(|index| TAU * index as f64 / count as f64);
        let points = angles.map(|angle| centre + Vector::<3>::new(angle.cos(), angle.sin(), 0.0) * ring as f64 * pitch);
        let scored = points.map(|point| (score(&point), point)).filter(|(score, _)| *score >= 0.0);
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
    })
}

/// Numbers directions by where they cross a diamond around the origin, which needs no arc tangent.
#[inline]
fn direction_index(x: f64, y: f64) -> usize {
    let across = x / (x.abs() + y.abs());
    let quarters = if y >= 0.0 { 1.0 - across } else { 3.0 + across };
    ((quarters * (DIRECTIONS / 4) as f64) as usize).min(DIRECTIONS - 1)
}

/// The unit direction at which an index begins.
fn direction_at(index: usize) -> [f64; 2] {
    let quarters = index as f64 / (DIRECTIONS / 4) as f64;
    let (x, side) = if quarters <= 2.0 { (1.0 - quarters, 1.0) } else { (quarters - 3.0, -1.0) };
    Vector::<2>::new(x, side * (1.0 - x.abs())).normalize().into()
}
